"""Corrective morph targets: what a mesh's poses need besides its bones."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from ...core.asset import MorphTargets
from ...core.progress import Work
from ...core.recording import Array
from ..compression import morph_targets
from .blending import skin, unskin

NEGLIGIBLE_FRACTION = 0.1  # of the tolerance
MAX_FITTED_FRAMES = 4000  # Any others are projected onto the shapes that were fitted to an even choice of so many.
DIRECTIONS = (("backward", "forward"), ("rightward", "leftward"), ("downward", "upward"))
REGIONS = {
    "head": "by_the_skull",
    "jaw": "by_the_jaw",
    "hyoid": "by_the_hyoid",
}  # for the bones that are not of the mesh


@dataclass(eq=False)
class Residuals:
    """Collects by how much the bones miss a mesh's poses, as offsets to its `rest` vertices.

    Only the vertices that are missed are kept, at half precision, so that a long recording fits in memory.
    """

    rest: Array
    weights: Array
    tolerance_mm: float
    _batches: list[tuple[Array, Array]] = field(default_factory=list)

    def add(self, poses: Array, motions: Array) -> None:
        """Adds (frames, vertices, 3) poses, with the bones' motions then."""
        misses = poses - skin(self.rest, self.weights, motions)
        missed = np.flatnonzero(np.abs(misses).max(0).max(1) > NEGLIGIBLE_FRACTION * self.tolerance_mm / 2)
        self._batches.append((missed, unskin(misses[:, missed], self.weights[missed], motions).astype(np.float16)))

    def _batches_of(self, vertices: Array) -> list[Array]:
        return [_spread(offsets, np.searchsorted(vertices, missed), len(vertices)) for missed, offsets in self._batches]

    def fitting(self, max_count: int) -> Work[tuple[Array, Array, Array, float]]:
        """Returns the mean vertices, up to `max_count` shapes, their (frames, shapes) weights, and the error."""
        vertices = np.unique(np.concatenate([missed for missed, _ in self._batches]))
        offsets = np.concatenate(self._batches_of(vertices))
        mean, none = offsets.mean(0, np.float32), (np.zeros((0, *self.rest.shape)), np.zeros((len(offsets), 0)))
        rest = self.rest + _spread(mean[None], vertices, len(self.rest))[0]
        batches = np.array_split(offsets, 1 + len(offsets) // 256)
        if (error := _largest([batch - mean for batch in batches])) <= self.tolerance_mm:
            return rest, *none, error
        chosen = offsets[:: 1 + (len(offsets) - 1) // MAX_FITTED_FRAMES] - mean
        shapes, weights = yield from morph_targets.fitting_morph_targets(chosen, self.tolerance_mm, max_count - 1)
        if len(chosen) < len(offsets):
            inverse = np.linalg.pinv(shapes.reshape(len(shapes), -1), 1e-4)
            weights = np.concatenate([(batch - mean).reshape(len(batch), -1) @ inverse for batch in batches])
        parts = zip(batches, np.array_split(weights, len(batches)), strict=True)
        error = _largest(batch - mean - np.tensordot(own, shapes, 1) for batch, own in parts)
        shapes, weights = morph_targets.to_unit_weights(shapes, weights)
        return rest, _spread(shapes, vertices, len(self.rest)), weights, error


def _spread(offsets: Array, vertices: Array, count: int) -> Array:
    """Returns (k, count, 3) offsets, which are 0 but at those vertices."""
    spread = np.zeros((len(offsets), count, 3), offsets.dtype)
    spread[:, vertices] = offsets
    return spread


def _largest(batches: Iterable[Array]) -> float:
    return max(float(np.linalg.norm(batch, axis=2).max(initial=0)) for batch in batches)


def named(mesh: str, shapes: Array, weights: Array, regions: list[str]) -> MorphTargets:
    """Names each shape by the region, given for each vertex, that it moves most, and by the way that it moves it.

    The first is the offset that `to_unit_weights` adds.
    """
    names, counts = [], Counter[str]()
    for shape in shapes[1:]:
        peak = int(np.linalg.norm(shape, axis=1).argmax())
        axis = int(np.abs(shape[peak]).argmax())
        region = REGIONS.get(regions[peak], regions[peak])
        place = region if mesh.removesuffix("s") in region else f"{mesh}_{region}"
        stem = f"{place}_{DIRECTIONS[axis][int(shape[peak, axis] > 0)]}"
        counts[stem] += 1
        names.append(stem if counts[stem] == 1 else f"{stem}_{counts[stem]}")
    return MorphTargets((f"{mesh}_offset", *names)[: len(shapes)], shapes, weights)
