"""Which way a face looks, from how its markers lie and move. Points are (frames, markers, 3) in mm, the head still."""

import numpy as np
from scipy.spatial import cKDTree

from ...core.orientation import perpendicular, unit
from ...core.recording import Array
from .components import mean_and_scatter

# Pairs among this many of the outermost markers propose planes of symmetry.
OUTER_MARKER_COUNT = 40
# A plane is no plane of symmetry if the mirror image misses by more than this fraction of the half width.
MAX_MIRROR_MISMATCH = 0.3
# A face must curve back by this much at its sides, or its front cannot be told from its back.
MIN_FACE_DEPTH_MM = 1.0


def estimate_face_axes(points: Array) -> tuple[Array, bool]:
    """Returns the rotation whose rows are anterior, left and up, and whether the markers leave little doubt of it."""
    mean, scatter = mean_and_scatter(points)
    positions, variances = mean.reshape(-1, 3), scatter.diagonal().reshape(-1, 3).sum(1)
    motion_centre = np.average(positions, 0, variances)
    rough_up = unit(positions.mean(0) - motion_centre)  # the mouth and chin are at the bottom
    first_component = np.linalg.eigh(scatter)[1][:, -1].reshape(-1, 3)
    lateral, plane_offset, is_symmetric = _symmetry_plane(positions, first_component, rough_up, motion_centre)
    up = rough_up - (rough_up @ lateral) * lateral
    up = unit(up) if np.linalg.norm(up) > 1e-6 else perpendicular(lateral)
    # A face is about upright, and curves back to both sides.
    sideways = np.square(positions @ lateral - plane_offset)
    for _ in range(8):
        forward = np.cross(lateral, up)
        design = np.column_stack([np.ones(len(positions)), positions @ up, sideways])
        _, lean, curvature = np.linalg.lstsq(design, positions @ forward, rcond=None)[0]
        up = unit(up + lean * forward)
    forward = np.cross(lateral, up) * (-1 if curvature > 0 else 1)
    return np.array([forward, np.cross(up, forward), up]), is_symmetric and abs(
        curvature
    ) * sideways.max() > MIN_FACE_DEPTH_MM


def _symmetry_plane(
    positions: Array, first_component: Array, up: Array, motion_centre: Array
) -> tuple[Array, float, bool]:
    """Returns the normal and offset of the midsagittal plane, and whether the markers are symmetric about it.

    The plane mirrors the markers onto each other, and contains their first principal component of motion. With markers
    on half a face, only the motion is used.
    """
    outer = positions[np.argsort(-np.linalg.norm(positions - positions.mean(0), axis=1))[:OUTER_MARKER_COUNT]]
    first, second = (outer[indices] for indices in np.triu_indices(len(outer), 1))
    are_distinct = np.linalg.norm(first - second, axis=1) > 0
    least_motion_axis = np.linalg.eigh(first_component.T @ first_component)[1][:, 0]
    normals = np.concatenate([unit(first - second)[are_distinct], [least_motion_axis]])
    offsets = np.sum(normals * np.concatenate([(first + second)[are_distinct] / 2, [motion_centre]]), 1)
    tree = cKDTree(positions)
    signed_distances = normals @ positions.T - offsets[:, None]
    distances, twins = tree.query(positions - 2 * signed_distances[..., None] * normals[:, None])
    mismatch = distances.mean(1) / np.maximum(np.abs(signed_distances).mean(1), 1e-9)
    costs = (
        3 * np.minimum(mismatch, MAX_MIRROR_MISMATCH)
        + np.linalg.norm(normals @ first_component.T, axis=1)
        + np.abs(normals @ up) / 2
    )
    best = int(costs.argmin())
    if mismatch[best] >= MAX_MIRROR_MISMATCH:
        return least_motion_axis, float(least_motion_axis @ motion_centre), False
    paired = twins[best][twins[best]] == np.arange(len(positions))
    originals, counterparts = positions[paired], positions[twins[best][paired]]
    normal = unit(normals[best] + np.sign(signed_distances[best, paired]) @ (originals - counterparts))
    return normal, float(np.median((originals + counterparts) / 2 @ normal)), True
