"""Poses as few morph targets, each of which moves few points.

Contact dents some points for some moments, and principal components need two hundred shapes to follow that, each over
the whole mesh. Only the worst point counts, though. So the poses may give way within the tolerance, which halves the
count; and the shapes are then turned among themselves until most of their entries can be dropped.

Inside, a motion is (poses, 3 * points) with all x first, and is `curves @ shapes` with orthonormal curves.
"""

import itertools
from bisect import bisect_left

import numpy as np

from ...core.progress import Work
from ...core.recording import Array

BROAD = 24  # plain principal components, which are enough for the points that touch nothing
GIVE, MOMENTUM = 0.8, 0.85  # the share of the tolerance by which poses give way, and how fast they get there
GROWTH, STEPS_A_GROWTH = (0.03, 0.2), 3  # of the count: when the last points miss, and when all do
LAST_STEPS, EASED = 30, 1.4  # once no shape may be added, a wider tolerance is shared out more evenly
TURNS, STRONGEST = 30, 25  # the first turn heeds only entries of this many tolerances


def _flat(moves: Array) -> Array:
    return np.ascontiguousarray(moves.swapaxes(1, 2), np.float32).reshape(len(moves), -1)


def _lengths(flat: Array) -> Array:
    vectors = flat.reshape(len(flat), 3, -1)
    return np.asarray(np.sqrt(np.einsum("ikj,ikj->ij", vectors, vectors)))


def _scaled(flat: Array, factors: Array) -> Array:
    return np.asarray((flat.reshape(len(flat), 3, -1) * factors[:, None]).reshape(len(flat), -1))


def _beyond(flat: Array, lengths: Array, limit: Array | float) -> Array:
    """The part of each vector that is longer than `limit`."""
    return _scaled(flat, 1 - limit / np.maximum(lengths, limit))


def _orthonormal(columns: Array) -> Array:
    return np.asarray(np.linalg.qr(columns)[0])


def _principal(flat: Array, count: int) -> Array:
    """Close to the first left singular vectors, by subspace iteration."""
    found = flat @ np.random.default_rng(0).standard_normal((flat.shape[1], count + 4), np.float32)
    found = _orthonormal(flat @ (_orthonormal(found).T @ flat).T)
    inner = (found.T @ flat).astype(float)
    return np.asarray(found @ np.linalg.eigh(inner @ inner.T)[1][:, ::-1][:, :count].astype(np.float32))


def _broad(flat: Array, tolerance: Array, most: int) -> tuple[Array, Array]:
    """The fewest principal curves that will do, up to `most`, and the points for which they do not."""
    curves = _principal(flat, most)

    def missed(count: int) -> Array:
        return np.asarray((_lengths(flat - curves[:, :count] @ (curves[:, :count].T @ flat)) > tolerance).any(0))

    count = bisect_left(range(curves.shape[1]), True, lo=1, key=lambda count: not missed(count).any())
    return curves[:, :count], missed(count)


def _giving(flat: Array, broad: Array, tolerance: Array, most: int) -> Work[tuple[Array, Array, float]]:
    """Adds curves to `broad`, projecting in turn onto them and onto what is within the tolerance of `flat`. Returns
    curves, shapes, and the factor by which the tolerance had to be eased."""
    curves, aim, before, most = broad, flat, None, min(most, len(flat))
    last_steps, ease = 0, 1.0
    for step in itertools.count(1):
        shapes = curves.T @ aim
        fit = curves @ shapes
        errors = _lengths(left := flat - fit)
        missed = (errors > ease * tolerance).any(0)
        yield "Fitting morph targets", 1 - float(missed.mean())
        if not missed.any() or last_steps == LAST_STEPS:
            break
        if curves.shape[1] >= most:
            last_steps, ease = last_steps + 1, EASED
        excess = _beyond(left, errors, GIVE * ease * tolerance)
        reached = fit + excess
        aim, before = reached if before is None else reached + MOMENTUM * (reached - before), reached
        columns = [broad, aim @ (curves[:, broad.shape[1] :].T @ aim).T]
        if step % STEPS_A_GROWTH == 1 and (room := most - curves.shape[1]):
            more = int(np.ceil(np.interp(missed.mean(), (0, 1), GROWTH) * curves.shape[1]))
            columns.append(_principal(excess, min(more, room)))
        curves = np.hstack([broad, _orthonormal(np.hstack(columns).astype(float))[:, broad.shape[1] :]], dtype="f")
    return curves, shapes, ease


def _turned(curves: Array, shapes: Array, tolerance: float) -> tuple[Array, Array]:
    """The same product, with each shape as local as it gets: shrinking, then the rotation that comes nearest that."""
    for limit in np.geomspace(STRONGEST * tolerance, tolerance, TURNS).tolist():
        local = _beyond(shapes, _lengths(shapes), limit)
        left, _, right = np.linalg.svd(local @ shapes.T + tolerance**2 * np.eye(len(shapes), dtype=np.float32))
        curves, shapes = curves @ (left @ right).T, left @ right @ shapes
    return curves, shapes


def _pruned(flat: Array, curves: Array, shapes: Array, tolerance: Array) -> Array:
    """Each point keeps its strongest shapes, as many as it needs; by bisection, for all points at once."""
    ranks = np.argsort(np.argsort(-_lengths(shapes) * np.abs(curves).max(0)[:, None], 0), 0)
    high: Array = np.full(ranks.shape[1], len(shapes))
    low = 0 * high - 1
    while (high - low > 1).any():
        count = (low + high + 1) // 2
        will_do = (_lengths(flat - curves @ _scaled(shapes, ranks < count)) <= tolerance).all(0)
        low, high = np.where(will_do, low, np.minimum(count, high - 1)), np.where(will_do, count, high)
    return _scaled(shapes, ranks < high)


def fitting(moves: Array, allowed: Array | float, most: int) -> Work[tuple[Array, Array]]:
    """At most `most` shapes (count, points, 3), the largest first, and signed weights (poses, count), for `moves`
    (poses, points, 3). The error that is `allowed` may differ by pose and point."""
    flat, tolerance = _flat(moves), np.broadcast_to(np.asarray(allowed, np.float32), moves.shape[:2])
    curves, missed = _broad(flat, tolerance, min(BROAD, most))
    shapes = curves.T @ flat
    if missed.any() and curves.shape[1] < most:
        hard = np.tile(missed, 3)
        curves, own, ease = yield from _giving(flat.compress(hard, 1), curves, tolerance.compress(missed, 1), most)
        shapes = np.pad(shapes, ((0, len(own) - len(shapes)), (0, 0)))
        shapes[:, hard], tolerance = own, ease * tolerance
    curves, shapes = _turned(curves, shapes, float(tolerance.max()))
    shapes = _pruned(flat, curves, shapes, tolerance)
    sizes = np.linalg.norm(shapes, axis=1)
    order = np.argsort(-sizes)[: np.count_nonzero(sizes)]
    return shapes[order].reshape(len(order), 3, moves.shape[1]).swapaxes(1, 2), curves[:, order]


def unsigned(shapes: Array, weights: Array) -> tuple[Array, Array]:
    """The same motion with weights from 0 to 1, to which importers clamp them.

    A new first shape, always at 1, takes up the shift. Put into the mesh, that would crumple it and spoil its normals.
    """
    low, spans = weights.min(0), np.maximum(np.ptp(weights, axis=0), 1e-9)
    shifted = np.concatenate([np.tensordot(low, shapes, 1)[None], shapes * spans[:, None, None]])
    return shifted, np.pad((weights - low) / spans, ((0, 0), (1, 0)), constant_values=1)
