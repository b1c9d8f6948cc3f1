"""Both dental arches, tooth by tooth, with the usual crown sizes of dental anatomy."""

from dataclasses import dataclass

import numpy as np

from ...core.mesh import Mesh, arc_lengths, ramp
from ...core.orientation import unit
from ...core.recording import Array
from . import lofting

# From the biting surface to the root's apex: height (crown = 1), width, and the front and back faces (depth = 1).
BLADE = (
    (0, 0.9, 0.1, -0.06),
    (0.1, 1, 0.2, -0.13),
    (0.4, 1, 0.4, -0.22),
    (0.72, 0.9, 0.5, -0.44),
    (1, 0.74, 0.45, -0.46),
)
BLOCK = (
    (0, 0.8, 0.33, -0.33),
    (0.14, 0.97, 0.44, -0.45),
    (0.4, 1, 0.5, -0.5),
    (0.72, 0.93, 0.51, -0.49),
    (1, 0.8, 0.43, -0.43),
)
ROOT = ((1.5, 0.55, 0.33, -0.36), (1.95, 0.35, 0.19, -0.21), (2.15, 0.1, 0.04, -0.05))


@dataclass(frozen=True)
class Tooth:
    """`lean` is how far the root lies inwards for each mm of height; `cusps` are (along, outward, height)."""

    width: float
    depth: float
    crown: float
    lean: float
    profile: tuple[tuple[float, ...], ...]
    cusps: tuple[tuple[float, float, float], ...] = ()


POINT = ((0, 0, 2.2),)
TWO_CUSPS = ((0, 0.8, 2.3), (0, -0.75, 1.7))
FOUR_CUSPS = ((0.55, 0.65, 1.7), (-0.55, 0.65, 1.6), (0.5, -0.62, 1.7), (-0.55, -0.62, 1.4))


@dataclass(frozen=True)
class Arch:
    """`line` is the left half of the biting line, from the midline back; `up` is +1 where the roots point up."""

    line: tuple[tuple[float, float, float], ...]
    teeth: tuple[Tooth, ...]
    up: int

    @property
    def length(self) -> float:
        return sum(tooth.width for tooth in self.teeth)

    def at(self, distances: Array) -> tuple[Array, Array]:
        """Points on the biting line, mm from the midline, and the level direction away from the tongue there."""
        line = lofting.curve(lofting.mirrored(np.array(self.line), 0), 12)
        travelled = arc_lengths(line)
        travelled -= travelled[-1] / 2
        tangents = np.gradient(line, axis=0)
        points, along = (
            np.stack([np.interp(distances, travelled, v) for v in each.T], -1) for each in (line, tangents)
        )
        return points, unit(np.cross(along, (0, 0, 1)))

    @property
    def middles(self) -> Array:
        widths = np.array([tooth.width for tooth in self.teeth])
        return np.asarray(widths.cumsum() - widths / 2)

    def necks(self, distances: Array) -> tuple[Array, Array, Array]:
        """Where the crowns meet the gum: the centres, the outward directions and the teeth's depths."""
        depth, crown, lean = (
            np.interp(np.abs(distances), self.middles, [getattr(tooth, name) for tooth in self.teeth])
            for name in ("depth", "crown", "lean")
        )
        points, outward = self.at(distances)
        return points - outward * (lean * crown)[:, None] + np.outer(crown, (0, 0, self.up)), outward, depth


UPPER = Arch(
    ((0, 0, 0), (-1.6, 8.4, 0), (-7.5, 16.6, 0), (-17, 21.4, 0), (-31, 25.3, 0), (-45, 28.3, 0), (-62, 30, 0)),
    (
        Tooth(8.6, 7.0, 10.5, 0.3, BLADE),
        Tooth(6.6, 6.2, 9.5, 0.3, BLADE),
        Tooth(7.6, 8.1, 10.0, 0.2, BLADE, POINT),
        Tooth(7.1, 9.2, 8.2, 0.08, BLOCK, TWO_CUSPS),
        Tooth(6.8, 9.2, 7.5, 0.06, BLOCK, TWO_CUSPS),
        Tooth(10.4, 11.4, 7.0, 0.06, BLOCK, FOUR_CUSPS),
        Tooth(9.8, 11.2, 6.8, 0.06, BLOCK, FOUR_CUSPS),
    ),
    1,
)
LOWER = Arch(
    (
        (-4.4, 0, -4),
        (-5.6, 6.8, -4),
        (-10, 13.6, -3.9),
        (-19, 18.8, -3.7),
        (-32, 23, -3.2),
        (-46, 26.3, -2.6),
        (-62, 29, -2),
    ),
    (
        Tooth(5.3, 5.8, 9.0, 0.36, BLADE),
        Tooth(5.8, 6.2, 9.3, 0.3, BLADE),
        Tooth(6.8, 7.4, 10.3, 0.15, BLADE, POINT),
        Tooth(7.0, 7.7, 8.3, 0, BLOCK, TWO_CUSPS),
        Tooth(7.1, 8.3, 7.8, -0.06, BLOCK, TWO_CUSPS),
        Tooth(11.2, 10.3, 7.3, -0.12, BLOCK, FOUR_CUSPS),
        Tooth(10.6, 10.1, 7.0, -0.15, BLOCK, FOUR_CUSPS),
    ),
    -1,
)


def teeth(arch: Arch) -> Mesh:
    """Fourteen crowns, and the central incisor with its root as the outline that textbooks draw in the midline."""
    places = zip(arch.teeth, *arch.at(arch.middles), strict=True)
    left = Mesh.joined([_crown(tooth, point, outward, arch.up) for tooth, point, outward in places])
    return Mesh.joined([left, left.at(left.vertices * [1, -1, 1]).flipped(), _incisor_outline(arch)])


def _crown(tooth: Tooth, point: Array, outward: Array, up: int) -> Mesh:
    a, b, c, faces = lofting.capsule(7, 6, 6)
    rows = lofting.through((*tooth.profile, ROOT[0]), a * 4.7)
    b, c = lofting.squared(b, c, 0.2)
    height = rows[:, 0] * tooth.crown
    if tooth.cusps:
        reach = 0.9 if len(tooth.cusps) == 1 else 0.55
        across = c * (tooth.profile is BLOCK)
        relief = np.max([h * np.exp(-((b - u) ** 2 + (across - v) ** 2) / reach**2) for u, v, h in tooth.cusps], 0)
        height += (relief.max() - relief - 0.3) * ramp(a, 0.4, 0)
    out = (rows[:, 2] + rows[:, 3] + (rows[:, 2] - rows[:, 3]) * c) / 2 * tooth.depth - tooth.lean * height
    along = b * rows[:, 1] * tooth.width / 2
    vertices = (
        point + np.outer(out, outward) + np.outer(along, np.cross((0, 0, 1), outward)) + np.outer(height, (0, 0, up))
    )
    return Mesh.of(vertices, faces, "enamel").outward()


def _incisor_outline(arch: Arch) -> Mesh:
    tooth = arch.teeth[0]
    rows = np.array((*tooth.profile, *ROOT))
    height = np.concatenate([rows[:, 0], rows[::-1, 0]]) * tooth.crown
    out = np.concatenate([rows[:, 2], rows[::-1, 3]]) * tooth.depth - tooth.lean * height
    x, _, z = arch.line[0]
    return Mesh.outline("tooth section", lofting.loop(np.column_stack([x + out, z + arch.up * height]), 3))
