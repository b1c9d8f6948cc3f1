"""Lofting: curves and quad meshes from a few control points."""

from collections.abc import Sequence

import numpy as np

from ...core.mesh import quads
from ...core.recording import Array

Rows = Sequence[Sequence[float]] | Array
STEPS_PER_SPAN = 4  # the default number of points from one control to the next
MIDLINE_TOLERANCE_MM = 1e-6  # a numerical tolerance, for a vertex to lie in the midsagittal plane


def catmull_rom(controls: Rows, parameters: Array) -> Array:
    """Evaluates the Catmull-Rom spline through `controls` (along the first axis). Control i is at parameter i."""
    points = np.asarray(controls, float)
    points = np.concatenate([2 * points[:1] - points[1:2], points, 2 * points[-1:] - points[-2:-1]])
    index = np.clip(np.floor(parameters).astype(int), 0, len(points) - 4)
    t = (parameters - index).reshape(-1, *[1] * (points.ndim - 1))
    a, b, c, d = (points[index + k] for k in range(4))
    return np.asarray(b + t / 2 * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a))))


def open_spline(controls: Rows, steps: int = STEPS_PER_SPAN) -> Array:
    """Samples the spline at `steps` points for each span between controls, and at the last control."""
    return catmull_rom(controls, np.arange((len(controls) - 1) * steps + 1) / steps)


def closed_spline(controls: Rows, steps: int = STEPS_PER_SPAN) -> Array:
    """Samples the periodic spline through the controls. The first point is not repeated at the end."""
    points = np.asarray(controls, float)
    return catmull_rom(np.concatenate([points[-1:], points, points[:2]]), 1 + np.arange(len(points) * steps) / steps)


def capsule(along: int, across: int, deep: int) -> tuple[Array, Array, Array, Array]:
    """Returns a closed all-quad cylinder without poles, with those numbers of faces along, across and through it.

    The results are each vertex's position from 0 to 1 along the axis, its two coordinates in the unit disc, and the
    faces. It is a box's surface with its cross-section rounded.
    """
    shape = (along + 1, across + 1, deep + 1)
    inside = np.pad(np.ones([n - 2 for n in shape], bool), 1)
    index = np.cumsum(~inside).reshape(shape) - 1
    sides = [index[0], index[-1].T, index[:, 0].T, index[:, -1], index[..., 0], index[..., -1].T]
    i, j, k = np.nonzero(~inside)
    u, v = 2 * j / across - 1, 2 * k / deep - 1
    return i / along, u * np.sqrt(1 - v * v / 2), v * np.sqrt(1 - u * u / 2), np.concatenate([quads(s) for s in sides])


def square_off(b: Array, c: Array, amount: float) -> tuple[Array, Array]:
    """Pushes the points (`b`, `c`) of the unit disc towards the corners of its square; an `amount` of 0 leaves them."""
    factor = 1 + amount * (2 * b * c) ** 2
    return b * factor, c * factor


def add_mirror_image(half: Array, axis: int) -> Array:
    """Completes (..., 3) points that begin in the midline, by putting their mirror images before them along `axis`."""
    other = np.flip(np.delete(half, 0, axis), axis) * [1, -1, 1]
    return np.concatenate([other, half], axis)
