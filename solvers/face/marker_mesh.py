"""The mesh that the markers span."""

import itertools

import numpy as np
from scipy.spatial import Delaunay, QhullError

from ...core.recording import Array
from ...core.roles import MIDLINE_TONGUE
from .model import MarkerLayout

# The face is unrolled about a vertical axis that lies this far behind its front.
AXIS_BEHIND_MM = 90
# A triangle is dropped as a sliver if its height over its longest side is less than this.
MIN_TRIANGLE_ASPECT = 0.07
LIP_RING = ("upper_lip", "lip_left", "lower_lip", "lip_right", "upper_lip")


def triangulate_markers(layout: MarkerLayout) -> tuple[Array, Array]:
    """Returns (n, 3) triangles, which leave the mouth open, and all (k, 2) edges. EMA coils get only edges."""
    if layout.is_ema:
        tongue = [role for role in MIDLINE_TONGUE if role in layout.sites]
        pairs = [*itertools.pairwise(tongue), *itertools.pairwise(LIP_RING)]
        edges = [[layout.sites[role][0] for role in pair] for pair in pairs if set(pair) <= layout.sites.keys()]
        return np.zeros((0, 3), int), np.array(edges, int).reshape(-1, 2)
    triangles = _delaunay_triangles(layout)
    return triangles, np.unique(np.sort(triangles[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2), 1), axis=0)


def _delaunay_triangles(layout: MarkerLayout) -> Array:
    """Triangulates the markers in a cylindrical projection, without slivers or triangles that join the two lips."""
    x, y, z = layout.rest.T
    flat = np.column_stack([AXIS_BEHIND_MM * np.arctan2(y, x - x.max() + AXIS_BEHIND_MM), z])
    try:
        triangles = Delaunay(flat).simplices
    except QhullError:  # the markers lie in a line
        return np.zeros((0, 3), int)
    sides = flat[np.roll(triangles, -1, 1)] - flat[triangles]
    areas = sides[:, 0, 0] * sides[:, 1, 1] - sides[:, 0, 1] * sides[:, 1, 0]
    upper, lower = (np.isin(triangles, layout.sites.get(lip, [])).any(1) for lip in ("upper_lip", "lower_lip"))
    return np.asarray(
        triangles[(np.abs(areas) > MIN_TRIANGLE_ASPECT * np.square(sides).sum(2).max(1)) & ~(upper & lower)]
    )
