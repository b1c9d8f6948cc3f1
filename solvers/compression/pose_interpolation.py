"""A motion guessed from a few poses, for where evaluating all would take too long."""

import numpy as np

from ...core.recording import Array

BEND_MM = 1.5  # how far the motion is expected to stray from a linear function of what drives it


def blending(drivers: Array, most: int) -> tuple[Array, Array]:
    """For (moments, n) values in mm that drive the motion: at which moments to look, and the (moments, looks) weights
    that blend those poses into all. This is a Gaussian process, and each look goes where it is least sure."""
    drivers = drivers - drivers.mean(0)
    squares = np.einsum("ij,ij->i", drivers, drivers)
    reach = squares.mean() + 1
    doubt, factor = squares + reach + BEND_MM**2, np.zeros((len(drivers), 0))
    chosen: list[int] = []
    while len(chosen) < most and doubt.max() > 1e-5:
        chosen.append(moment := int(doubt.argmax()))
        products = drivers @ drivers[moment]
        kernel = products + reach + BEND_MM**2 * np.exp((2 * products - squares - squares[moment]) / (2 * reach))
        column = (kernel - factor @ factor[moment]) / np.sqrt(doubt[moment])
        doubt, factor = doubt - column**2, np.column_stack([factor, column])
    return np.array(chosen), factor @ np.linalg.inv(factor[chosen])


def condensed(poses: Array, blend: Array, slightest: float) -> tuple[Array, Array, Array]:
    """The blend of (looks, values) `poses` as their mean, shapes, and (moments, shapes) weights from -1 to 1. Shapes
    that move nothing by `slightest` are left out."""
    moves = poses - (middle := poses.mean(0))
    axes = np.linalg.eigh((moves @ moves.T).astype(float))[1][:, ::-1]
    weights = blend @ axes
    sizes = np.maximum(np.abs(weights).max(0), 1e-9)
    shapes = (axes * sizes).T.astype(np.float32) @ moves
    kept = np.abs(shapes).max(1) > slightest
    return middle, shapes[kept], (weights / sizes)[:, kept]
