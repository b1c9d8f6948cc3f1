"""Which way a face looks, from how its markers lie and move. Points are (frames, markers, 3) in mm, the head still."""

import numpy as np
from scipy.spatial import cKDTree

from ...core.orientation import perpendicular, unit
from ...core.recording import Array
from .components import moments

OUTERMOST = 40
LOPSIDED = 0.3  # the mismatch of a mirror image, over the half width, beyond which a plane says nothing
FLATTEST_MM = 1.0


def find(points: Array) -> tuple[Array, bool]:
    """The rotation whose rows are anterior, left and up, and whether the markers leave little doubt of it."""
    mean, scatter = moments(points)
    places, variances = mean.reshape(-1, 3), scatter.diagonal().reshape(-1, 3).sum(1)
    busiest = np.average(places, 0, variances)
    rough_up = unit(places.mean(0) - busiest)  # the mouth and chin are at the bottom
    main = np.linalg.eigh(scatter)[1][:, -1].reshape(-1, 3)
    across, middle, is_symmetric = _midplane(places, main, rough_up, busiest)
    up = rough_up - (rough_up @ across) * across
    up = unit(up) if np.linalg.norm(up) > 1e-6 else perpendicular(across)
    # A face is about upright, and curves back to both sides.
    sideways = np.square(places @ across - middle)
    for _ in range(8):
        forward = np.cross(across, up)
        design = np.column_stack([np.ones(len(places)), places @ up, sideways])
        _, lean, curve = np.linalg.lstsq(design, places @ forward, rcond=None)[0]
        up = unit(up + lean * forward)
    forward = np.cross(across, up) * (-1 if curve > 0 else 1)
    return np.array([forward, np.cross(up, forward), up]), is_symmetric and abs(curve) * sideways.max() > FLATTEST_MM


def _midplane(places: Array, main: Array, up: Array, busiest: Array) -> tuple[Array, float, bool]:
    """The normal and offset of the plane that mirrors the markers onto each other and that their main motion lies
    in; and whether it does mirror them, which it cannot with markers on half a face."""
    outer = places[np.argsort(-np.linalg.norm(places - places.mean(0), axis=1))[:OUTERMOST]]
    first, second = (outer[each] for each in np.triu_indices(len(outer), 1))
    apart = np.linalg.norm(first - second, axis=1) > 0
    stillest = np.linalg.eigh(main.T @ main)[1][:, 0]
    normals = np.concatenate([unit(first - second)[apart], [stillest]])
    offsets = np.sum(normals * np.concatenate([(first + second)[apart] / 2, [busiest]]), 1)
    tree = cKDTree(places)
    heights = normals @ places.T - offsets[:, None]
    distances, twins = tree.query(places - 2 * heights[..., None] * normals[:, None])
    mismatch = distances.mean(1) / np.maximum(np.abs(heights).mean(1), 1e-9)
    costs = 3 * np.minimum(mismatch, LOPSIDED) + np.linalg.norm(normals @ main.T, axis=1) + np.abs(normals @ up) / 2
    best = int(costs.argmin())
    if mismatch[best] >= LOPSIDED:
        return stillest, float(stillest @ busiest), False
    paired = twins[best][twins[best]] == np.arange(len(places))
    own, other = places[paired], places[twins[best][paired]]
    normal = unit(normals[best] + np.sign(heights[best, paired]) @ (own - other))
    return normal, float(np.median((own + other) / 2 @ normal)), True
