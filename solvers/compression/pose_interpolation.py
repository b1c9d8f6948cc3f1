"""Interpolates a motion from a few sampled poses, for where evaluating every pose would take too long."""

import numpy as np

from ...core.recording import Array

NONLINEARITY_MM = 1.5  # how far the motion is expected to stray from a linear function of what drives it


def choose_sample_poses(drivers: Array, max_samples: int) -> tuple[Array, Array]:
    """Chooses the frames at which to sample a motion, given the (frames, n) values in mm that drive it.

    Returns their indices, and the (frames, samples) weights that blend those poses into all the others. This is
    Gaussian process regression with a linear plus a Gaussian kernel. Each sample goes where the posterior variance is
    greatest, which is a pivoted Cholesky factorisation.
    """
    drivers = drivers - drivers.mean(0)
    squares = np.einsum("ij,ij->i", drivers, drivers)
    length_scale_squared = squares.mean() + 1
    variance, factor = squares + length_scale_squared + NONLINEARITY_MM**2, np.zeros((len(drivers), 0))
    chosen: list[int] = []
    while len(chosen) < max_samples and variance.max() > 1e-5:
        chosen.append(frame := int(variance.argmax()))
        products = drivers @ drivers[frame]
        gaussian = np.exp((2 * products - squares - squares[frame]) / (2 * length_scale_squared))
        kernel = products + length_scale_squared + NONLINEARITY_MM**2 * gaussian
        column = (kernel - factor @ factor[frame]) / np.sqrt(variance[frame])
        variance, factor = variance - column**2, np.column_stack([factor, column])
    return np.array(chosen), factor @ np.linalg.inv(factor[chosen])


def compress_poses(poses: Array, blend: Array, min_amplitude: float) -> tuple[Array, Array, Array]:
    """Compresses the `blend` of (samples, values) `poses` by PCA.

    Returns their mean, the shapes, and (frames, shapes) weights from -1 to 1. Shapes that change no value by more than
    `min_amplitude` are left out.
    """
    displacements = poses - (mean := poses.mean(0))
    axes = np.linalg.eigh((displacements @ displacements.T).astype(float))[1][:, ::-1]
    weights = blend @ axes
    sizes = np.maximum(np.abs(weights).max(0), 1e-9)
    shapes = (axes * sizes).T.astype(np.float32) @ displacements
    kept = np.abs(shapes).max(1) > min_amplitude
    return mean, shapes[kept], (weights / sizes)[:, kept]
