"""The mesh that the markers span."""

import itertools

import numpy as np
from scipy.spatial import Delaunay, QhullError

from ...core.recording import Array
from ...core.roles import MIDLINE_TONGUE
from .model import Layout

AXIS_BEHIND_MM = 90  # from the front of the face to the upright axis about which it is unrolled
SLIVER = 0.07  # a triangle's height over its longest side
LIP_RING = ("upper_lip", "lip_left", "lower_lip", "lip_right", "upper_lip")


def spanned(layout: Layout) -> tuple[Array, Array]:
    """(n, 3) triangles, which leave the mouth open, and all (k, 2) edges. Coils have edges only."""
    if layout.is_ema:
        tongue = [role for role in MIDLINE_TONGUE if role in layout.sites]
        pairs = [*itertools.pairwise(tongue), *itertools.pairwise(LIP_RING)]
        edges = [[layout.sites[role][0] for role in pair] for pair in pairs if set(pair) <= layout.sites.keys()]
        return np.zeros((0, 3), int), np.array(edges, int).reshape(-1, 2)
    triangles = _triangles(layout)
    return triangles, np.unique(np.sort(triangles[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2), 1), axis=0)


def _triangles(layout: Layout) -> Array:
    x, y, z = layout.rest.T
    flat = np.column_stack([AXIS_BEHIND_MM * np.arctan2(y, x - x.max() + AXIS_BEHIND_MM), z])
    try:
        triangles = Delaunay(flat).simplices
    except QhullError:  # the markers lie in a line
        return np.zeros((0, 3), int)
    sides = flat[np.roll(triangles, -1, 1)] - flat[triangles]
    areas = sides[:, 0, 0] * sides[:, 1, 1] - sides[:, 0, 1] * sides[:, 1, 0]
    upper, lower = (np.isin(triangles, layout.sites.get(lip, [])).any(1) for lip in ("upper_lip", "lower_lip"))
    return np.asarray(triangles[(np.abs(areas) > SLIVER * np.square(sides).sum(2).max(1)) & ~(upper & lower)])
