"""The lower face: a grid whose rows run from the midline back to the ears, with the lips' rings set into a hole in it.

Fields: "upper" is 1 above the mouth and 0 below it. "from_seam" is the distance in mm over the surface from where the
lips meet, which is negative inside the mouth. "outer" is 0 on the lining and 1 on the skin.
"""

from dataclasses import replace

import numpy as np
from scipy.ndimage import map_coordinates

from ...core.mesh import Mesh, Outline, arc_lengths, quads, smoothstep
from ...core.orientation import unit
from ...core.recording import Array
from . import lips, lofting

# `template.py` explains the names and origins of these constants.

# The face's rows, which trace its profile from the bridge of the nose, over the chin, to the neck. Columns: x, z in the
# midline; x, z of a plain face without nose or chin; the half width of those features; and z at the back of the head.
PROFILE_MM = (
    (8.5, 66.0, -4.0, 66, 12, 66),
    (14.0, 56.0, -0.3, 56, 13, 56),
    (20.6, 45.5, 2.6, 45.5, 15, 46),
    (25.3, 37.8, 4.4, 38, 17, 38.5),
    (26.3, 32.0, 5.4, 32.5, 18.5, 33.5),  # tip of the nose
    (22.8, 26.9, 6.1, 28, 18.5, 29),
    (16.4, 24.2, 6.6, 24.8, 19, 25),
    (11.4, 22.0, 7.0, 21.8, 22, 21.5),  # under the nose
    (9.8, 18.0, 7.3, 18, 26, 18),  # the top of the hole
    (9.2, 9.0, 7.5, 9, 28, 9),
    (7.6, 0.0, 7.2, 0, 28, 0),
    (4.6, -10.0, 6.0, -10, 28, -9.5),
    (2.8, -20.0, 4.0, -20, 28, -19),  # the bottom of the hole, in the fold under the lip
    (3.0, -25.5, 2.6, -25.5, 28, -24),
    (4.2, -32.0, 0.9, -32, 28, -29),
    (4.5, -39.0, -1.2, -39, 28, -35),  # chin
    (2.2, -47.0, -4.2, -46, 28, -41),
    (-4.0, -53.0, -9.0, -51.5, 28, -46),
    (-14.0, -55.8, -17, -55, 28, -51),
    (-29.0, -57.5, -29, -57.5, 28, -56),
    (-43.0, -60.5, -43, -60.5, 28, -62),
    (-51.0, -67.5, -51, -67.5, 28, -69),
    (-53.5, -78.0, -53.5, -78, 28, -79),
    (-55.0, -92.0, -55, -92, 28, -92),
)
# The face seen from above at the level of the mouth, from the midline to the ear: y, and depth behind the midline.
PLAN_VIEW_MM = (
    (0, 0), (5, 0.4), (10, 1.7), (15, 3.9), (21, 7.4), (28, 12.4), (37, 20), (46, 31.5), (54, 49), (60, 79), (62, 122),
)  # fmt: skip
HOLE_ROWS, HOLE_COLUMN = (8, 12), 6  # in those two tables
NOSTRIL_ROWS = (5, 6)  # the rows of the profile between which the nostril opens
NOSTRIL_CENTRE, NOSTRIL_RADIUS = (17, 5), 2  # in rows and columns of the grid
NOSTRIL_DEPTH_MM = 2.5
STEPS = 3  # points from one row of a table to the next

# The parts of the midsagittal outlines that lie inside the head, as x and z: the roof of the nasal cavity from the
# nostril back, the floor of the nostril, and the flesh from the bottom of the neck to the chin.
INSIDE_NOSE_MM = ((20.3, 28.2), (18, 32), (12, 37.5), (2, 42), (-14, 44.8), (-32, 46), (-48, 45.85))
ABOVE_NOSE_MM = ((-45.2, 50), (-44.2, 55), (-42.2, 66))  # from that roof straight up, along the pharynx's outline
BEHIND_UPPER_LIP_MM = ((-3, 22), (-1, 25.2), (6, 25.9), (12, 25.9), (15.6, 25.3))
INSIDE_NECK_MM = (
    (-63, -92), (-63.5, -80), (-61.5, -72), (-63.5, -66), (-62, -58), (-62.5, -48), (-53, -37), (-36, -25), (-22, -21),
    (-14, -24),
)  # fmt: skip
VERMILION_THICKNESS_MM = 2.2  # of its crescent in the midsagittal section
VERMILION_TAPER_EXPONENT = 0.7  # the lower it is, the blunter the crescent's ends

SMOOTHING_PASSES, SMOOTHING_RAMP_MM = 20, (26, 14)  # by distance from the corner of the mouth

OUTER_RAMP_MM = (-9, 3)  # the field "outer", by the field "from_seam"
OUTER_INSIDE_RAMP_X_MM = (0, 14)  # the same on the outlines inside the head
FAR_FROM_SEAM_MM = 100.0  # the field "from_seam" outside the rings, and its negative inside the head

# The head's shape
BACK_X_MM = -115.0  # where the face's mesh ends
NECK_HALF_WIDTH_MM = 57
HEAD_WIDENING_MM = 11  # added to that towards the top
HEAD_WIDENING_RAMP_Z_MM, HEAD_WIDENING_RAMP_Y_MM = (-85, 60), (0, 50)
CHEEKBONE_FLATTENING = 0.45  # the fraction of its depth that the front of the face loses above the mouth
CHEEKBONE_RAMP_Z_MM = (0, 40)
BACK_HEIGHT_RAMP_Y_MM = (24, 48)  # a row passes from its height in front to that at the back of the head

# The nose is a ridge, with wings (alae) low down. Positions across it are fractions of its half width.
NOSE_RAMP_Z_MM = (18, 24.5)
NOSE_RIDGE_RADIUS = 0.5  # of its Gaussian
NOSE_SIDE_FRACTION = 0.15  # of the ridge's projection, that the sides have
NOSE_WING_FRACTION = 0.42  # added to that at the wings
NOSE_WING_RAMP_Z_MM = (43, 32)
NOSE_EDGE_EXPONENTS = (4, 0.9)  # a and b in (1 - across**a) ** b, by which the nose meets the cheek


def face_mesh() -> Mesh:
    """Returns the lower face with its lips just touching, and its midsagittal outlines."""
    half, upper_line, lower_line = _left_half()
    face = _with_mirror_image(_smoothed_beside_corner(half))
    inner = [
        _inner_outline(np.concatenate([lofting.open_spline(INSIDE_NOSE_MM), ABOVE_NOSE_MM]), 1),
        _inner_outline(lofting.open_spline(BEHIND_UPPER_LIP_MM), 1),
        _inner_outline(lofting.open_spline(INSIDE_NECK_MM), 0),
    ]
    mesh = Mesh.joined([face, *inner])
    nose, lip, neck = (outline.loop for outline in mesh.outlines)
    above_nostril, below_nostril = (len(upper_line) - 1 - row * STEPS for row in NOSTRIL_ROWS)
    loops = [
        np.concatenate([upper_line[above_nostril:], nose[::-1]]),
        np.concatenate([upper_line[: below_nostril + 1], lip[::-1]]),
        np.concatenate([lower_line, neck]),
    ]
    mesh = replace(mesh, outlines=tuple(Outline("flesh section", loop) for loop in loops))
    red = slice(lips.WET_LINE_RING, lips.BORDER_RING + 1)
    crescents = [_vermilion_outline(mesh.only(line[red]), up) for line, up in ((upper_line, 1), (lower_line, -1))]
    return Mesh.joined([mesh, *crescents])


def _left_half() -> tuple[Mesh, Array, Array]:
    """Returns the left half of the face, and its vertices in the midline from each lip's lining outwards."""
    plan = lofting.open_spline(np.concatenate([np.array(PLAN_VIEW_MM[1:2]) * [-1, 1], PLAN_VIEW_MM]), STEPS)[STEPS:]
    grid = _skin(lofting.open_spline(PROFILE_MM, STEPS), plan)
    grid, in_nostril = _with_nostril(grid)
    index = np.arange(grid[..., 0].size).reshape(grid.shape[:2])
    (top, bottom), side = np.multiply(HOLE_ROWS, STEPS), HOLE_COLUMN * STEPS
    rim = np.concatenate([index[top, :side], index[top:bottom, side], index[bottom, side::-1]])
    normals = unit(np.cross(np.gradient(grid, axis=0), np.gradient(grid, axis=1)))
    normals[:, 0, 1] = 0
    rings = lips.lip_rings(grid.reshape(-1, 3)[rim], unit(normals.reshape(-1, 3)[rim]))
    ring_index = index.size + np.arange(rings[..., 0].size).reshape(rings.shape[:2])

    row, column = np.divmod(np.arange(len(quads(index))), len(plan) - 1)
    is_kept = (row < top) | (row >= bottom) | (column >= side)
    ring = np.repeat(np.arange(len(rings)), len(rim) - 1)
    tissues = np.select([ring < lips.WET_LINE_RING, ring < lips.BORDER_RING], ["lining", "vermilion"], "skin")
    along_spokes = np.column_stack([arc_lengths(spoke) for spoke in rings.swapaxes(0, 1)])
    from_seam = np.append(np.full(index.size, FAR_FROM_SEAM_MM), along_spokes - along_spokes[lips.SEAM_RING])
    is_upper = np.append(
        (top + bottom) // 2 - index // len(plan), np.tile(len(rim) // 2 - np.arange(len(rim)), len(rings))
    )
    mesh = Mesh(
        np.concatenate([grid.reshape(-1, 3), rings.reshape(-1, 3)]),
        np.concatenate([quads(index)[is_kept, ::-1], quads(np.vstack([ring_index, rim]))]),
        np.concatenate([np.where(in_nostril.ravel()[quads(index)[is_kept]].all(1), "nostril", "skin"), tissues]).astype(
            object
        ),
        fields={
            "upper": (np.sign(is_upper) + 1) / 2,
            "from_seam": from_seam,
            "outer": smoothstep(from_seam, *OUTER_RAMP_MM),
        },
    )
    return mesh, np.append(ring_index[:, 0], index[top::-1, 0]), np.append(ring_index[:, -1], index[bottom:, 0])


def _with_nostril(grid: Array) -> tuple[Array, Array]:
    """Returns the grid with a square of it drawn into a disc and hollowed, and which of its points are in that disc."""
    places = np.indices(grid.shape[:2]) - np.array(NOSTRIL_CENTRE)[:, None, None]
    square = np.abs(places).max(0)
    is_inside = square <= NOSTRIL_RADIUS
    rounded = places * np.where(is_inside, square / np.maximum(np.hypot(*places), 1), 1)
    rounded += np.array(NOSTRIL_CENTRE)[:, None, None]
    grid = np.stack([map_coordinates(axis, rounded, order=1, mode="nearest") for axis in np.moveaxis(grid, -1, 0)], -1)
    grid[..., 2] += NOSTRIL_DEPTH_MM * (1 - (square / NOSTRIL_RADIUS) ** 2).clip(0)
    return grid, is_inside


def _smoothed_beside_corner(half: Mesh) -> Mesh:
    """Returns the half face after Laplacian smoothing of the skin where the spokes fan out, or they would crease it."""
    points, (start, end) = half.vertices.copy(), np.stack([half.faces, np.roll(half.faces, 1, 1)]).reshape(2, -1)
    share = smoothstep(np.linalg.norm(points - lips.CORNER_MM, axis=1), *SMOOTHING_RAMP_MM)
    share[half.faces[half.tissues != "skin"]] = 0
    counts = np.maximum(np.bincount(start, minlength=len(points)), 1)
    for _ in range(SMOOTHING_PASSES):
        pull = np.column_stack([np.bincount(start, axis[end] - axis[start], len(points)) for axis in points.T])
        points += (share / counts / 2)[:, None] * pull
    return half.at(points)


def _with_mirror_image(half: Mesh) -> Mesh:
    """Returns the whole of a mesh whose left `half` is given. The two halves share the vertices in the midline."""
    count = len(half.vertices)
    whole = Mesh.joined([half, half.at(half.vertices * [1, -1, 1]).flipped()])
    own = np.arange(count)
    shared = np.append(own, np.where(np.abs(half.vertices[:, 1]) < lofting.MIDLINE_TOLERANCE_MM, own, own + count))
    return replace(whole, faces=shared[whole.faces])


def _vermilion_outline(edge: Mesh, up: int) -> Mesh:
    """Returns a crescent under the red of a lip, given that stretch of its midline."""
    count = len(edge.vertices)
    inward = unit(np.cross(np.gradient(edge.vertices, axis=0), (0, up, 0)))
    taper = np.abs(np.sin(np.linspace(0, np.pi, count)))[:, None] ** VERMILION_TAPER_EXPONENT
    inner = edge.at(edge.vertices + inward * VERMILION_THICKNESS_MM * taper)
    loop = np.concatenate([np.arange(count), np.arange(2 * count - 2, count, -1)])
    return replace(Mesh.joined([edge, inner]), outlines=(Outline("vermilion section", loop),))


def _inner_outline(points: Array, upper: float) -> Mesh:
    """Returns the part of a midsagittal outline that lies inside the head."""
    mesh = Mesh.outline("", points)
    x = mesh.vertices[:, 0]
    fields = {"upper": np.full_like(x, upper), "from_seam": np.full_like(x, -FAR_FROM_SEAM_MM)}
    return replace(mesh, fields=fields | {"outer": smoothstep(x, *OUTER_INSIDE_RAMP_X_MM)})


def _nose_relief(across: Array, height: Array) -> Array:
    """Returns the fraction of the nose's projection, from its ridge (`across` is 0) to the cheek (1)."""
    wings = NOSE_SIDE_FRACTION + NOSE_WING_FRACTION * smoothstep(height, *NOSE_WING_RAMP_Z_MM)
    to_cheek = (1 - across ** NOSE_EDGE_EXPONENTS[0]) ** NOSE_EDGE_EXPONENTS[1]
    return np.asarray(((1 - wings) * np.exp(-((across / NOSE_RIDGE_RADIUS) ** 2)) + wings) * to_cheek)


def _skin(rows: Array, plan: Array) -> Array:
    """Returns (rows, columns, 3) points of the left half of a plain face, with nose and chin in relief on it."""
    middle_x, middle_z, plain_x, plain_z, feature_width, back_z = rows.T[..., None]
    width = NECK_HALF_WIDTH_MM + HEAD_WIDENING_MM * smoothstep(back_z, *HEAD_WIDENING_RAMP_Z_MM)
    backward = plan[:, 1] / plan[-1, 1]
    y = plan[:, 0] * (1 + (width / plan[-1, 0] - 1) * smoothstep(plan[:, 0], *HEAD_WIDENING_RAMP_Y_MM))
    # Cheekbones and the jaw's lower border make the face flatter above the mouth and sharper below.
    flattening = CHEEKBONE_FLATTENING * smoothstep(plain_z, *CHEEKBONE_RAMP_Z_MM) * (1 - backward) ** 2
    depth = backward * (plain_x - BACK_X_MM) * (1 - flattening)
    across = np.minimum(y / feature_width, 1)
    nose = smoothstep(middle_z, *NOSE_RAMP_Z_MM)
    relief = (1 - nose) * (1 - across**2) ** 2 + nose * _nose_relief(across, middle_z)
    x = plain_x - depth + (middle_x - plain_x) * relief
    z = plain_z + (back_z - plain_z) * smoothstep(y, *BACK_HEIGHT_RAMP_Y_MM) + (middle_z - plain_z) * relief
    return np.stack([x, y, z], -1)
