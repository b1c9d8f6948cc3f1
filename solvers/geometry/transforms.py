"""Rotations and poses, and Procrustes alignment.

A pose is a 4 x 4 homogeneous matrix, and most functions take a stack of them. Lengths are in mm.
"""

import numpy as np

from ...core.recording import Array

CROSS_PRODUCT_MATRICES = np.cross(np.eye(3), np.eye(3)[:, None]).reshape(3, 9)  # of the three axes, flattened


def affine_matrix(linear: Array, translation: Array | float = 0.0) -> Array:
    """Returns (..., 4, 4) poses from (..., 3, 3) linear parts and (..., 3) translations."""
    matrices = np.zeros((*linear.shape[:-2], 4, 4))
    matrices[..., :3, :3], matrices[..., :3, 3], matrices[..., 3, 3] = linear, translation, 1
    return matrices


def translation_matrix(translation: Array) -> Array:
    return affine_matrix(np.broadcast_to(np.eye(3), (*translation.shape, 3)), translation)


def rotation_matrix(vectors: Array, about: Array | None = None) -> Array:
    """Returns (..., 4, 4) poses from (..., 3) rotation vectors in radians, about a point or else the origin."""
    rotations = affine_matrix(rodrigues_rotation(vectors))
    return rotations if about is None else translation_matrix(about) @ rotations @ translation_matrix(-about)


def transform_points(points: Array, poses: Array) -> Array:
    """Applies (..., 4, 4) poses to (n, 3) points, and returns (..., n, 3)."""
    return np.asarray(points @ poses[..., :3, :3].swapaxes(-1, -2) + poses[..., None, :3, 3])


def scale_of(poses: Array) -> Array:
    """Returns the uniform scale factor of each pose."""
    return np.asarray(np.cbrt(np.abs(np.linalg.det(poses))))


def rotation_degrees(poses: Array) -> Array:
    """Returns the angle by which each pose rotates, whatever its scale."""
    cosine = (np.trace(poses[..., :3, :3], axis1=-2, axis2=-1) / scale_of(poses) - 1) / 2
    return np.asarray(np.degrees(np.arccos(np.clip(cosine, -1, 1))))


def principal_frame(points: Array) -> Array:
    """Returns the pose that centres the points and lays their principal axes along x (the longest), y and z."""
    axes = np.linalg.svd(points - points.mean(0), full_matrices=False)[2]
    axes[2] *= np.linalg.det(axes)
    return affine_matrix(axes) @ translation_matrix(-points.mean(0))


def rodrigues_rotation(vectors: Array) -> Array:
    """Returns the (..., 3, 3) matrices of (..., 3) rotation vectors in radians, by Rodrigues' formula."""
    angles = np.sqrt((vectors * vectors).sum(-1))[..., None, None] + 1e-30
    skew = (vectors @ CROSS_PRODUCT_MATRICES).reshape(*vectors.shape, 3) / angles
    return np.asarray(np.eye(3) + np.sin(angles) * skew + (1 - np.cos(angles)) * skew @ skew)


def degrees_between(first: Array, second: Array) -> float:
    """Returns the angle of the rotation that takes one (3, 3) rotation to the other."""
    return float(np.degrees(np.arccos(np.clip((np.sum(first * second) - 1) / 2, -1, 1))))


def nearest_rotation(matrices: Array) -> Array:
    """Returns the proper rotations closest to (..., 3, 3) matrices in the Frobenius norm, by SVD (Kabsch 1976)."""
    u, _, vt = np.linalg.svd(matrices)
    u[..., 2] *= np.sign(np.linalg.det(u @ vt))[..., None]
    return np.asarray(u @ vt)


def procrustes_rotation(points: Array, targets: Array) -> Array:
    """Returns the (3, 3) rotation that best maps (n, 3) points onto their targets, each about their centroid.

    This is the orthogonal Procrustes problem without reflection, solved by the Kabsch algorithm (Kabsch 1976).
    """
    return nearest_rotation((targets - targets.mean(0)).T @ (points - points.mean(0)))
