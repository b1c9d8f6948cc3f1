"""Both dental arches, tooth by tooth, with the usual crown sizes of dental anatomy."""

from dataclasses import dataclass

import numpy as np

from ...core.mesh import Mesh, arc_lengths, smoothstep
from ...core.orientation import unit
from ...core.recording import Array
from . import lofting

# `template.py` explains the names and origins of these constants.

# The profiles of incisors and canines, of premolars and molars, and of a root. Rows run from the biting surface to the
# root's apex. Columns, as fractions of the tooth's size: height (crown = 1); width; the outer and the inner face.
ANTERIOR_PROFILE = (
    (0, 0.9, 0.1, -0.06),
    (0.1, 1, 0.2, -0.13),
    (0.4, 1, 0.4, -0.22),
    (0.72, 0.9, 0.5, -0.44),
    (1, 0.74, 0.45, -0.46),
)
POSTERIOR_PROFILE = (
    (0, 0.8, 0.33, -0.33),
    (0.14, 0.97, 0.44, -0.45),
    (0.4, 1, 0.5, -0.5),
    (0.72, 0.93, 0.51, -0.49),
    (1, 0.8, 0.43, -0.43),
)
ROOT_PROFILE = ((1.5, 0.55, 0.33, -0.36), (1.95, 0.35, 0.19, -0.21), (2.15, 0.1, 0.04, -0.05))

# Each cusp's position along the arch and outwards (both from -1 to 1), and its height in mm.
ONE_CUSP = ((0, 0, 2.2),)
TWO_CUSPS = ((0, 0.8, 2.3), (0, -0.75, 1.7))
FOUR_CUSPS = ((0.55, 0.65, 1.7), (-0.55, 0.65, 1.6), (0.5, -0.62, 1.7), (-0.55, -0.62, 1.4))
CANINE_CUSP_RADIUS, CUSP_RADIUS = 0.9, 0.55  # of a cusp's Gaussian, in those coordinates
CUSP_OVERLAP_MM = 0.3  # how far the highest cusp passes the biting line
CUSP_RAMP = (0.4, 0)  # from 0 (the biting surface) to 1 (the end of the crown's mesh)

CROWN_FACES = (7, 6, 6)  # from the biting surface to the neck, along the arch and across it
CROWN_END_ROW = 4.7  # of the profile; the mesh goes on past the neck (row 4) into the gum
CROWN_SQUARENESS = 0.2  # of a cross-section; 0 is an ellipse
ARCH_STEPS = 12  # points of the biting line from one control to the next


@dataclass(frozen=True)
class Tooth:
    """One tooth's shape: its `width` along the arch, its `depth` across it and the height of its `crown`, in mm.

    `lean` is how far the root lies inwards for each mm of height. `profile` and `cusps` are from the tables above.
    """

    width: float
    depth: float
    crown: float
    lean: float
    profile: tuple[tuple[float, ...], ...]
    cusps: tuple[tuple[float, float, float], ...] = ()


@dataclass(frozen=True)
class Arch:
    """The left half of a dental arch.

    `line` traces the biting line from the midline back, as x, y and z in mm. `teeth` run from the central incisor to
    the second molar. `up` is +1 if the roots point up, and -1 if they point down.
    """

    line: tuple[tuple[float, float, float], ...]
    teeth: tuple[Tooth, ...]
    up: int

    @property
    def length(self) -> float:
        return sum(tooth.width for tooth in self.teeth)

    def biting_line(self, distances: Array) -> tuple[Array, Array]:
        """Returns the points at those mm along the line from the midline, and the outward direction at each."""
        line = lofting.open_spline(lofting.add_mirror_image(np.array(self.line), 0), ARCH_STEPS)
        travelled = arc_lengths(line)
        travelled -= travelled[-1] / 2
        tangents = np.gradient(line, axis=0)
        points, heading = (
            np.stack([np.interp(distances, travelled, v) for v in values.T], -1) for values in (line, tangents)
        )
        return points, unit(np.cross(heading, (0, 0, 1)))

    @property
    def tooth_centres(self) -> Array:
        """The distance of each tooth's centre from the midline, in mm along the arch."""
        widths = np.array([tooth.width for tooth in self.teeth])
        return np.asarray(widths.cumsum() - widths / 2)

    def necks(self, distances: Array) -> tuple[Array, Array, Array]:
        """Returns the centres, the outward directions and the teeth's depths where the crowns meet the gum."""
        depth, crown, lean = (
            np.interp(np.abs(distances), self.tooth_centres, [getattr(tooth, name) for tooth in self.teeth])
            for name in ("depth", "crown", "lean")
        )
        points, outward = self.biting_line(distances)
        return points - outward * (lean * crown)[:, None] + np.outer(crown, (0, 0, self.up)), outward, depth


# The biting lines are [model], and the teeth's sizes are [adult].
UPPER_ARCH = Arch(
    ((0, 0, 0), (-1.6, 8.4, 0), (-7.5, 16.6, 0), (-17, 21.4, 0), (-31, 25.3, 0), (-45, 28.3, 0), (-62, 30, 0)),
    (
        Tooth(8.6, 7.0, 10.5, 0.3, ANTERIOR_PROFILE),
        Tooth(6.6, 6.2, 9.5, 0.3, ANTERIOR_PROFILE),
        Tooth(7.6, 8.1, 10.0, 0.2, ANTERIOR_PROFILE, ONE_CUSP),
        Tooth(7.1, 9.2, 8.2, 0.08, POSTERIOR_PROFILE, TWO_CUSPS),
        Tooth(6.8, 9.2, 7.5, 0.06, POSTERIOR_PROFILE, TWO_CUSPS),
        Tooth(10.4, 11.4, 7.0, 0.06, POSTERIOR_PROFILE, FOUR_CUSPS),
        Tooth(9.8, 11.2, 6.8, 0.06, POSTERIOR_PROFILE, FOUR_CUSPS),
    ),
    1,
)
LOWER_ARCH = Arch(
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
        Tooth(5.3, 5.8, 9.0, 0.36, ANTERIOR_PROFILE),
        Tooth(5.8, 6.2, 9.3, 0.3, ANTERIOR_PROFILE),
        Tooth(6.8, 7.4, 10.3, 0.15, ANTERIOR_PROFILE, ONE_CUSP),
        Tooth(7.0, 7.7, 8.3, 0, POSTERIOR_PROFILE, TWO_CUSPS),
        Tooth(7.1, 8.3, 7.8, -0.06, POSTERIOR_PROFILE, TWO_CUSPS),
        Tooth(11.2, 10.3, 7.3, -0.12, POSTERIOR_PROFILE, FOUR_CUSPS),
        Tooth(10.6, 10.1, 7.0, -0.15, POSTERIOR_PROFILE, FOUR_CUSPS),
    ),
    -1,
)


def teeth_mesh(arch: Arch) -> Mesh:
    """Returns fourteen crowns, and the central incisor's outline with its root, as textbooks draw it."""
    places = zip(arch.teeth, *arch.biting_line(arch.tooth_centres), strict=True)
    left = Mesh.joined([_crown(tooth, point, outward, arch.up) for tooth, point, outward in places])
    return Mesh.joined([left, left.at(left.vertices * [1, -1, 1]).flipped(), _incisor_outline(arch)])


def _crown(tooth: Tooth, point: Array, outward: Array, up: int) -> Mesh:
    rootward, mesiodistal, buccal, faces = lofting.capsule(*CROWN_FACES)
    rows = lofting.catmull_rom((*tooth.profile, ROOT_PROFILE[0]), rootward * CROWN_END_ROW)
    mesiodistal, buccal = lofting.square_off(mesiodistal, buccal, CROWN_SQUARENESS)
    height = rows[:, 0] * tooth.crown
    if tooth.cusps:
        radius = CANINE_CUSP_RADIUS if len(tooth.cusps) == 1 else CUSP_RADIUS
        across = buccal * (tooth.profile is POSTERIOR_PROFILE)
        cusps = [h * np.exp(-((mesiodistal - u) ** 2 + (across - v) ** 2) / radius**2) for u, v, h in tooth.cusps]
        relief = np.max(cusps, 0)
        height += (relief.max() - relief - CUSP_OVERLAP_MM) * smoothstep(rootward, *CUSP_RAMP)
    out = (rows[:, 2] + rows[:, 3] + (rows[:, 2] - rows[:, 3]) * buccal) / 2 * tooth.depth - tooth.lean * height
    along = mesiodistal * rows[:, 1] * tooth.width / 2
    vertices = (
        point + np.outer(out, outward) + np.outer(along, np.cross((0, 0, 1), outward)) + np.outer(height, (0, 0, up))
    )
    return Mesh.of(vertices, faces, "enamel").outward()


def _incisor_outline(arch: Arch) -> Mesh:
    tooth = arch.teeth[0]
    rows = np.array((*tooth.profile, *ROOT_PROFILE))
    height = np.concatenate([rows[:, 0], rows[::-1, 0]]) * tooth.crown
    out = np.concatenate([rows[:, 2], rows[::-1, 3]]) * tooth.depth - tooth.lean * height
    x, _, z = arch.line[0]
    return Mesh.outline("tooth section", lofting.closed_spline(np.column_stack([x + out, z + arch.up * height]), 3))
