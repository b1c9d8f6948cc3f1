"""The lips and the inner cheeks: concentric rings round the mouth, as its sphincter (orbicularis oris) runs.

The rings lead from the depth of the vestibule, between cheek and gum, out through the mouth and over the vermilion to
the face. Arrays here hold the left half, as (rings, spokes, 3): the first spoke is the upper midline, the middle one
passes through the corner of the mouth, and the last is the lower midline.
"""

import numpy as np

from ...core.mesh import smoothstep
from ...core.recording import Array
from . import lofting

# `template.py` explains the names and origins of these constants.

STOMION_MM = (7.0, 0.0, 0.5)  # where the lips meet in the midline [adult]
CORNER_MM = (-4.6, 24.5, 0.0)  # the left corner of the mouth, or cheilion [adult]
# The rings of the lips' free edge. Columns: x, z of the upper lip in the midline; the same of the lower lip; x, y at
# the corner; and the exponent of the height's fall to the corner, where 0.5 gives an ellipse and 1 a pointed lens.
RINGS_MM = (
    (2.9, 3.2, 1.0, -2.8, -8.6, 23.4, 0.5),
    (4.6, 0.9, 4.0, 0.0, -6.5, 24.1, 0.5),
    (7.0, 0.35, 7.0, 0.65, -4.6, 24.5, 0.3),  # the seam, where the lips overlap a little, so that they seal
    (9.4, 1.3, 9.2, -0.6, -4.1, 24.8, 0.55),
    (11.4, 3.6, 10.6, -3.5, -3.8, 25.1, 0.65),
    (12.4, 6.2, 10.3, -6.9, -3.7, 25.4, 0.75),
    (12.4, 8.0, 8.6, -9.6, -3.7, 25.7, 0.8),  # the vermilion border
)
SEAM_CONTROL = 2  # the row of RINGS_MM that is the seam
RING_STEPS = 2  # rings from one row of that table to the next
LINING_RINGS, SKIN_RINGS = 8, 7
SEAM_RING = LINING_RINGS + SEAM_CONTROL * RING_STEPS
BORDER_RING = LINING_RINGS + (len(RINGS_MM) - 1) * RING_STEPS
WET_LINE_RING = SEAM_RING - RING_STEPS  # the vermilion gives way to the lining here

# The upper lip's tubercle, which bends the seam down in the middle and up beside it
TUBERCLE_DROP_MM, TUBERCLE_RADIUS_MM = 0.5, 5
# The philtrum's two ridges, which end in the peaks of the Cupid's bow
PHILTRUM_Y_MM, PHILTRUM_RADIUS_MM, PHILTRUM_PROJECTION_MM = 5.2, 3.4, 0.8
PHILTRUM_LOWER_RAMP_Z_MM, PHILTRUM_UPPER_RAMP_Z_MM = (4, 9), (21, 13)
CUPIDS_BOW_RISE_MM, CUPIDS_BOW_RADIUS_MM = 1.3, 4.0  # the radius is of its Gaussian in z, about the border

# The vestibule's outer wall, in cylindrical coordinates about the centre of the dental arches. A bearing of 0 is
# straight ahead. The table holds the radius, with a row for each height and a column for each bearing.
ARCH_CENTRE_X_MM = -32
WALL_BEARINGS_DEG = (0, 35, 62, 90, 110, 130)
WALL_HEIGHTS_MM = (-24, -15, -7, 2, 12, 19)
WALL_RADII_MM = (
    (24.0, 24.5, 27.0, 32.0, 37.0, 33),
    (28.4, 28.5, 29.5, 34.0, 39.0, 34),
    (30.2, 31.0, 31.5, 34.0, 39.0, 34),
    (34.2, 34.4, 32.5, 34.0, 39.0, 34),
    (33.9, 34.0, 32.0, 34.0, 38.5, 34),
    (31.2, 30.5, 28.0, 30.0, 35.0, 33),
)
REAR_SPOKE_FRACTION = 0.25  # of all spokes: these end behind the molars, and the others in the fold at the gums


def lip_rings(rim: Array, rim_normals: Array) -> Array:
    """Returns the rings up to, but without, the face's `rim`, which has an odd number of points."""
    edge = _free_edge(len(rim))
    rings = np.concatenate([_lining(edge[0]), edge, _skin(edge[-1], rim, rim_normals)])
    x, y, z = np.moveaxis(rings[SEAM_RING:], -1, 0)
    ridges = np.exp(-(((y - PHILTRUM_Y_MM) / PHILTRUM_RADIUS_MM) ** 2))
    ridges += np.exp(-(((y + PHILTRUM_Y_MM) / PHILTRUM_RADIUS_MM) ** 2))
    height = smoothstep(z, *PHILTRUM_LOWER_RAMP_Z_MM) * smoothstep(z, *PHILTRUM_UPPER_RAMP_Z_MM)
    x += PHILTRUM_PROJECTION_MM * ridges * height
    z += CUPIDS_BOW_RISE_MM * ridges * np.exp(-(((z - RINGS_MM[-1][1]) / CUPIDS_BOW_RADIUS_MM) ** 2))
    return rings


def _free_edge(spokes: int) -> Array:
    """Returns the rings from the wet side of the lips to the vermilion border. From above, each is a parabola."""
    rings = lofting.open_spline(RINGS_MM, RING_STEPS)
    upper_x, upper_z, lower_x, lower_z, corner_x, corner_y, exponent = rings.T[..., None]
    angles = np.linspace(0, np.pi, spokes)
    is_upper, central = angles < np.pi / 2, np.cos(angles) ** 2
    y = corner_y * np.sin(angles)
    x = corner_x + (np.where(is_upper, upper_x, lower_x) - corner_x) * central
    seam = CORNER_MM[2] + (STOMION_MM[2] + TUBERCLE_DROP_MM - CORNER_MM[2]) * central
    seam = seam - TUBERCLE_DROP_MM * np.exp(-((y / TUBERCLE_RADIUS_MM) ** 2))
    return np.stack([x, y, seam + (np.where(is_upper, upper_z, lower_z) - STOMION_MM[2]) * central**exponent], -1)


def _skin(border: Array, rim: Array, normals: Array) -> Array:
    """Returns the rings between the vermilion border and the face, on quadratic Bézier curves that meet it smoothly."""
    chord = border - rim
    control = rim + (chord - normals * (chord * normals).sum(1, keepdims=True)) / 2
    t = (np.arange(1, SKIN_RINGS + 1) / (SKIN_RINGS + 1))[:, None, None] ** 1.25  # closer together at the border
    return np.asarray((1 - t) ** 2 * border + 2 * t * (1 - t) * control + t**2 * rim)


def _wall_radii(bearings: Array, heights: Array) -> Array:
    """Returns the vestibule's radius in mm at bearings in radians and heights in mm, which have the same shape."""
    rows = np.interp(heights.ravel(), WALL_HEIGHTS_MM, range(len(WALL_HEIGHTS_MM)))
    columns = np.interp(np.degrees(bearings).ravel(), WALL_BEARINGS_DEG, range(len(WALL_BEARINGS_DEG)))
    by_column = lofting.catmull_rom(np.eye(len(WALL_BEARINGS_DEG)), columns)
    return np.asarray((lofting.catmull_rom(WALL_RADII_MM, rows) * by_column).sum(1).reshape(heights.shape))


def _lining(edge: Array) -> Array:
    """Returns the rings from the depth of the vestibule to the lips' wet `edge`, without that edge."""
    x, y, z = edge.T - np.array([[ARCH_CENTRE_X_MM], [0], [0]])
    bearing, along = np.arctan2(y, x), np.linspace(-1, 1, len(edge))
    rear = np.radians(WALL_BEARINGS_DEG[-1]) * np.minimum((1 - np.abs(along)) / (1 - REAR_SPOKE_FRACTION), 1)
    fold = np.interp(along / REAR_SPOKE_FRACTION, (-1, 0, 1), (WALL_HEIGHTS_MM[-1], 0, WALL_HEIGHTS_MM[0]))
    t = (np.arange(LINING_RINGS, 0, -1) / LINING_RINGS)[:, None] ** 1.2  # closer together at the edge
    bearings, heights = bearing + t * (rear - bearing), z + t * (fold - z)
    radii = _wall_radii(bearings, heights) + (np.hypot(x, y) - _wall_radii(bearing, z)) * (1 - t) ** 6
    return np.stack([ARCH_CENTRE_X_MM + radii * np.cos(bearings), radii * np.sin(bearings), heights], -1)
