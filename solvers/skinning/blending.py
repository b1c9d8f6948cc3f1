"""Linear blend skinning, its inverse, and the rigid motions of bones that best reproduce a mesh's poses."""

import numpy as np

from ...core.recording import Array
from ..geometry.transforms import rotation_matrix

MAX_INFLUENCES = 4
WEIGHT_STEPS = 255  # so that a byte holds a weight exactly
ITERATIONS = 4
# Each bone also fits its own vertices a little, or neighbours would make wild motions that cancel each other.
OWN_FIT_WEIGHT = 0.2
# The derivatives of a 3 x 3 rotation about x, y and z
GENERATORS = np.cross(np.eye(3), np.eye(3)[:, None]).swapaxes(1, 2) * -1


def limit_influences(weights: Array) -> Array:
    """Returns (vertices, bones) weights of which at most four count at a vertex, and add up to 1.

    The fifth is taken off the others, so that the weights stay continuous where one bone takes over from another.
    """
    fifth = np.sort(np.pad(weights, ((0, 0), (MAX_INFLUENCES + 1, 0))), 1)[:, [-MAX_INFLUENCES - 1]]
    kept = np.maximum(weights - fifth, 0)
    steps = np.round(WEIGHT_STEPS * kept / np.maximum(kept.sum(1, keepdims=True), 1e-30))
    steps[np.arange(len(steps)), weights.argmax(1)] += WEIGHT_STEPS - steps.sum(1)
    return np.asarray(steps / WEIGHT_STEPS)


def _weighted_points(rest: Array, weights: Array) -> Array:
    """Returns the (vertices, bones * 4) matrix whose product with the stacked motions is the skinned mesh."""
    return (weights[..., None] * np.pad(rest, ((0, 0), (0, 1)), constant_values=1)[:, None]).reshape(len(rest), -1)


def skin(rest: Array, weights: Array, motions: Array) -> Array:
    """Returns the (frames, vertices, 3) poses that (frames, bones, 4, 4) motions give the (vertices, 3) `rest`."""
    used = weights.any(0)
    stacked = motions[:, used, :3].swapaxes(2, 3).reshape(len(motions), -1, 3)
    return np.asarray(_weighted_points(rest, weights[:, used]).astype(np.float32) @ stacked.astype(np.float32))


def unskin(offsets: Array, weights: Array, motions: Array) -> Array:
    """Returns what must be added to vertices at rest to move the skinned ones by (frames, vertices, 3) `offsets`."""
    blends = (weights @ motions[..., :3, :3].reshape(len(motions), -1, 9)).reshape(*offsets.shape, 3)
    return np.asarray(np.linalg.solve(blends, offsets[..., None])[..., 0])


def fit_motions(rest: Array, weights: Array, poses: Array, motions: Array, free: Array) -> Array:
    """Returns the motions with those of the `free` bones fitted to the (frames, vertices, 3) poses, by Gauss-Newton.

    This is the step for the bones in Le and Deng's (2012) skinning decomposition, but for all of them at once.
    """
    count, own = int(free.sum()), weights[:, free]
    points, fixed = _weighted_points(rest, own), skin(rest, weights * ~free, motions)
    homogeneous = np.pad(rest, ((0, 0), (0, 1)), constant_values=1)
    moments: Array = (points.T @ points).reshape(count, 4, count, 4)
    moments[np.arange(count), :, np.arange(count)] += OWN_FIT_WEIGHT * (points.T @ homogeneous).reshape(count, 4, 4)
    goals = (points.T @ ((1 + OWN_FIT_WEIGHT) * poses - fixed)).reshape(len(poses), count, 4, 3)
    moments = moments.reshape(4 * count, -1)
    fitted = np.tile(np.eye(4), (len(poses), count, 1, 1))
    centres = np.pad(own.T @ rest / np.maximum(own.sum(0), 1e-9)[:, None], ((0, 0), (0, 1)), constant_values=1)
    for _ in range(ITERATIONS):
        pivots = (fitted @ centres[..., None])[..., :3, 0]
        about_pivots = fitted[..., :3, :] - pivots[..., None] * (0, 0, 0, 1)
        shifts = np.broadcast_to(np.eye(3)[..., None] * (0, 0, 0, 1), (len(poses), count, 3, 3, 4))
        derivatives = np.concatenate([GENERATORS @ about_pivots[:, :, None], shifts], 2)  # (frames, bones, 6, 3, 4)
        stacked = fitted[..., :3, :].swapaxes(2, 3).reshape(len(poses), -1, 3)
        gradient = np.einsum("fbkij,fbji->fbk", derivatives, (moments @ stacked).reshape(goals.shape) - goals)
        half = derivatives.reshape(len(poses), count, 18, 4) @ moments.reshape(count, 4, -1)
        half = (
            half.reshape(len(poses), count * 6, 3, count, 4).transpose(0, 3, 1, 2, 4).reshape(len(poses), count, -1, 12)
        )
        hessian = (derivatives.reshape(len(poses), count, 6, 12) @ half.swapaxes(2, 3)).reshape(
            len(poses), 6 * count, -1
        )
        step = -np.linalg.solve(hessian + 1e-6 * np.eye(6 * count), gradient.reshape(len(poses), -1, 1))
        turns, moves = np.split(step.reshape(len(poses), count, 6), 2, 2)
        change = rotation_matrix(turns.reshape(-1, 3)).reshape(fitted.shape)
        change[..., :3, 3] = pivots + moves - (change[..., :3, :3] @ pivots[..., None])[..., 0]
        fitted = change @ fitted
    result = motions.copy()
    result[:, free] = fitted
    return result
