"""Bending a tongue so that its surface passes through the coils at the bind pose."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...core.mesh import Anatomy, Mesh, arc_lengths, ramp
from ...core.orientation import unit
from ...core.recording import Array, Note
from ...core.roles import LATERAL_TONGUE, MIDLINE_TONGUE, TONGUE, other_side, side
from ...core.solid import Solid
from ..geometry.rbf import along, nearest_vertex, spread
from .speaker import Linear, point

# How far behind the tip the front coil may be glued, by its role.
BEHIND_TIP_MM = {"tongue_tip": (5, 12), "tongue_blade": (12, 28), "tongue_dorsum": (25, 42), "tongue_back": (40, 55)}
TEETH_X = -4.5  # the back of the upper incisors, from their edge
COIL_SPACING_MM = 16
ANCHOR_MM = {"jaw": 10, "hyoid": 13}


@dataclass(frozen=True, eq=False)
class Flesh:
    """A tongue: its closed quad surface, its upper `midline` from the tip to the hyoid, its `attachment` (top and
    bottom of the chin, and hyoid), and the tetrahedra that it came with, if any."""

    mesh: Mesh
    midline: Array
    attachment: Array
    solid: Solid | None = None
    notes: tuple[Note, ...] = ()

    @classmethod
    def of(cls, anatomy: Anatomy) -> "Flesh":
        return cls(
            anatomy.meshes["Tongue"], anatomy.landmarks["tongue_midline"], anatomy.landmarks["tongue_attachment"]
        )

    def into(self, anatomy: Anatomy) -> Anatomy:
        landmarks = {"tongue_midline": self.midline, "tongue_attachment": self.attachment}
        return Anatomy(anatomy.meshes | {"Tongue": self.mesh}, anatomy.landmarks | landmarks)

    def having(self, mesh: Mesh) -> "Flesh":
        return replace(self, mesh=mesh)

    def warped(self, warp: Callable[[Array], Array]) -> "Flesh":
        mesh, solid = self.mesh.at(warp(self.mesh.vertices)), self.solid and self.solid.at(warp(self.solid.nodes))
        return Flesh(mesh, warp(self.midline), warp(self.attachment), solid, self.notes)

    @property
    def anchors(self) -> dict[str, Array]:
        """How firmly each vertex is tied to the jaw and to the hyoid."""
        chin = np.linspace(self.attachment[0], self.attachment[1], 12)[2:]
        weights = {}
        for name, line in (("jaw", chin), ("hyoid", self.attachment[2:])):
            # Both attachments are wider than they are deep.
            distances = np.linalg.norm((self.mesh.vertices[:, None] - line) * (1, 0.6, 1), axis=2).min(1)
            weights[name] = ramp(distances - distances.min(), ANCHOR_MM[name], ANCHOR_MM[name] / 2)
        return weights


def midline_roles(tracks: dict[str, Array]) -> list[str]:
    """From front to back as they lie, whatever they are called."""
    return sorted((role for role in MIDLINE_TONGUE if role in tracks), key=lambda role: -np.median(tracks[role][:, 0]))


def stand_ins(tracks: dict[str, Array]) -> dict[str, Linear]:
    """Points to shape the midline by, where lateral coils have to make up for missing midline ones."""
    coils = {role: np.median(tracks[role], 0) for role in TONGUE if role in tracks}
    midline = {role: point(role) for role in midline_roles(tracks)}
    if len(midline) >= 2 or len(coils) < 2:
        return {}
    found = list(midline.values())
    for role in filter(side, coils):
        twin = other_side(role) if other_side(role) in coils else role
        middle = point(role, 0.5) + point(twin, 0.5)
        found.append(middle.plus(np.array([0, -(coils[role] + coils[twin])[1] / 2, 2])))

    def x_of(place: Linear) -> float:
        return float(place.of({role: at[None] for role, at in coils.items()})[0, 0])

    first = found[0]
    second = max(found, key=lambda place: abs(x_of(place) - x_of(first)))
    if abs(x_of(second) - x_of(first)) < COIL_SPACING_MM / 2:
        second = found[-1].plus(np.array([x_of(first) - x_of(found[-1]) - COIL_SPACING_MM, 0, 1]))
    name = next(iter(midline), "tongue_blade")
    step = 1 if x_of(second) < x_of(first) else -1
    number = MIDLINE_TONGUE.index(name)
    other = MIDLINE_TONGUE[number + step if 0 <= number + step < len(MIDLINE_TONGUE) else number - step]
    return {role: place for role, place in ((name, first), (other, second)) if role not in midline}


def bind_frame(tracks: dict[str, Array], present: Array) -> int:
    """Of the frames in which most coils are `present`, that in which tongue and jaw are nearest their medians."""
    moving = [track for role, track in tracks.items() if role in TONGUE or role == "jaw"]
    distance = np.sum([((track - np.median(track, 0)) ** 2).sum(1) for track in moving], 0)
    return int(np.where(present == present.max(), distance, np.inf).argmin())


def bent(flesh: Flesh, anatomy: Anatomy, tracks: dict[str, Array], bind: int) -> Flesh:
    """From whatever posture `flesh` has to that of frame `bind`, at which `anatomy` has its jaw already."""
    roles = midline_roles(tracks)
    line, tongue = flesh.midline, flesh.mesh
    coils = np.array([tracks[role][bind] for role in roles])
    # At its most forward the tip reaches the teeth, which tells how much tongue there is in front of the coil.
    room = anatomy.landmarks["upper_incisor"][0] + TEETH_X - np.percentile(tracks[roles[0]][:, 0], 99)
    front = np.clip(room, *BEHIND_TIP_MM[min(roles, key=MIDLINE_TONGUE.index)])
    spots = along(line, front + arc_lengths(coils * [1, 0, 1]))
    # Off the midline the surface is lower, so the midline must go that much higher.
    top = (tongue.normals[:, 2] > 0.2) & (tongue.vertices[:, 2] > line[:, 2].max() - 30)
    from_above = tongue.at(tongue.vertices * [1, 1, 0])
    vertices = [
        nearest_vertex(from_above, np.array([spot[0], coil[1], 0]), top)
        for spot, coil in zip(spots, coils, strict=True)
    ]
    moves = (coils - tongue.vertices[vertices]) * [1, 0, 1]
    heading = unit(unit((coils[0] - coils[1]) * [1, 0, 1]) + unit(line[0] - spots[0]))
    tip = tongue.vertices[vertices[0]] + moves[0] + heading * np.linalg.norm(line[0] - spots[0])
    root = along(line, arc_lengths(line)[-1:] * 0.8)
    sources = np.concatenate([tongue.vertices[vertices], line[:1], flesh.attachment, root])
    seated = anatomy.landmarks["tongue_attachment"] - flesh.attachment
    if "residual" in tongue.fields:  # a scanned tongue is not stretched to reach the template's hyoid
        seated[2] = seated[:2].mean(0) / 2
    moves = np.concatenate([moves, [tip - line[0]], seated, moves[-1:] * [0.3, 0, 0.4]]) * [1, 0, 1]
    flesh = flesh.warped(lambda points: points + spread(points[:, ::2], sources[:, ::2], moves, 30, 1e-4))
    lateral = [tracks[role][bind] for role in LATERAL_TONGUE if role in tracks]
    return pinned(flesh, lateral, dict(zip(vertices, coils, strict=True)))


def pinned(flesh: Flesh, coils: list[Array], pins: dict[int, Array]) -> Flesh:
    """With the nearest upper vertex on each of `coils`, and the vertices of `pins` on their points."""
    pins, upper = dict(pins), flesh.mesh.normals[:, 2] > -0.1
    for coil in coils:
        pins[nearest_vertex(flesh.mesh, coil, upper & ~np.isin(np.arange(len(upper)), list(pins)))] = coil
    sources = flesh.mesh.vertices[list(pins)]
    moves = np.array(list(pins.values())) - sources
    moved = flesh.warped(lambda points: points + spread(points, sources, moves, 14))
    return replace(moved, midline=moved.midline * (1, 0, 1) + flesh.midline * (0, 1, 0))
