"""A speaker's tongue, driven by its coils.

It is simulated in the jaw's frame, as the paper removes the jaw's motion, and then carried back into the head's.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...core.mesh import Mesh, ramp
from ...core.progress import Work
from ...core.recording import Array, Recording
from ..anatomy import jaw, teeth_colliders
from ..anatomy.speaker import Speaker
from ..geometry.surface import spaced
from ..preprocess.filters import runs
from .contact import Pressing, Walls
from .dynamics import Held, motion
from .elasticity import Material, lame
from .modal_model import ModalModel
from .modal_warping import embedding, nodal_strains

FRAMES_A_BATCH = 48
CONTACT_STEP_MM, GAP_MM = 3.2, 0.08
REACH_MM = 25  # that the tongue may move from its bind pose
RELEASE_S = 0.06
GUESSED_JAW_SPRING = 1.0  # far softer than the flesh: a jaw that no coil measures must not overrule those that do


@dataclass(frozen=True, eq=False)
class Frames:
    """Some frames of the result, by their `numbers`: the drawn `vertices` (frames, n, 3) in the head frame, the
    modal coordinates `q`, and each frame's volume as a share of that at rest, before it was restored."""

    numbers: Array
    vertices: Array
    q: Array
    volumes: Array


def patches(mesh: Mesh, weights: Array, count: int) -> Array:
    """(count, vertices): an anchor's weights, split into compact patches that each sum to 1."""
    mass = weights * mesh.areas
    members = np.flatnonzero(mass > 0)
    points, count = mesh.vertices[members], min(count, len(members))
    if not count:
        return np.zeros((0, len(mass)))
    # Soft edges keep the patches from depending on single vertices.
    offsets = points - np.average(points, 0, mass[members])
    along = offsets @ np.linalg.svd(offsets * np.sqrt(mass[members, None]), full_matrices=False)[2][0]
    centres = points[np.argsort(along)[((np.arange(count) + 0.5) / count * len(points)).astype(int)]]
    for _ in range(12):
        squared = ((points - centres[:, None]) ** 2).sum(2)
        shares = np.exp(-(squared - squared.min(0)) / 8) + 1e-12
        shares = shares / shares.sum(0) * mass[members]
        shares /= shares.sum(1, keepdims=True)
        centres = shares @ points
    result = np.zeros((count, len(mass)))
    result[:, members] = shares
    return result


class Tongue:
    """`anchors` holds, for "jaw" and "hyoid", the (points, vertices) weights of the points that are held there."""

    def __init__(
        self, speaker: Speaker, model: ModalModel, material: Material, anchors: dict[str, Array], contact: bool
    ) -> None:
        self.speaker, self.model, self.material = speaker, model, material
        self.solid, self.modes = model.solid, model.modes
        self.mesh = mesh = speaker.anatomy.meshes["Tongue"]
        self.coils = speaker.tongue_coils
        self.is_jaw_guessed = bool(speaker.handles["jaw"].inferred and speaker.handles["jaw"].follows.terms)
        self.anchored = [name for name, weights in anchors.items() for _ in weights]
        apart = np.linalg.norm(mesh.vertices - np.array([speaker.handles[r].rest for r in self.coils])[:, None], axis=2)
        under_coils = (apart.argmin(1)[:, None] == np.arange(len(mesh.vertices))) * 1.0
        self.surface = model.surface
        self.held = Held.of(
            self.surface.blended(np.concatenate([under_coils, *anchors.values()])),
            model.modes.stiffness,
            material.muscle_spread,
        )
        self.freedom = ramp(apart.min(0), 0.1, 1.5)
        # Flesh that the warping or the contact loses is given back where neither coil nor wall objects.
        top = mesh.vertices[:, 2].max()
        swell = ramp(apart.min(0), 8, 20) * ramp(mesh.vertices[:, 2], top - 14, top - 30)
        self.swell = (mesh.normals.T * swell / (swell @ mesh.areas)).astype(np.float32)
        self.pressing = self._pressing(apart.min(0)) if contact else None

    def _pressing(self, from_coils: Array) -> Pressing:
        meshes, vertices = self.speaker.anatomy.meshes, self.mesh.vertices
        box = vertices.min(0) - REACH_MM / 2, vertices.max(0) + REACH_MM
        walls = Walls(
            self.model.obstacle(teeth_colliders.roof(meshes), box, 0.9),
            self.model.obstacle(meshes[teeth_colliders.LOWER], box, 1.5),
        )
        upper = np.flatnonzero(vertices[:, 2] > meshes[teeth_colliders.LOWER].vertices[:, 2].min() + 8)
        chosen = upper[spaced(vertices[upper], CONTACT_STEP_MM)]
        areas = self.mesh.areas[upper].sum() / len(chosen) * ramp(from_coils[chosen], 0, 3)
        return Pressing(self.held, self.surface.only(chosen), areas, walls)

    def jaw_poses(self, coil: Array) -> Array:
        return jaw.poses(self.speaker.anatomy.landmarks["hinge"], self.speaker.handles["jaw"].rest, coil)

    def targets(self, handles: dict[str, Array], lost: dict[str, Array], rate: float) -> Array:
        """(frames, 3, held points): their displacements in the jaw's frame, from each handle's (frames, 3) track."""
        poses, rest = self.jaw_poses(handles["jaw"]), self.held.points.rest
        moves: Array = np.zeros((len(poses), 3, len(rest)), np.float32)
        for number, name in enumerate([*self.coils, *self.anchored]):
            if name != "jaw":
                place = handles[name] - self.speaker.handles[name].rest + rest[number]
                moves[..., number] = np.einsum("fd,fde->fe", place - poses[:, :3, 3], poses[:, :3, :3]) - rest[number]
        absent = np.zeros((len(moves), len(rest)), bool)
        absent[:, : len(self.coils)] = np.column_stack([lost[role] for role in self.coils])
        moves = released(Held.of(self.held.points, self.modes.stiffness), moves, absent, rate)
        guessed = np.array([name == "jaw" and self.is_jaw_guessed for name in (*self.coils, *self.anchored)])
        return self.held.yielded(moves, guessed, GUESSED_JAW_SPRING) if guessed.any() else moves

    def _stepped(
        self, recording: Recording, handles: dict[str, Array], kept: Array
    ) -> Iterator[tuple[Array, Array, Array]]:
        """Steps through every sample. Of those `kept`, yields batches of numbers, modal coordinates and jaw poses."""
        lost = {role: np.isnan(recording.tracks[role][:, 0]) for role in self.coils}
        start, targets = 0, self.targets(handles, lost, recording.rate)[: kept[-1] + 1]
        for block in motion(self.held, self.material, targets, recording.rate):
            here = kept[(kept >= start) & (kept < start + len(block))]
            for at in range(0, len(here), FRAMES_A_BATCH):
                numbers = here[at : at + FRAMES_A_BATCH]
                q, poses = block[numbers - start], self.jaw_poses(handles["jaw"][numbers]).astype(np.float32)
                yield numbers, self.pressing(q, targets[numbers], poses) if self.pressing else q, poses
            start += len(block)

    def posing(self, recording: Recording, handles: dict[str, Array], kept: Array) -> Work[Array]:
        """The (kept, modes) coordinates."""
        found = []
        for numbers, q, _ in self._stepped(recording, handles, kept):
            found.append(q)
            yield "Simulating", (numbers[-1] + 1) / (kept[-1] + 1)
        return np.concatenate(found)

    def frames(self, recording: Recording, handles: dict[str, Array], kept: Array) -> Iterator[Frames]:
        rest = self.mesh.vertices.T.astype(np.float32)
        for numbers, q, poses in self._stepped(recording, handles, kept):
            points = rest + self.surface.displacements(q)
            if self.pressing:
                points = self.pressing.walls.cleared(points, poses, self.freedom, GAP_MM)
            shares = volumes(points, self.mesh.triangles) / self.mesh.volume
            points += ((1 - shares) * self.mesh.volume).astype(np.float32)[:, None, None] * self.swell
            yield Frames(numbers, (poses[:, :3, :3] @ points + poses[:, :3, 3:]).swapaxes(1, 2), q, shares)

    def strains(self) -> Array:
        """(modes, 6, vertices), scaled so that the squares of a pose's six numbers sum to its energy in J/m3.

        That is the energy of shape alone: the volume hardly changes, and the pressure of few modes is noise.
        """
        strain = nodal_strains(self.solid, self.modes)
        weights = embedding(self.solid, self.mesh.vertices)
        found = (weights @ strain.swapaxes(0, 1).reshape(weights.shape[1], -1)).reshape(-1, len(strain), 6)
        scale = np.sqrt(self.material.young * lame(self.material.poisson)[1])
        return np.ascontiguousarray(scale * found.transpose(1, 2, 0), np.float32)


def volumes(points: Array, triangles: Array) -> Array:
    """What the surface holds in each frame of (frames, 3, n) `points`."""
    by_vertex = np.ascontiguousarray((points - points.mean(2, keepdims=True)).transpose(1, 2, 0))
    total = np.zeros(len(points))
    for part in np.array_split(triangles, 1 + len(triangles) // 600):
        a, b, c = (by_vertex.take(corner, 1) for corner in part.T)
        for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
            total += np.einsum("tf,tf->f", a[i], b[j] * c[k] - b[k] * c[j])
    return total / 6


def released(held: Held, targets: Array, absent: Array, rate: float) -> Array:
    """While a coil is `absent` (frames, points), its target is where the flesh would go with no force on it. The
    change is eased at both ends of the gap, so that the tongue does not jump."""
    if not absent.any():
        return targets
    free, eased = targets.copy(), targets.copy()
    patterns, which = np.unique(absent, axis=0, return_inverse=True)
    for number, pattern in enumerate(patterns):
        if pattern.any():
            free[which.ravel() == number] = held.yielded(targets[which.ravel() == number], pattern)
    for point in np.flatnonzero(absent.any(0)):
        for first, end in runs(absent[:, point]):
            frames = np.arange(first, end)
            edge = np.minimum(frames - first + 1 if first else np.inf, end - frames if end < len(absent) else np.inf)
            share = np.broadcast_to(ramp(edge / rate, 0, RELEASE_S), frames.shape)[:, None]
            eased[frames, :, point] += share * (free[frames, :, point] - targets[frames, :, point])
    return eased
