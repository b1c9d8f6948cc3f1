"""A virtual electropalatogram: 62 points on the palate, as on a Reading palate, and which the tongue touches."""

from typing import Any

import numpy as np
from mathutils.bvhtree import BVHTree

from ...core.recording import Array
from ...solvers.analysis.contours import contours
from ..mouth.sampler import Sampler

# From the front of the palate to its back; the first four rows are twice as close as the others.
ROWS = 0.1 + 0.88 * np.array([0, 1, 2, 3, 4.5, 6.5, 8.5, 10.5]) / 10.5
COLUMNS, WIDTH_USED, TOUCHING_MM = (6, 8, 8, 8, 8, 8, 8, 8), 0.86, 1.0


def placed(sampler: Sampler) -> Array:
    """(62, 3) in head-frame mm; fewer where a scanned palate has holes."""
    vertices, triangles = sampler.points("Palate"), sampler.triangles("Palate")
    palate, found = _tree(vertices, triangles), []
    # Such a palate ends behind the last tooth.
    ends = vertices[:, 0].max(), max(vertices[:, 0].min(), sampler.points("Maxilla")[:, 0].min())
    for share, count in zip(ROWS, COLUMNS, strict=True):
        x = float(np.interp(share, (0, 1), ends))
        if lines := contours(vertices, triangles, 0, x):
            across = np.concatenate(lines)[:, 1]
            middle, half = (across.max() + across.min()) / 2, np.ptp(across) / 2
            for y in middle + half * WIDTH_USED * np.linspace(1, -1, count):
                found.append(palate.ray_cast((x, y, vertices[:, 2].min() - 1), (0, 0, 1))[0])
    return np.array([point for point in found if point is not None]).reshape(-1, 3)


def touched(sampler: Sampler, electrodes: Array) -> Array:
    """Near the tongue, or in it."""
    tongue = _tree(sampler.points("Tongue"), sampler.triangles("Tongue"))
    nearest = [tongue.find_nearest(point) for point in electrodes]
    return np.array(
        [
            distance <= TOUCHING_MM or (point - np.array(place)) @ np.array(normal) < -distance / 2
            for point, (place, normal, _, distance) in zip(electrodes, nearest, strict=True)
        ],
        bool,
    )


def _tree(vertices: Array, triangles: Array) -> Any:
    return BVHTree.FromPolygons(vertices.tolist(), triangles.tolist(), all_triangles=True)
