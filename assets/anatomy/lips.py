"""The lips, set in a lower face: two grids of rows that run from the midline back to the ears.

The grids are joined along the line of the mouth beyond its corners; between the corners, further rows turn
inwards and line the lips. Fields: "upper" (1 above the mouth, 0 below) and "outer" (0 on the lining).
"""

from dataclasses import replace

import numpy as np

from ...core.mesh import Mesh, Outline, quads, ramp
from ...core.orientation import unit
from ...core.recording import Array
from . import lofting

MOUTH = (7.0, 0.0, -1.5)
CORNER = (-4.3, 25.0, -1.8)
# Rows away from the line where the lips meet: x, z in the midline; x, z without lips, nose or chin;
# the half width of those; and the height at the back of the head.
UPPER = (
    (7.0, -1.5, 7.0, -1.8, 25, -1.8),
    (9.8, -1.0, 7.02, -1.4, 25, -0.6),
    (12.5, 1.0, 7.04, -1.0, 25, 0.8),
    (14.0, 4.0, 7.07, -0.5, 25, 2.6),
    (14.0, 6.8, 7.12, 0.1, 25.5, 5),  # vermilion border
    (12.6, 10.5, 7.4, 5.5, 26, 9),
    (11.8, 15.5, 7.6, 13, 25, 15),
    (12.8, 20.3, 7.4, 20, 22, 20),  # under the nose
    (17.0, 23.0, 7.1, 23.5, 19, 24),
    (23.5, 25.8, 6.7, 27, 18.5, 28),
    (27.3, 31.0, 6.1, 31.5, 18.5, 32),  # tip of the nose
    (26.3, 36.8, 5.1, 37, 17, 37),
    (21.0, 45.0, 3.1, 45, 15, 45),
    (14.0, 56.0, -0.3, 56, 13, 56),
    (8.5, 66.0, -4.0, 66, 12, 66),
)
LOWER = (
    (7.0, -1.5, 7.0, -1.8, 25, -1.8),
    (9.8, -2.2, 6.98, -2.2, 25, -3),
    (12.0, -5.0, 6.95, -2.6, 25, -4.5),
    (12.0, -8.8, 6.9, -3.1, 25, -6.3),
    (10.0, -11.8, 6.8, -3.7, 25.5, -8.5),  # vermilion border
    (6.6, -15.3, 6.1, -9.5, 27, -12.5),
    (3.9, -19.8, 4.8, -17, 28, -17.5),
    (3.2, -25.0, 3.2, -24, 28, -23),
    (4.4, -32.0, 1.2, -32, 28, -29),
    (4.9, -39.0, -0.9, -39, 28, -35),  # chin
    (2.5, -47.0, -4.0, -46, 28, -41),
    (-4.0, -53.0, -9.0, -51.5, 28, -46),
    (-14.0, -55.8, -17, -55, 28, -51),
    (-29.0, -57.5, -29, -57.5, 28, -56),
    (-43.0, -60.5, -43, -60.5, 28, -62),
    (-51.0, -67.5, -51, -67.5, 28, -69),
    (-53.5, -78.0, -53.5, -78, 28, -79),
    (-55.0, -92.0, -55, -92, 28, -92),
)
UPPER_LINING = ((7, -1.5), (3.8, -0.7), (2.0, 3), (1.7, 9), (1.2, 14.5), (-1.0, 18.5))
LOWER_LINING = ((7, -1.5), (3.6, -2.1), (0, -4.4), (-2.8, -9.5), (-4.4, -15), (-6.0, -20.5), (-8.6, -24.5))
# Seen from above at the mouth: distance from the midline and depth behind it. Control CORNER_AT is the corner.
PLAN = (
    (0, 0),
    (5, 0.4),
    (10, 1.7),
    (15, 4),
    (20, 7.2),
    (25, 11.3),
    (30, 15.5),
    (37, 22),
    (46, 35),
    (55, 57),
    (61, 86),
    (62, 122),
)
CORNER_AT, STEPS, VERMILION_ROWS, BACK = 5, 3, 4, -115.0
NOSTRIL_ROWS = (8, 9)
INSIDE_NOSE = ((21.5, 28.5), (22, 33.5), (17.5, 41.5), (9, 53), (-2, 61), (-25, 64), (-44, 66))
BEHIND_UPPER_LIP = ((-3, 22), (1, 25.4), (7, 26), (13, 25.2))
INSIDE_NECK = (
    (-63, -92),
    (-63.5, -80),
    (-61.5, -72),
    (-63.5, -66),
    (-62, -58),
    (-66, -47),
    (-60, -34),
    (-36, -26),
    (-22, -22.5),
    (-14, -25),
)


def face() -> Mesh:
    upper, upper_index = _half(UPPER, UPPER_LINING, 1)
    lower, lower_index = _half(LOWER, LOWER_LINING, -1)
    lower_index = lower_index + len(upper.vertices)
    lined = [(len(lining) - 1) * STEPS for lining in (UPPER_LINING, LOWER_LINING)]
    middle = upper_index.shape[1] // 2
    top, bottom = upper_index[:, middle], lower_index[:, middle]
    hidden = [_hidden(INSIDE_NOSE, 1), _hidden(BEHIND_UPPER_LIP, 1), _hidden(INSIDE_NECK, 0)]
    mesh = Mesh.joined([upper, lower, *hidden])
    nose, lip, neck = (outline.loop for outline in mesh.outlines)
    below_nostril, above_nostril = (lined[0] + row * STEPS for row in NOSTRIL_ROWS)
    loops = [
        np.concatenate([top[above_nostril:], nose[::-1]]),
        np.concatenate([top[: below_nostril + 1], lip[::-1]]),
        np.concatenate([bottom, neck]),
    ]
    number = np.arange(len(mesh.vertices))
    joined = np.abs(np.arange(upper_index.shape[1]) - middle) >= CORNER_AT * STEPS
    number[lower_index[lined[1], joined]] = upper_index[lined[0], joined]
    mesh = replace(mesh, faces=number[mesh.faces], outlines=tuple(Outline("flesh section", loop) for loop in loops))
    mesh.fields["upper"][upper_index[lined[0], joined]] = 0.5
    red = [
        line[start - STEPS : start + VERMILION_ROWS * STEPS + 1]
        for line, start in zip((top, bottom), lined, strict=True)
    ]
    return Mesh.joined([mesh, _vermilion(mesh.only(red[0]), 1), _vermilion(mesh.only(red[1]), -1)])


def _vermilion(edge: Mesh, up: int) -> Mesh:
    """A crescent under the red of a lip, from that stretch of its midline."""
    count = len(edge.vertices)
    inward = unit(np.cross(np.gradient(edge.vertices, axis=0), (0, up, 0)))
    inner = edge.at(edge.vertices + inward * 2.2 * np.abs(np.sin(np.linspace(0, np.pi, count)))[:, None] ** 0.7)
    loop = np.concatenate([np.arange(count), np.arange(2 * count - 2, count, -1)])
    return replace(Mesh.joined([edge, inner]), outlines=(Outline("vermilion section", loop),))


def _hidden(points: tuple[tuple[float, float], ...], upper: float) -> Mesh:
    """The part of a section's outline that lies inside the head."""
    mesh = Mesh.outline("", lofting.curve(points))
    count = len(mesh.vertices)
    return replace(mesh, fields={"upper": np.full(count, upper, float), "outer": ramp(mesh.vertices[:, 0], 0, 14)})


def _half(rows: tuple[tuple[float, ...], ...], lining: tuple[tuple[float, float], ...], up: int) -> tuple[Mesh, Array]:
    """One grid, from the depth of the lining to the edge of the face, and its vertex numbers."""
    plan = lofting.curve(np.concatenate([np.array(PLAN[1:2]) * [-1, 1], PLAN]), STEPS)[STEPS:]
    skin = _skin(lofting.curve(rows, STEPS), plan, up)
    inside = lofting.curve(lining, STEPS)[:0:-1] - lining[0]
    across = np.minimum(plan[:, 0] / CORNER[1], 1)
    linings = skin[:1] + np.stack(
        np.broadcast_arrays(
            inside[:, :1] * (1 - 0.35 * across**2),
            inside[:, :1] * 0.25 * across**2,
            inside[:, 1:] * (1 - 0.4 * across**2),
        ),
        -1,
    )
    grid = lofting.mirrored(np.concatenate([linings, skin]), 1)
    index = np.arange(grid[..., 0].size).reshape(grid.shape[:2])
    row, column = np.divmod(np.arange((len(grid) - 1) * (grid.shape[1] - 1)), grid.shape[1] - 1)
    row, on_lips = row - len(inside), np.abs(column + 0.5 - (len(plan) - 1)) < CORNER_AT * STEPS
    tissues = np.where(row < -STEPS, "lining", np.where(on_lips & (row < VERMILION_ROWS * STEPS), "vermilion", "skin"))
    kept = on_lips | (row >= 0)
    outer = np.repeat(ramp(np.arange(-len(inside), len(skin)) / STEPS, -2.5, 1), grid.shape[1])
    outer = np.maximum(outer, ramp(np.abs(grid[..., 1].ravel()), CORNER[1] - 7, CORNER[1]) * (outer > 0.7))
    fields = {"upper": np.full(index.size, up > 0, float), "outer": outer}
    mesh = Mesh(grid.reshape(-1, 3), quads(index)[kept], tissues[kept].astype(object), fields=fields)
    return mesh if up > 0 else mesh.flipped(), index


def _nose(across: Array, height: Array) -> Array:
    """The share of the nose's projection, across its width: a ridge, with wings low down."""
    wings = 0.15 + 0.3 * ramp(height, 42, 31)
    return np.asarray(((1 - wings) * np.exp(-((across / 0.5) ** 2)) + wings) * (1 - across**6) ** 1.3)


def _skin(rows: Array, plan: Array, up: int) -> Array:
    middle_x, middle_z, plain_x, plain_z, feature, back_z = rows.T[..., None]
    width = 50 + 19 * ramp(back_z, -85, 60)
    share = plan[:, 1] / plan[-1, 1]
    y = plan[:, 0] * (1 + (width / plan[-1, 0] - 1) * ramp(plan[:, 0], 0, 50))
    # Cheekbones and the jaw's lower border make the face flatter above the mouth and sharper below.
    depth = share * (plain_x - BACK) * (1 - 0.45 * ramp(plain_z, 5, 35) * (1 - share) ** 2)
    across = np.minimum(y / feature, 1)
    nose = ramp(middle_z, 16, 23)
    relief = (1 - nose) * (1 - across**2) ** (0.95 + ramp(np.abs(middle_z), 12, 25)) + nose * _nose(across, middle_z)
    x = plain_x - depth + (middle_x - plain_x) * relief
    z = plain_z + (back_z - plain_z) * ramp(y, 24, 48) + (middle_z - plain_z) * relief
    if up > 0:  # the philtrum's ridges, which end in the Cupid's bow
        ridges = np.exp(-(((y - 5) / 3.2) ** 2)) * ramp(y, 0, 2.5)
        x += 0.8 * ridges * ramp(middle_z, 3, 7) * ramp(middle_z, 21, 15)
        z += 1.2 * ridges * np.exp(-(((middle_z - 6.8) / 3.5) ** 2))
    return np.stack([x, y, z], -1)
