"""A speaker's finite-element tongue, driven by its coils.

It is simulated in the jaw's frame, since Yang et al. (2013) remove the jaw's motion, and is then transformed back into
the head frame. guides.py then shapes the parts without coils, and contact.py solves palate contact. In the scene, a
Shrinkwrap modifier removes what is left of that in the baked shape keys.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from ...core.mesh import Mesh, smoothstep
from ...core.progress import Work
from ...core.recording import Array, Recording
from ..anatomy import jaw, teeth_colliders
from ..anatomy.speaker import Speaker
from ..geometry.blas_threads import single_threaded
from ..geometry.surface import voxel_subsample
from ..preprocess.filters import true_runs
from .colliders import OralColliders
from .contact import ContactSolver
from .dynamics import ConstrainedBody, integrate_motion
from .elasticity import Material, lame_parameters
from .guides import GuideSprings
from .modal_model import ModalModel

FRAMES_PER_BATCH = 96  # of the drawn surface
FRAMES_PER_SOLVE = 4 * FRAMES_PER_BATCH
CONTACT_SPACING_MM = 3.2  # between the points at which contact is tested
CLEARANCE_MM = 0.08  # left between the drawn tongue and the palate
MAX_TRAVEL_MM = 25  # how far the tongue may move from its bind pose
RELEASE_S = 0.06  # the time over which a missing coil's constraint fades out and in
# A stiffness in units of Young's modulus.
# It is far softer than the tissue, because a jaw that no coil measures must not overrule the tongue's coils.
GUESSED_JAW_SPRING_MM = 1.0


@dataclass(frozen=True, eq=False)
class FrameBatch:
    """Some consecutive frames of a simulation.

    `numbers` are their sample indices, `vertices` the (frames, n, 3) drawn surface in head-frame mm, and `q` the modal
    coordinates. `volume_ratios` are their volumes as fractions of that at rest, before the volume was restored.
    """

    numbers: Array
    vertices: Array
    q: Array
    volume_ratios: Array


def anchor_patches(mesh: Mesh, weights: Array, count: int) -> Array:
    """Splits an anchor's vertex weights into compact patches, by soft k-means. Returns (count, vertices) weights, of
    which each row sums to 1."""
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
        squared_distances = ((points - centres[:, None]) ** 2).sum(2)
        membership = np.exp(-(squared_distances - squared_distances.min(0)) / 8) + 1e-12
        membership = membership / membership.sum(0) * mass[members]
        membership /= membership.sum(1, keepdims=True)
        centres = membership @ points
    result = np.zeros((count, len(mass)))
    result[:, members] = membership
    return result


class FemTongue:
    """Simulates the tongue by modal warping, constrained at its coils and its anchors (Yang et al. 2013, section 4).

    `anchors` holds, for "jaw" and "hyoid", the (points, vertices) weights of the points that are attached there.
    """

    def __init__(
        self, speaker: Speaker, model: ModalModel, material: Material, anchors: dict[str, Array], contact: bool
    ) -> None:
        self.speaker, self.model, self.material = speaker, model, material
        self.solid, self.modes = model.solid, model.modes
        self.mesh = mesh = speaker.anatomy.meshes["Tongue"]
        self.coils = speaker.tongue_coils
        self.is_jaw_guessed = bool(speaker.handles["jaw"].inferred and speaker.handles["jaw"].follows.terms)
        self.anchor_names = [name for name, weights in anchors.items() for _ in weights]
        coil_positions = np.array([speaker.handles[role].rest for role in self.coils])
        coil_distances = np.linalg.norm(mesh.vertices - coil_positions[:, None], axis=2)
        under_coils = (coil_distances.argmin(1)[:, None] == np.arange(len(mesh.vertices))) * 1.0
        self.surface = model.surface
        self.body = ConstrainedBody.of(
            self.surface.weighted_means(np.concatenate([under_coils, *anchors.values()])),
            model.modes.stiffness,
            material.muscle_spread,
        )
        # The standard tongue, whose hyoid is fixed, is the paper's model alone.
        self.guides = speaker.guides if speaker.handles["hyoid"].follows.terms else []
        places = {name: speaker.handles[name].rest for name in self.guides}
        self.springs = GuideSprings(self.body, mesh, self.surface, places) if self.guides else None
        # This scales the final push out of the palate: 0 at a coil, and 1 from 1.5 mm away.
        self.mobility = smoothstep(coil_distances.min(0), 0.1, 1.5)
        # Volume that warping or contact loses is restored low on the tongue, away from the coils and the palate.
        # `inflation` is the (3, vertices) displacement in mm for each mm3 that is restored.
        top = mesh.vertices[:, 2].max()
        inflation = smoothstep(coil_distances.min(0), 8, 20) * smoothstep(mesh.vertices[:, 2], top - 14, top - 30)
        self.inflation = (mesh.normals.T * inflation / (inflation @ mesh.areas)).astype(np.float32)
        self.contact_solver = self._make_contact_solver(coil_distances.min(0)) if contact else None

    def _make_contact_solver(self, coil_distances: Array) -> ContactSolver:
        meshes, vertices = self.speaker.anatomy.meshes, self.mesh.vertices
        box = vertices.min(0) - MAX_TRAVEL_MM / 2, vertices.max(0) + MAX_TRAVEL_MM
        colliders = OralColliders(
            self.model.distance_field(teeth_colliders.roof_collider(meshes), box, 0.9),
            self.model.distance_field(meshes[teeth_colliders.LOWER_GUARD], box, 1.5),
        )
        upper = np.flatnonzero(vertices[:, 2] > meshes[teeth_colliders.LOWER_GUARD].vertices[:, 2].min() + 8)
        chosen = upper[voxel_subsample(vertices[upper], CONTACT_SPACING_MM)]
        areas = self.mesh.areas[upper].sum() / len(chosen) * smoothstep(coil_distances[chosen], 0, 3)
        # A tongue at rest is already moulded to the lower teeth, and teeth whose place is a guess must not bend it.
        allowance = np.full(len(chosen), np.inf if self.is_jaw_guessed else 0, np.float32)
        near, depths, _ = colliders.teeth.query(vertices[chosen].T[None].astype(np.float32), 0)
        allowance[near] += np.maximum(depths, 0)
        return ContactSolver(self.body, self.surface.only(chosen), areas, colliders, allowance)

    def jaw_poses(self, coil: Array) -> Array:
        """Returns the jaw's (frames, 4, 4) poses for the (frames, 3) track of its coil."""
        return jaw.mandible_poses(self.speaker.anatomy.landmarks["hinge"], self.speaker.handles["jaw"].rest, coil)

    def _in_jaw_frame(self, track: Array, handle: str, rest: Array, poses: Array) -> Array:
        """Returns the (frames, 3) displacement in the jaw's frame of a point that moves as the handle's track does."""
        position = track - self.speaker.handles[handle].rest + rest
        return np.asarray(np.einsum("fd,fde->fe", position - poses[:, :3, 3], poses[:, :3, :3]) - rest)

    def targets(self, handles: dict[str, Array], missing: dict[str, Array], rate: float) -> Array:
        """Returns the (frames, 3, points) displacements of the constrained points, in mm in the jaw's frame.

        `handles` holds each handle's (frames, 3) track, and `missing` marks the frames in which each coil has no
        sample.
        """
        poses, rest = self.jaw_poses(handles["jaw"]), self.body.points.rest
        displacements: Array = np.zeros((len(poses), 3, len(rest)), np.float32)
        for number, name in enumerate([*self.coils, *self.anchor_names]):
            if name != "jaw":
                displacements[..., number] = self._in_jaw_frame(handles[name], name, rest[number], poses)
        absent = np.zeros((len(displacements), len(rest)), bool)
        absent[:, : len(self.coils)] = np.column_stack([missing[role] for role in self.coils])
        displacements = release_missing_coils(
            ConstrainedBody.of(self.body.points, self.modes.stiffness), displacements, absent, rate
        )
        guessed = np.array([name == "jaw" and self.is_jaw_guessed for name in (*self.coils, *self.anchor_names)])
        return (
            self.body.relax_targets(displacements, guessed, GUESSED_JAW_SPRING_MM) if guessed.any() else displacements
        )

    def _guide_strengths(self, missing: dict[str, Array], rate: float) -> Array:
        """Returns (guides, frames) values from 0 to 1. A guide follows coils, so it lets go while one is missing."""
        sources = (self.speaker.handles[name].follows.terms for name in self.guides)
        absent = np.array([np.any([missing[role] for role in roles], 0) for roles in sources], float, ndmin=2)
        return np.asarray(1 - uniform_filter1d(absent, 1 + round(RELEASE_S * rate)))

    def _simulate_batches(
        self, recording: Recording, handles: dict[str, Array], kept: Array
    ) -> Iterator[tuple[Array, Array, Array]]:
        """Integrates every sample, and yields those `kept` in batches of indices, modal coordinates and jaw poses."""
        missing = {role: np.isnan(recording.tracks[role][:, 0]) for role in self.coils}
        start, targets = 0, self.targets(handles, missing, recording.rate)[: kept[-1] + 1]
        strengths = self._guide_strengths(missing, recording.rate)
        for block in integrate_motion(self.body, self.material, targets, recording.rate):
            kept_in_block = kept[(kept >= start) & (kept < start + len(block))]
            for at in range(0, len(kept_in_block), FRAMES_PER_SOLVE):
                numbers = kept_in_block[at : at + FRAMES_PER_SOLVE]
                q, poses = block[numbers - start], self.jaw_poses(handles["jaw"][numbers]).astype(np.float32)
                if self.springs:
                    places = zip(self.guides, self.springs.points.rest, strict=True)
                    guides = [self._in_jaw_frame(handles[name][numbers], name, rest, poses) for name, rest in places]
                    q = self.springs(q, targets[numbers], np.stack(guides, 2), strengths[:, numbers].T)
                if self.contact_solver:
                    q = self.contact_solver(q, targets[numbers], poses)
                for first in range(0, len(q), FRAMES_PER_BATCH):
                    part = slice(first, first + FRAMES_PER_BATCH)
                    yield numbers[part], q[part], poses[part]
            start += len(block)

    @single_threaded
    def solving_modal_coordinates(self, recording: Recording, handles: dict[str, Array], kept: Array) -> Work[Array]:
        """Simulates the recording, and returns the (kept, modes) coordinates at the sample indices `kept`."""
        batches = []
        for numbers, q, _ in self._simulate_batches(recording, handles, kept):
            batches.append(q)
            yield "Simulating", (numbers[-1] + 1) / (kept[-1] + 1)
        return np.concatenate(batches)

    @single_threaded
    def frames(self, recording: Recording, handles: dict[str, Array], kept: Array) -> Iterator[FrameBatch]:
        """Simulates the recording, and yields the surface at the sample indices `kept`, with its volume restored."""
        rest, volume = self.mesh.vertices.T.astype(np.float32), self.mesh.volume
        for numbers, q, poses in self._simulate_batches(recording, handles, kept):
            points = self.surface.displacements(q)
            points += rest
            if self.contact_solver:
                points = self.contact_solver.colliders.push_out_of_roof(points, poses, self.mobility, CLEARANCE_MM)
            ratios = enclosed_volumes(points, self.mesh.faces) / volume
            points += ((1 - ratios) * volume).astype(np.float32)[:, None, None] * self.inflation
            yield FrameBatch(numbers, (poses[:, :3, :3] @ points + poses[:, :3, 3:]).swapaxes(1, 2), q, ratios)

    def strains(self) -> Array:
        """Returns (modes, 6, vertices) strains, scaled so that a pose's six squares sum to its energy density in J/m3.

        That is the shear energy alone: the volume hardly changes, and the pressure of so few modes is noise.
        """
        scale = np.sqrt(self.material.young * lame_parameters(self.material.poisson)[1])
        return np.asarray(np.float32(scale) * self.model.surface_strains)


def enclosed_volumes(points: Array, faces: Array) -> Array:
    """Returns the volume in mm3 that a mesh's (m, 4) `faces` enclose in each frame of the (frames, 3, n) `points`."""
    faces = np.where(faces < 0, faces[:, :1], faces)
    by_vertex = np.ascontiguousarray((points - points.mean(2, keepdims=True)).transpose(1, 2, 0))
    total = np.zeros(len(points))
    for part in np.array_split(faces, 1 + len(faces) // 600):
        a, b, c, d = (by_vertex.take(corner, 1) for corner in part.T)
        b -= d  # Both triangles of a quad have the corners a and c, so one triple product serves them.
        for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
            total += np.einsum("tf,tf->f", a[i], b[j] * c[k] - b[k] * c[j])
    return total / 6


def release_missing_coils(body: ConstrainedBody, targets: Array, absent: Array, rate: float) -> Array:
    """Returns the (frames, 3, points) `targets`, with each coil left free while `absent`, (frames, points), marks it.

    Its target is then where the tissue would go with no force on it. The change is eased at both ends of the gap, so
    that the tongue does not jump.
    """
    if not absent.any():
        return targets
    free, eased = targets.copy(), targets.copy()
    patterns, pattern_of_frame = np.unique(absent, axis=0, return_inverse=True)
    for number, pattern in enumerate(patterns):
        if pattern.any():
            has_pattern = pattern_of_frame.ravel() == number
            free[has_pattern] = body.relax_targets(targets[has_pattern], pattern)
    for point in np.flatnonzero(absent.any(0)):
        for first, end in true_runs(absent[:, point]):
            frames = np.arange(first, end)
            frames_from_edge = np.minimum(
                frames - first + 1 if first else np.inf, end - frames if end < len(absent) else np.inf
            )
            blend = np.broadcast_to(smoothstep(frames_from_edge / rate, 0, RELEASE_S), frames.shape)[:, None]
            eased[frames, :, point] += blend * (free[frames, :, point] - targets[frames, :, point])
    return eased
