"""The lips, set in a lower face: two grids of rows that run from the midline back to the ears.

The grids are joined along the line of the mouth beyond its corners; between the corners, further rows turn
inwards and line the lips. Fields: "upper" (1 above the mouth, 0 below) and "outer" (0 on the lining).
"""

from dataclasses import replace

import numpy as np

from ...core.mesh import Mesh, Outline, quads, smoothstep
from ...core.orientation import unit
from ...core.recording import Array
from . import lofting

# `template.py` explains the names and origins of these constants.

STOMION_MM = (7.0, 0.0, -1.5)  # where the lips meet in the midline
CORNER_MM = (-4.3, 25.0, -1.8)  # the left corner of the mouth
# The face's rows, which trace its profile from the stomion up over the nose, and down over the chin to the neck.
# Columns: x, z in the midline; x, z of a plain face without lips, nose or chin; the half width of those features; and z
# at the back of the head.
UPPER_PROFILE_MM = (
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
LOWER_PROFILE_MM = (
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
# The lips' inner surfaces in the midline, from the stomion to the gums: x, z.
UPPER_LINING_MM = ((7, -1.5), (3.8, -0.7), (2.0, 3), (1.7, 9), (1.2, 14.5), (-1.0, 18.5))
LOWER_LINING_MM = ((7, -1.5), (3.6, -2.1), (0, -4.4), (-2.8, -9.5), (-4.4, -15), (-6.0, -20.5), (-8.6, -24.5))
# The face seen from above at the level of the mouth, from the stomion to the ear: y, and depth behind the stomion.
PLAN_VIEW_MM = (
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
CORNER_CONTROL = 5  # the row of PLAN_VIEW_MM that is the corner of the mouth
VERMILION_ROWS = 4  # the rows of a profile up to the vermilion border
NOSTRIL_ROWS = (8, 9)  # the rows of the upper profile between which the nostril opens
STEPS = 3  # points from one row of a table to the next

# The parts of the midsagittal outlines that lie inside the head, as x and z: the roof of the nasal cavity from the
# nostril back, the floor of the nostril, and the flesh from the bottom of the neck to the chin.
INSIDE_NOSE_MM = ((21.5, 28.5), (22, 33.5), (17.5, 41.5), (9, 53), (-2, 61), (-25, 64), (-44, 66))
BEHIND_UPPER_LIP_MM = ((-3, 22), (1, 25.4), (7, 26), (13, 25.2))
INSIDE_NECK_MM = (
    (-63, -92), (-63.5, -80), (-61.5, -72), (-63.5, -66), (-62, -58), (-66, -47), (-60, -34), (-36, -26), (-22, -22.5),
    (-14, -25),
)  # fmt: skip
VERMILION_THICKNESS_MM = 2.2  # of its crescent in the midsagittal section
VERMILION_TAPER_EXPONENT = 0.7  # the lower it is, the blunter the crescent's ends

# How the lining changes from the midline to the corners, as fractions
LINING_DEPTH_TAPER = 0.35  # of its depth, that it loses
LINING_INWARD_TURN = 0.25  # of its depth, by which it turns towards the midline
LINING_HEIGHT_TAPER = 0.4  # of its height, that it loses

# The field "outer"
OUTER_RAMP_ROWS = (-2.5, 1)  # by rows from where the lips meet; the lining's are negative
OUTER_CORNER_MM = 7  # within this of a corner, the field rises to 1...
OUTER_CORNER_MIN = 0.7  # ...wherever it is above this already
OUTER_INSIDE_RAMP_X_MM = (0, 14)  # on the outlines inside the head

# The head's shape
BACK_X_MM = -115.0  # where the face's mesh ends
NECK_HALF_WIDTH_MM = 50
HEAD_WIDENING_MM = 19  # added to that towards the top
HEAD_WIDENING_RAMP_Z_MM, HEAD_WIDENING_RAMP_Y_MM = (-85, 60), (0, 50)
CHEEKBONE_FLATTENING = 0.45  # the fraction of its depth that the front of the face loses above the mouth
CHEEKBONE_RAMP_Z_MM = (5, 35)
BACK_HEIGHT_RAMP_Y_MM = (24, 48)  # a row passes from its height in front to that at the back of the head
LIP_RELIEF_EXPONENT = 0.95  # of a lip's parabolic fall to the side; that of the chin is higher by 1
CHIN_RELIEF_RAMP_MM = (12, 25)  # by height above or below the occlusal plane

# The nose is a ridge, with wings (alae) low down. Positions across it are fractions of its half width.
NOSE_RAMP_Z_MM = (16, 23)
NOSE_RIDGE_RADIUS = 0.5  # of its Gaussian
NOSE_SIDE_FRACTION = 0.15  # of the ridge's projection, that the sides have
NOSE_WING_FRACTION = 0.3  # added to that at the wings
NOSE_WING_RAMP_Z_MM = (42, 31)
NOSE_EDGE_EXPONENTS = (6, 1.3)  # a and b in (1 - across**a) ** b, by which the nose meets the cheek

# The philtrum's two ridges, which end in the Cupid's bow
PHILTRUM_Y_MM = 5
PHILTRUM_RADIUS_MM = 3.2  # of each ridge's Gaussian
PHILTRUM_PROJECTION_MM = 0.8
PHILTRUM_RAMP_Y_MM, PHILTRUM_LOWER_RAMP_Z_MM, PHILTRUM_UPPER_RAMP_Z_MM = (0, 2.5), (3, 7), (21, 15)
CUPIDS_BOW_Z_MM = 6.8  # the vermilion border
CUPIDS_BOW_RADIUS_MM = 3.5  # of its Gaussian in z
CUPIDS_BOW_RISE_MM = 1.2


def face_mesh() -> Mesh:
    """Returns the lower face with its lips just touching, and its midsagittal outlines."""
    upper, upper_index = _face_grid(UPPER_PROFILE_MM, UPPER_LINING_MM, 1)
    lower, lower_index = _face_grid(LOWER_PROFILE_MM, LOWER_LINING_MM, -1)
    lower_index = lower_index + len(upper.vertices)
    # In each grid, this is the row at which the lips meet; the lining's rows come before it.
    seam_rows = [(len(lining) - 1) * STEPS for lining in (UPPER_LINING_MM, LOWER_LINING_MM)]
    middle = upper_index.shape[1] // 2
    top, bottom = upper_index[:, middle], lower_index[:, middle]
    inner = [
        _inner_outline(INSIDE_NOSE_MM, 1),
        _inner_outline(BEHIND_UPPER_LIP_MM, 1),
        _inner_outline(INSIDE_NECK_MM, 0),
    ]
    mesh = Mesh.joined([upper, lower, *inner])
    nose, lip, neck = (outline.loop for outline in mesh.outlines)
    below_nostril, above_nostril = (seam_rows[0] + row * STEPS for row in NOSTRIL_ROWS)
    loops = [
        np.concatenate([top[above_nostril:], nose[::-1]]),
        np.concatenate([top[: below_nostril + 1], lip[::-1]]),
        np.concatenate([bottom, neck]),
    ]
    # Beyond the corners, the lower grid uses the upper grid's vertices.
    remap = np.arange(len(mesh.vertices))
    on_cheeks = np.abs(np.arange(upper_index.shape[1]) - middle) >= CORNER_CONTROL * STEPS
    remap[lower_index[seam_rows[1], on_cheeks]] = upper_index[seam_rows[0], on_cheeks]
    mesh = replace(mesh, faces=remap[mesh.faces], outlines=tuple(Outline("flesh section", loop) for loop in loops))
    mesh.fields["upper"][upper_index[seam_rows[0], on_cheeks]] = 0.5
    red = [
        line[start - STEPS : start + VERMILION_ROWS * STEPS + 1]
        for line, start in zip((top, bottom), seam_rows, strict=True)
    ]
    return Mesh.joined([mesh, _vermilion_outline(mesh.only(red[0]), 1), _vermilion_outline(mesh.only(red[1]), -1)])


def _vermilion_outline(edge: Mesh, up: int) -> Mesh:
    """Returns a crescent under the red of a lip, given that stretch of its midline."""
    count = len(edge.vertices)
    inward = unit(np.cross(np.gradient(edge.vertices, axis=0), (0, up, 0)))
    taper = np.abs(np.sin(np.linspace(0, np.pi, count)))[:, None] ** VERMILION_TAPER_EXPONENT
    inner = edge.at(edge.vertices + inward * VERMILION_THICKNESS_MM * taper)
    loop = np.concatenate([np.arange(count), np.arange(2 * count - 2, count, -1)])
    return replace(Mesh.joined([edge, inner]), outlines=(Outline("vermilion section", loop),))


def _inner_outline(points: tuple[tuple[float, float], ...], upper: float) -> Mesh:
    """Returns the part of a midsagittal outline that lies inside the head."""
    mesh = Mesh.outline("", lofting.open_spline(points))
    outer = smoothstep(mesh.vertices[:, 0], *OUTER_INSIDE_RAMP_X_MM)
    return replace(mesh, fields={"upper": np.full(len(mesh.vertices), upper, float), "outer": outer})


def _face_grid(
    rows: tuple[tuple[float, ...], ...], lining: tuple[tuple[float, float], ...], up: int
) -> tuple[Mesh, Array]:
    """Returns the grid above (`up` is 1) or below (-1) the mouth, and its (rows, columns) vertex indices.

    The rows run from the depth of the lining to the edge of the face.
    """
    plan = lofting.open_spline(np.concatenate([np.array(PLAN_VIEW_MM[1:2]) * [-1, 1], PLAN_VIEW_MM]), STEPS)[STEPS:]
    skin = _skin(lofting.open_spline(rows, STEPS), plan, up)
    inside = lofting.open_spline(lining, STEPS)[:0:-1] - lining[0]
    across = np.minimum(plan[:, 0] / CORNER_MM[1], 1)
    linings = skin[:1] + np.stack(
        np.broadcast_arrays(
            inside[:, :1] * (1 - LINING_DEPTH_TAPER * across**2),
            inside[:, :1] * LINING_INWARD_TURN * across**2,
            inside[:, 1:] * (1 - LINING_HEIGHT_TAPER * across**2),
        ),
        -1,
    )
    grid = lofting.add_mirror_image(np.concatenate([linings, skin]), 1)
    index = np.arange(grid[..., 0].size).reshape(grid.shape[:2])
    row, column = np.divmod(np.arange((len(grid) - 1) * (grid.shape[1] - 1)), grid.shape[1] - 1)
    row, on_lips = row - len(inside), np.abs(column + 0.5 - (len(plan) - 1)) < CORNER_CONTROL * STEPS
    tissues = np.where(row < -STEPS, "lining", np.where(on_lips & (row < VERMILION_ROWS * STEPS), "vermilion", "skin"))
    kept = on_lips | (row >= 0)
    outer = np.repeat(smoothstep(np.arange(-len(inside), len(skin)) / STEPS, *OUTER_RAMP_ROWS), grid.shape[1])
    near_corner = smoothstep(np.abs(grid[..., 1].ravel()), CORNER_MM[1] - OUTER_CORNER_MM, CORNER_MM[1])
    outer = np.maximum(outer, near_corner * (outer > OUTER_CORNER_MIN))
    fields = {"upper": np.full(index.size, up > 0, float), "outer": outer}
    mesh = Mesh(grid.reshape(-1, 3), quads(index)[kept], tissues[kept].astype(object), fields=fields)
    return mesh if up > 0 else mesh.flipped(), index


def _nose_relief(across: Array, height: Array) -> Array:
    """Returns the fraction of the nose's projection, from its ridge (`across` is 0) to the cheek (1)."""
    wings = NOSE_SIDE_FRACTION + NOSE_WING_FRACTION * smoothstep(height, *NOSE_WING_RAMP_Z_MM)
    to_cheek = (1 - across ** NOSE_EDGE_EXPONENTS[0]) ** NOSE_EDGE_EXPONENTS[1]
    return np.asarray(((1 - wings) * np.exp(-((across / NOSE_RIDGE_RADIUS) ** 2)) + wings) * to_cheek)


def _skin(rows: Array, plan: Array, up: int) -> Array:
    """Returns (rows, columns, 3) points of the left half of a plain face, with lips, nose and chin in relief on it."""
    middle_x, middle_z, plain_x, plain_z, feature_width, back_z = rows.T[..., None]
    width = NECK_HALF_WIDTH_MM + HEAD_WIDENING_MM * smoothstep(back_z, *HEAD_WIDENING_RAMP_Z_MM)
    backward = plan[:, 1] / plan[-1, 1]
    y = plan[:, 0] * (1 + (width / plan[-1, 0] - 1) * smoothstep(plan[:, 0], *HEAD_WIDENING_RAMP_Y_MM))
    # Cheekbones and the jaw's lower border make the face flatter above the mouth and sharper below.
    flattening = CHEEKBONE_FLATTENING * smoothstep(plain_z, *CHEEKBONE_RAMP_Z_MM) * (1 - backward) ** 2
    depth = backward * (plain_x - BACK_X_MM) * (1 - flattening)
    across = np.minimum(y / feature_width, 1)
    nose = smoothstep(middle_z, *NOSE_RAMP_Z_MM)
    exponent = LIP_RELIEF_EXPONENT + smoothstep(np.abs(middle_z), *CHIN_RELIEF_RAMP_MM)
    relief = (1 - nose) * (1 - across**2) ** exponent + nose * _nose_relief(across, middle_z)
    x = plain_x - depth + (middle_x - plain_x) * relief
    z = plain_z + (back_z - plain_z) * smoothstep(y, *BACK_HEIGHT_RAMP_Y_MM) + (middle_z - plain_z) * relief
    if up > 0:
        ridges = np.exp(-(((y - PHILTRUM_Y_MM) / PHILTRUM_RADIUS_MM) ** 2)) * smoothstep(y, *PHILTRUM_RAMP_Y_MM)
        above_lip, below_nose = (
            smoothstep(middle_z, *PHILTRUM_LOWER_RAMP_Z_MM),
            smoothstep(middle_z, *PHILTRUM_UPPER_RAMP_Z_MM),
        )
        x += PHILTRUM_PROJECTION_MM * ridges * above_lip * below_nose
        z += CUPIDS_BOW_RISE_MM * ridges * np.exp(-(((middle_z - CUPIDS_BOW_Z_MM) / CUPIDS_BOW_RADIUS_MM) ** 2))
    return np.stack([x, y, z], -1)
