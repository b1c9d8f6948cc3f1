"""Compresses poses into few, sparse morph targets for export, within a bound on the worst point's error.

Contact dents some points for some moments, and plain PCA needs two hundred shapes to follow that, each over the whole
mesh. Only the worst point counts, though. So the poses may change within the tolerance, which halves the count. The
shapes are then rotated among themselves until most of their entries can be dropped.

Within this module a motion is (poses, 3 * points) with all x first, and equals `curves @ shapes` with orthonormal
curves.
"""

import itertools
from bisect import bisect_left

import numpy as np

from ...core.progress import Work
from ...core.recording import Array

MAX_PCA_SHAPES = 16  # plain principal components are enough for the points that touch nothing
# By these fractions of the tolerance, the poses may be changed to suit the shapes: while shapes may still be added,
# and after that. The first converges sooner, and the second gets further.
SLACK_FRACTIONS = 0.8, 0.93
MOMENTUM = 0.85  # speeds up the alternating projections
# The number of shapes grows by a fraction of itself: the first if few points are out of tolerance, the second if all.
GROWTH_FRACTIONS, STEPS_PER_GROWTH = (0.03, 0.2), 3
# Many viewers take only 64 targets, with the one of `to_unit_weights`. That many are tried in earnest, unless the error
# is still so many times the tolerance.
USUAL_COUNT, HOPELESS_FACTOR = 63, 8
# Once no shape may be added, some more steps try the same tolerance, and then each step widens it by this factor.
PATIENT_STEPS, WIDENING_FACTOR = 60, 1.02
# Over the rotations, the soft threshold falls from this many tolerances to one.
ROTATION_STEPS, FIRST_THRESHOLD_FACTOR = 30, 25
THINNING_STEPS, THINNING_THRESHOLDS, THINNING_SLACK = 24, (3, 1), 0.9  # The thresholds are in tolerances.


def _flatten(displacements: Array) -> Array:
    return np.ascontiguousarray(displacements.swapaxes(1, 2), np.float32).reshape(len(displacements), -1)


def _lengths(flat: Array) -> Array:
    vectors = flat.reshape(len(flat), 3, -1)
    return np.asarray(np.sqrt(np.einsum("ikj,ikj->ij", vectors, vectors)))


def _scale_vectors(flat: Array, factors: Array) -> Array:
    return np.asarray((flat.reshape(len(flat), 3, -1) * factors[:, None]).reshape(len(flat), -1))


def _soft_threshold(flat: Array, lengths: Array, limit: Array | float) -> Array:
    """Shortens each vector by `limit`, or to zero if it is shorter than that."""
    return _scale_vectors(flat, 1 - limit / np.maximum(lengths, limit))


def _orthonormal(columns: Array) -> Array:
    return np.asarray(np.linalg.qr(columns)[0])


def _randomised_pca(flat: Array, count: int) -> Array:
    """Approximates the first `count` left singular vectors, by randomised subspace iteration."""
    basis = flat @ np.random.default_rng(0).standard_normal((flat.shape[1], count + 4), np.float32)
    basis = _orthonormal(flat @ (_orthonormal(basis).T @ flat).T)
    projected = (basis.T @ flat).astype(float)
    return np.asarray(basis @ np.linalg.eigh(projected @ projected.T)[1][:, ::-1][:, :count].astype(np.float32))


def _fit_pca_curves(flat: Array, tolerance: Array, max_count: int) -> tuple[Array, Array]:
    """Returns the fewest principal curves that meet the tolerance, up to `max_count`, and a mask of the points for
    which they do not."""
    curves = _randomised_pca(flat, max_count)

    def out_of_tolerance(count: int) -> Array:
        return np.asarray((_lengths(flat - curves[:, :count] @ (curves[:, :count].T @ flat)) > tolerance).any(0))

    count = bisect_left(range(curves.shape[1]), True, lo=1, key=lambda count: not out_of_tolerance(count).any())
    return curves[:, :count], out_of_tolerance(count)


def _adding_curves(
    flat: Array, pca_curves: Array, tolerance: Array, max_count: int
) -> Work[tuple[Array, Array, float]]:
    """Adds curves to `pca_curves` by alternating projections: onto the curves' span, and onto the motions within the
    tolerance of `flat`.

    Returns the curves, the shapes, and the factor by which the tolerance had to be widened.
    """
    curves, goal, previous, max_count = pca_curves, flat, None, min(max_count, len(flat))
    limit = min(USUAL_COUNT, max_count)
    final_steps, widening = 0, 1.0
    for step in itertools.count(1):
        shapes = curves.T @ goal
        fit = curves @ shapes
        errors = _lengths(residuals := flat - fit)
        out_of_tolerance = (errors > widening * tolerance).any(0)
        yield "Fitting morph targets", 1 - float(out_of_tolerance.mean())
        if not out_of_tolerance.any():
            break
        if curves.shape[1] >= limit < max_count and (
            final_steps == PATIENT_STEPS or errors.max() > HOPELESS_FACTOR * tolerance.max()
        ):
            limit, final_steps = max_count, 0
        if curves.shape[1] >= limit:
            final_steps += 1
            widening = WIDENING_FACTOR ** max(final_steps - PATIENT_STEPS, 0)
        excess = _soft_threshold(residuals, errors, SLACK_FRACTIONS[final_steps > 0] * widening * tolerance)
        feasible = fit + excess
        goal, previous = feasible if previous is None else feasible + MOMENTUM * (feasible - previous), feasible
        columns = [pca_curves, goal @ (curves[:, pca_curves.shape[1] :].T @ goal).T]
        if step % STEPS_PER_GROWTH == 1 and (room := limit - curves.shape[1]):
            added = int(np.ceil(np.interp(out_of_tolerance.mean(), (0, 1), GROWTH_FRACTIONS) * curves.shape[1]))
            columns.append(_randomised_pca(excess, min(added, room)))
        curves = np.hstack(
            [pca_curves, _orthonormal(np.hstack(columns).astype(float))[:, pca_curves.shape[1] :]], dtype="f"
        )
    return curves, shapes, widening


def _rotate_to_sparse(curves: Array, shapes: Array, tolerance: float) -> tuple[Array, Array]:
    """Rotates the factors so that the shapes become local and their product stays the same.

    Each step soft-thresholds the shapes, and solves the orthogonal Procrustes problem for the rotation that comes
    nearest to the result.
    """
    for limit in np.geomspace(FIRST_THRESHOLD_FACTOR * tolerance, tolerance, ROTATION_STEPS).tolist():
        local = _soft_threshold(shapes, _lengths(shapes), limit)
        left, _, right = np.linalg.svd(local @ shapes.T + tolerance**2 * np.eye(len(shapes), dtype=np.float32))
        curves, shapes = curves @ (left @ right).T, left @ right @ shapes
    return curves, shapes


def _prune_shapes(flat: Array, curves: Array, shapes: Array, tolerance: Array) -> Array:
    """Zeroes each point's weakest shapes as far as the tolerance allows, by bisection for all points at once."""
    ranks = np.argsort(np.argsort(-_lengths(shapes) * np.abs(curves).max(0)[:, None], 0), 0)
    high: Array = np.full(ranks.shape[1], len(shapes))
    low = 0 * high - 1
    while (high - low > 1).any():
        count = (low + high + 1) // 2
        is_enough = (_lengths(flat - curves @ _scale_vectors(shapes, ranks < count)) <= tolerance).all(0)
        low, high = np.where(is_enough, low, np.minimum(count, high - 1)), np.where(is_enough, count, high)
    return _scale_vectors(shapes, ranks < high)


def _thin_shapes(flat: Array, curves: Array, shapes: Array, tolerance: Array) -> Array:
    """Returns shapes with fewer entries, by using all of the tolerance at every pose (basis pursuit, by ADMM).

    A point keeps the entries that it had unless fewer were found that are within the tolerance.
    """
    best, counts = shapes, np.count_nonzero(_lengths(shapes), 0)
    goal, dual = flat, np.zeros_like(flat)
    for step, limit in enumerate(np.geomspace(*THINNING_THRESHOLDS, THINNING_STEPS) * float(tolerance.max())):
        shapes = curves.T @ (goal - dual)
        sizes = _lengths(shapes)
        # This threshold, the non-negative garrote, leaves large entries nearly as they are.
        shapes = _scale_vectors(shapes, 1 - (np.float32(limit) / np.maximum(sizes, np.float32(limit))) ** 2)
        errors = curves @ shapes - flat
        if step > THINNING_STEPS // 3:
            fewer = np.count_nonzero(sizes > limit, 0)
            is_better = (fewer < counts) & (_lengths(errors) <= tolerance).all(0)
            best, counts = np.where(np.tile(is_better, 3), shapes, best), np.where(is_better, fewer, counts)
        errors += dual
        dual = _soft_threshold(errors, _lengths(errors), THINNING_SLACK * tolerance)
        goal = flat + errors - dual
    return best


def fitting_morph_targets(
    displacements: Array, allowed_error: Array | float, max_shapes: int
) -> Work[tuple[Array, Array]]:
    """Factorises (poses, points, 3) displacements into at most `max_shapes` morph targets.

    Returns the (count, points, 3) shapes, the largest first, and their signed (poses, count) weights. `allowed_error`
    has the unit of the displacements, and may differ by pose and point.
    """
    flat = _flatten(displacements)
    tolerance = np.broadcast_to(np.asarray(allowed_error, np.float32), displacements.shape[:2])
    curves, out_of_tolerance = _fit_pca_curves(flat, tolerance, min(MAX_PCA_SHAPES, max_shapes))
    shapes = curves.T @ flat
    if out_of_tolerance.any() and curves.shape[1] < max_shapes:
        hard_columns = np.tile(out_of_tolerance, 3)
        curves, hard_shapes, widening = yield from _adding_curves(
            flat.compress(hard_columns, 1), curves, tolerance.compress(out_of_tolerance, 1), max_shapes
        )
        shapes = np.pad(shapes, ((0, len(hard_shapes) - len(shapes)), (0, 0)))
        shapes[:, hard_columns], tolerance = hard_shapes, widening * tolerance
    curves, shapes = _rotate_to_sparse(curves, shapes, float(tolerance.max()))
    shapes = _thin_shapes(flat, curves, _prune_shapes(flat, curves, shapes, tolerance), tolerance)
    sizes = np.linalg.norm(shapes, axis=1)
    order = np.argsort(-sizes)[: np.count_nonzero(sizes)]
    return shapes[order].reshape(len(order), 3, displacements.shape[1]).swapaxes(1, 2), curves[:, order]


def to_unit_weights(shapes: Array, weights: Array) -> tuple[Array, Array]:
    """Returns shapes and weights for the same motion with weights from 0 to 1, the range to which importers clamp them.

    A new first shape, always at 1, takes up the offset. Added to the mesh itself, the offset would crumple it and spoil
    its normals.
    """
    low, spans = weights.min(0), np.maximum(np.ptp(weights, axis=0), 1e-9)
    shifted = np.concatenate([np.tensordot(low, shapes, 1)[None], shapes * spans[:, None, None]])
    return shifted, np.pad((weights - low) / spans, ((0, 0), (1, 0)), constant_values=1)
