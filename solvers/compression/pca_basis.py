"""A long motion as a few shapes with changing weights, found without ever holding the whole motion."""

from dataclasses import dataclass

import numpy as np

from ...core.recording import Array

MOST_GATHERED = 224
FRAMES_A_BATCH = 256
REWEIGHINGS = 3


@dataclass(frozen=True, eq=False)
class Basis:
    """Frame f is `base + weights[f] @ shapes`, to within `error` at every point. `base` is (points, width), `shapes`
    (count, points, width), and each of the `weights` (frames, count) stays within 0 to 1, as shape keys must."""

    base: Array
    shapes: Array
    weights: Array
    error: float


def _lengths(flat: Array, width: int) -> Array:
    """The longest of the vectors in each row."""
    squares = (flat * flat).reshape(len(flat), width, -1).sum(1)
    return np.asarray(np.sqrt(squares.max(1)))


def _directions(rows: Array) -> Array:
    """Orthonormal rows that span `rows`, the most important first."""
    values, vectors = np.linalg.eigh((rows @ rows.T).astype(float))
    kept = np.flatnonzero(values > max(values[-1] * 1e-6, 1e-12))[::-1]
    return np.asarray((vectors[:, kept] / np.sqrt(values[kept])).T.astype(np.float32) @ rows)


class Gatherer:
    """Takes the frames in batches, and keeps only their coordinates in a span that grows when a frame needs it."""

    def __init__(self, rest: Array, tolerance: float) -> None:
        self.rest, self.tolerance, self.width = rest.T.astype(np.float32).ravel(), tolerance, rest.shape[1]
        self.span = np.zeros((0, rest.size), np.float32)
        self.batches: list[Array] = []
        self.left_over: list[Array] = []

    def add(self, frames: Array) -> None:
        """`frames` is (frames, points, width)."""
        moves = frames.swapaxes(1, 2).reshape(len(frames), -1) - self.rest
        left = moves - moves @ self.span.T @ self.span
        while (missed := _lengths(left, self.width) > self.tolerance / 4).any():
            new = _directions(left[missed])[: min(6, MOST_GATHERED - len(self.span))]
            if not len(new):
                break
            new = _directions(new - new @ self.span.T @ self.span)
            self.span, left = np.concatenate([self.span, new]), left - left @ new.T @ new
        self.batches.append(moves @ self.span.T)
        self.left_over.append(_lengths(left, self.width))

    def basis(self, most: int) -> Basis:
        """The fewest shapes that keep within the tolerance, or else `most`."""
        size = len(self.span)
        coordinates = np.concatenate([np.pad(batch, ((0, 0), (0, size - batch.shape[1]))) for batch in self.batches])
        middle, left_over = coordinates.mean(0), np.concatenate(self.left_over)
        coordinates -= middle
        axes = self._axes(coordinates, np.ones(len(coordinates)))
        count, errors = self._fewest(coordinates, axes[:most], left_over)
        # The bound is on the worst frame, so the frames that are hardest to reach get more say.
        say = np.ones(len(coordinates))
        for _ in range(REWEIGHINGS if count else 0):
            say *= 0.2 + (errors / errors.max()) ** 2
            other = self._axes(coordinates, say)
            other_count, errors = self._fewest(coordinates, other[:count], left_over)
            if other_count < count or errors.max() < self._errors(coordinates, axes[:count], left_over).max():
                axes, count = other, other_count
        axes = axes[:count]
        weights = coordinates @ axes.T
        low, spans = weights.min(0), np.maximum(np.ptp(weights, axis=0), 1e-9)
        base = (self.rest + (middle + low @ axes) @ self.span).reshape(self.width, -1).T
        shapes = (axes * spans[:, None] @ self.span).reshape(count, self.width, len(base)).swapaxes(1, 2)
        return Basis(base, shapes, (weights - low) / spans, float(self._errors(coordinates, axes, left_over).max()))

    @staticmethod
    def _axes(coordinates: Array, say: Array) -> Array:
        scatter = sum(
            (part.T * part_say) @ part.astype(float)
            for part, part_say in zip(
                *(np.array_split(x, 1 + len(say) // 4096) for x in (coordinates, say)), strict=True
            )
        )
        return np.linalg.eigh(np.asarray(scatter))[1].T[::-1].astype(np.float32)

    def _errors(self, coordinates: Array, axes: Array, left_over: Array) -> Array:
        """A bound for each frame."""
        parts = np.array_split(coordinates, 1 + len(coordinates) // FRAMES_A_BATCH)
        found = [_lengths((part - part @ axes.T @ axes) @ self.span, self.width) for part in parts]
        return np.asarray(np.concatenate(found) + left_over)

    def _fewest(self, coordinates: Array, axes: Array, left_over: Array) -> tuple[int, Array]:
        """By bisection; each count is first tried on the frames that failed the one before."""
        low, high, errors = -1, len(axes), self._errors(coordinates, axes, left_over)
        while errors.max() <= self.tolerance and high - low > 1:
            count, hard = (low + high) // 2, np.argsort(errors)[-32:]
            tried = self._errors(coordinates[hard], axes[:count], left_over[hard])
            if tried.max() <= self.tolerance:
                tried = self._errors(coordinates, axes[:count], left_over)
            low, high, errors = (low, count, tried) if tried.max() <= self.tolerance else (count, high, errors)
        return high, errors
