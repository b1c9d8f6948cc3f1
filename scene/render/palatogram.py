"""Virtual electropalatography (EPG): 62 electrodes laid out as on a Reading palate, and which the tongue touches."""

from typing import Any

import numpy as np
from mathutils.bvhtree import BVHTree

from ...core.recording import Array
from ...solvers.analysis.contours import plane_contours
from ..mouth.sampler import Sampler

# The rows, as fractions of the palate's length from the front. The first four are twice as close as the last four.
ROW_FRACTIONS = 0.1 + 0.88 * np.array([0, 1, 2, 3, 4.5, 6.5, 8.5, 10.5]) / 10.5
ELECTRODES_PER_ROW = (6, 8, 8, 8, 8, 8, 8, 8)
WIDTH_FRACTION = 0.86  # of the palate's width at each row
CONTACT_DISTANCE_MM = 1.0


def place_electrodes(sampler: Sampler) -> Array:
    """Returns the (62, 3) electrodes on the palate in head-frame mm, or fewer where a scanned palate has holes."""
    vertices, triangles = sampler.points("Palate"), sampler.triangles("Palate")
    palate, hits = _bvh_tree(vertices, triangles), []
    # An EPG palate ends behind the last tooth.
    teeth = sampler.vertices_of("Maxilla", "enamel")
    last_tooth = sampler.points("Maxilla")[teeth if len(teeth) else slice(None), 0].min()
    ends = vertices[:, 0].max(), max(vertices[:, 0].min(), last_tooth)
    for fraction, count in zip(ROW_FRACTIONS, ELECTRODES_PER_ROW, strict=True):
        x = float(np.interp(fraction, (0, 1), ends))
        if lines := plane_contours(vertices, triangles, 0, x):
            across = np.concatenate(lines)[:, 1]
            centre, half_width = (across.max() + across.min()) / 2, np.ptp(across) / 2
            for y in centre + half_width * WIDTH_FRACTION * np.linspace(1, -1, count):
                hits.append(palate.ray_cast((x, y, vertices[:, 2].min() - 1), (0, 0, 1))[0])
    return np.array([point for point in hits if point is not None]).reshape(-1, 3)


def contact_pattern(sampler: Sampler, electrodes: Array) -> Array:
    """Returns, for each electrode, whether it is within CONTACT_DISTANCE_MM of the tongue or inside it."""
    tongue = _bvh_tree(sampler.points("Tongue"), sampler.triangles("Tongue"))
    nearest = [tongue.find_nearest(point) for point in electrodes]
    return np.array(
        [
            distance <= CONTACT_DISTANCE_MM or (point - np.array(location)) @ np.array(normal) < -distance / 2
            for point, (location, normal, _, distance) in zip(electrodes, nearest, strict=True)
        ],
        bool,
    )


def _bvh_tree(vertices: Array, triangles: Array) -> Any:
    return BVHTree.FromPolygons(vertices.tolist(), triangles.tolist(), all_triangles=True)
