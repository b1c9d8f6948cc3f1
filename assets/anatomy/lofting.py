"""Curves and quad meshes from a few control points."""

from collections.abc import Sequence

import numpy as np

from ...core.mesh import quads
from ...core.recording import Array

Rows = Sequence[Sequence[float]] | Array


def through(controls: Rows, at: Array) -> Array:
    """The Catmull-Rom spline through `controls` (along the first axis); control i lies at parameter i."""
    points = np.asarray(controls, float)
    points = np.concatenate([2 * points[:1] - points[1:2], points, 2 * points[-1:] - points[-2:-1]])
    index = np.clip(np.floor(at).astype(int), 0, len(points) - 4)
    t = (at - index).reshape(-1, *[1] * (points.ndim - 1))
    a, b, c, d = (points[index + k] for k in range(4))
    return np.asarray(b + t / 2 * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a))))


def curve(controls: Rows, steps: int = 4) -> Array:
    """`steps` points for each span between controls, and the last control."""
    return through(controls, np.arange((len(controls) - 1) * steps + 1) / steps)


def loop(controls: Rows, steps: int = 4) -> Array:
    """A closed curve; the first point is not repeated."""
    points = np.asarray(controls, float)
    return through(np.concatenate([points[-1:], points, points[:2]]), 1 + np.arange(len(points) * steps) / steps)


def capsule(along: int, across: int, deep: int) -> tuple[Array, Array, Array, Array]:
    """A closed all-quad cylinder without poles: for each vertex `a` in 0..1 along it and (`b`, `c`) in the unit
    disc; and the faces. It is a box's surface with its cross-section rounded."""
    shape = (along + 1, across + 1, deep + 1)
    inside = np.pad(np.ones([n - 2 for n in shape], bool), 1)
    index = np.cumsum(~inside).reshape(shape) - 1
    sides = [index[0], index[-1].T, index[:, 0].T, index[:, -1], index[..., 0], index[..., -1].T]
    i, j, k = np.nonzero(~inside)
    u, v = 2 * j / across - 1, 2 * k / deep - 1
    return i / along, u * np.sqrt(1 - v * v / 2), v * np.sqrt(1 - u * u / 2), np.concatenate([quads(s) for s in sides])


def squared(b: Array, c: Array, amount: float) -> tuple[Array, Array]:
    """Points of the unit disc pushed towards the corners of its square."""
    factor = 1 + amount * (2 * b * c) ** 2
    return b * factor, c * factor


def mirrored(half: Array, axis: int) -> Array:
    """Points (..., 3) that begin in the midline, preceded along `axis` by their mirror images."""
    other = np.flip(np.delete(half, 0, axis), axis) * [1, -1, 1]
    return np.concatenate([other, half], axis)
