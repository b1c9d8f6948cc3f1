"""Incremental principal component analysis (PCA), which turns a long motion into a few shapes with changing weights
without ever holding the whole motion in memory."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...core.recording import Array

MAX_SUBSPACE_SIZE = 224
FRAMES_PER_BATCH = 256
REWEIGHTING_PASSES = 3
MIN_SEARCHED_FRAMES, MAX_SEARCH_STRIDE = 150, 4  # Neighbouring frames have much the same error.
SEARCHED_POINTS = 400  # The worst errors fall on few points, where the tongue bends and touches.


@dataclass(frozen=True, eq=False)
class ShapeBasis:
    """A motion as shape keys: frame f is `base + weights[f] @ shapes`, to within `error` at every point.

    `base` is (points, width) and `shapes` is (count, points, width), where the width is 3 for positions. The (frames,
    count) `weights` stay within 0 to 1, as those of shape keys must.
    """

    base: Array
    shapes: Array
    weights: Array
    error: float


def _squared_lengths(flat: Array, width: int) -> Array:
    """Returns the squared length of each vector in each row."""
    vectors = flat.reshape(len(flat), width, -1)
    return np.asarray(np.einsum("fdn,fdn->fn", vectors, vectors))


def _max_lengths(flat: Array, width: int) -> Array:
    return np.asarray(np.sqrt(_squared_lengths(flat, width).max(1)))


def _principal_directions(rows: Array, count: int | None = None) -> Array:
    """Returns orthonormal rows that span `rows`, in order of falling variance, or only the first `count`."""
    values, vectors = np.linalg.eigh((rows @ rows.T).astype(float))
    kept = np.flatnonzero(values > max(values[-1] * 1e-6, 1e-12))[::-1][:count]
    return np.asarray((vectors[:, kept] / np.sqrt(values[kept])).T.astype(np.float32) @ rows)


class IncrementalPca:
    """Takes frames in batches, and keeps only their coordinates in a subspace that grows when a frame needs it.

    `rest` is (points, width). `tolerance` bounds the error of every point in every frame, in the unit of `rest`.
    """

    def __init__(self, rest: Array, tolerance: float) -> None:
        self.rest, self.tolerance, self.width = rest.T.astype(np.float32).ravel(), tolerance, rest.shape[1]
        self._room = np.empty((MAX_SUBSPACE_SIZE, rest.size), np.float32)
        self.subspace = self._room[:0]
        self.batches: list[Array] = []
        self.truncation_errors: list[Array] = []

    def add(self, frames: Array) -> None:
        """Takes in a batch of (frames, points, width) values."""
        residuals = frames.swapaxes(1, 2).reshape(len(frames), -1) - self.rest
        coordinates = residuals @ self.subspace.T
        residuals -= coordinates @ self.subspace
        errors = _max_lengths(residuals, self.width)
        while (size := len(self.subspace)) < MAX_SUBSPACE_SIZE and errors.max() > self.tolerance / 4:
            new = _principal_directions(residuals[errors > self.tolerance / 4], min(6, MAX_SUBSPACE_SIZE - size))
            if not len(new):
                break
            new = _principal_directions(new - new @ self.subspace.T @ self.subspace)
            self.subspace, along_new = self._room[: size + len(new)], residuals @ new.T
            self.subspace[size:], coordinates = new, np.hstack([coordinates, along_new])
            residuals -= along_new @ new
            errors = _max_lengths(residuals, self.width)
        self.batches.append(coordinates)
        self.truncation_errors.append(errors)

    def basis(self, max_shapes: int) -> ShapeBasis:
        """Returns the fewest principal components that keep within the tolerance, and at most `max_shapes`."""
        size = len(self.subspace)
        coordinates = np.concatenate([np.pad(batch, ((0, 0), (0, size - batch.shape[1]))) for batch in self.batches])
        mean, truncation_errors = coordinates.mean(0), np.concatenate(self.truncation_errors)
        coordinates -= mean
        stride = min(max(len(coordinates) // MIN_SEARCHED_FRAMES, 1), MAX_SEARCH_STRIDE)
        axes, errors = self._search_axes(coordinates, truncation_errors, max_shapes, stride)
        if stride > 1 and self.tolerance < errors.max() < 2 * self.tolerance:  # A thorough search may yet meet it.
            axes, errors = self._search_axes(coordinates, truncation_errors, max_shapes, 1)
        weights = coordinates @ axes.T
        low, spans = weights.min(0), np.maximum(np.ptp(weights, axis=0), 1e-9)
        base = (self.rest + (mean + low @ axes) @ self.subspace).reshape(self.width, -1).T
        shapes = (axes * spans[:, None] @ self.subspace).reshape(len(axes), self.width, len(base)).swapaxes(1, 2)
        return ShapeBasis(base, shapes, (weights - low) / spans, float(errors.max()))

    def _search_axes(
        self, coordinates: Array, truncation_errors: Array, max_shapes: int, stride: int
    ) -> tuple[Array, Array]:
        """Returns the fewest axes that it finds by looking at every `stride`th frame, and all frames' errors.

        The bound is on the worst frame, so the PCA is repeated with more weight on the frames that fit worst.
        """
        frames = np.arange(len(coordinates))
        chosen = frames[::stride]
        some, their_errors = coordinates[chosen], truncation_errors[chosen]
        frame_weights, trials = np.ones(len(frames)), list[tuple[int, float, int, Array]]()
        hardest = whole = _Reconstruction(self.subspace, self.width, self.tolerance)
        for _ in range(1 + REWEIGHTING_PASSES):
            axes = self._principal_axes(coordinates, frame_weights)[:max_shapes]
            if not trials:  # About a third of the subspace is needed in the end.
                hardest = whole.at_hardest_points(some, axes[: len(self.subspace) // 3])
            count, errors = hardest.fewest_axes(some, axes[: min(trials)[0] if trials else None], their_errors)
            trials.append((count, float(errors.max()), len(trials), axes))
            if not count:
                break
            frame_weights *= 0.2 + np.interp(frames, chosen, errors / errors.max()) ** 2
        count, _, _, axes = min(trials)
        # The frames and points that were passed over may need a shape or two more.
        errors = whole.error_bounds(coordinates, axes[:count], truncation_errors)
        while errors.max() > self.tolerance and count < len(axes):
            failing = errors > self.tolerance
            count = max(count + 1, whole.fewest_axes(coordinates[failing], axes, truncation_errors[failing])[0])
            errors = whole.error_bounds(coordinates, axes[:count], truncation_errors)
        return axes[:count], errors

    @staticmethod
    def _principal_axes(coordinates: Array, frame_weights: Array) -> Array:
        """Returns the principal axes of the weighted frames as rows, in order of falling variance."""
        scatter = sum(
            (part.T * part_weights) @ part.astype(float)
            for part, part_weights in zip(
                *(np.array_split(x, 1 + len(frame_weights) // 4096) for x in (coordinates, frame_weights)), strict=True
            )
        )
        return np.linalg.eigh(np.asarray(scatter))[1].T[::-1].astype(np.float32)


@dataclass(frozen=True, eq=False)
class _Reconstruction:
    """Finds how far frames, given by their coordinates in the `subspace`, stray if only some axes are kept."""

    subspace: Array
    width: int
    tolerance: float

    def _squared_errors(self, coordinates: Array, axes: Array) -> Iterator[Array]:
        """Yields batches of (frames, points) values."""
        for part in np.array_split(coordinates, 1 + len(coordinates) // FRAMES_PER_BATCH):
            yield _squared_lengths((part - part @ axes.T @ axes) @ self.subspace, self.width)

    def at_hardest_points(self, coordinates: Array, axes: Array) -> "_Reconstruction":
        """Returns the same for only the points that stray furthest with these axes."""
        worst = np.max([batch.max(0) for batch in self._squared_errors(coordinates, axes)], 0)
        columns = np.argsort(worst)[-SEARCHED_POINTS:] + len(worst) * np.arange(self.width)[:, None]
        return replace(self, subspace=self.subspace.take(columns.ravel(), 1))

    def error_bounds(self, coordinates: Array, axes: Array, truncation_errors: Array) -> Array:
        """Returns an upper bound on the error of each frame's worst point."""
        worst = np.concatenate([batch.max(1) for batch in self._squared_errors(coordinates, axes)])
        return np.asarray(np.sqrt(worst) + truncation_errors)

    def fewest_axes(self, coordinates: Array, axes: Array, truncation_errors: Array) -> tuple[int, Array]:
        """Returns how many of `axes` meet the tolerance, by bisection, and the frames' errors with that many.

        Each count is first tried on the worst frames, which rejects most counts cheaply.
        """
        low, high, errors = -1, len(axes), self.error_bounds(coordinates, axes, truncation_errors)
        while errors.max() <= self.tolerance and high - low > 1:
            count, worst_frames = (low + high) // 2, np.argsort(errors)[-32:]
            trial_errors = self.error_bounds(coordinates[worst_frames], axes[:count], truncation_errors[worst_frames])
            if trial_errors.max() <= self.tolerance:
                trial_errors = self.error_bounds(coordinates, axes[:count], truncation_errors)
            if trial_errors.max() <= self.tolerance:
                high, errors = count, trial_errors
            else:
                low = count
        return high, errors
