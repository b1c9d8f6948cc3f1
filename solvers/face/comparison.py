"""The four models, and how well each reproduces the markers (Fagel 2008, section 4)."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.progress import Work
from ...core.recording import Array
from .components import EXHAUSTED, Guide, Model, blocks, fit

# Whether it is guided, and its degree.
KINDS = {"blind_linear": (False, 1), "guided_linear": (True, 1), "blind_cubic": (False, 3), "guided_cubic": (True, 3)}
FOLDS = 5
MEASURES = ("variance_explained", "absolute_variance", "relative_variance", "marker_error_mm")
Measures = dict[str, list[float]]


@dataclass(frozen=True, eq=False)
class Result:
    """A model of all frames. For `held_out`, each fifth of them in turn was encoded by a model of the others."""

    model: Model
    training: Measures
    held_out: Measures


def fit_kind(kind: str, points: Array, guides: Sequence[Guide], count: int) -> Model:
    is_guided, degree = KINDS[kind]
    return fit(points, guides if is_guided else (), count, degree)


def errors(model: Model, points: Array) -> Array:
    """(components + 1, 2): with 0, 1, ... components, the sums of the markers' squared and plain distances."""
    sums = np.zeros((len(model.components) + 1, 2))
    for block in blocks(points):
        lefts = itertools.chain([points[block] - model.mean], (left for _, left in model.peeled(points[block])))
        for row, left in zip(sums, lefts, strict=True):
            squared = np.square(left).reshape(-1, 3) @ np.ones(3)
            row += squared.sum(), np.sqrt(squared).sum()
    return sums


def measures(sums: Array, points: Array) -> Measures:
    """Figures 4 to 7: variance as a share of the whole, summed and singly, and of what was left; and the mean error."""
    gained, whole = -np.diff(sums[:, 0]), sums[0, 0]
    # Once nothing is left, rounding error must not pass for a share of it.
    relative = np.where(sums[:-1, 0] > EXHAUSTED * whole, gained / np.maximum(sums[:-1, 0], 1e-300), 0)
    values = 1 - sums[1:, 0] / whole, gained / whole, relative, sums[1:, 1] / (points.size / 3)
    return {name: each.tolist() for name, each in zip(MEASURES, values, strict=True)}


def comparing(points: Array, guides: Sequence[Guide], count: int) -> Work[dict[str, Result]]:
    """Frames are held out in long runs, since a frame's neighbours are nearly copies of it."""
    held = {kind: np.zeros((count + 1, 2)) for kind in KINDS}
    for fold, (start, stop) in enumerate(itertools.pairwise(np.linspace(0, len(points), FOLDS + 1).astype(int))):
        others = np.concatenate([points[:start], points[stop:]])
        for number, kind in enumerate(KINDS):
            yield "Fitting", (fold + number / len(KINDS)) / (FOLDS + 1)
            held[kind] += errors(fit_kind(kind, others, guides, count), points[start:stop])
    results = {}
    for number, kind in enumerate(KINDS):
        model = fit_kind(kind, points, guides, count)
        results[kind] = Result(model, measures(errors(model, points), points), measures(held[kind], points))
        yield "Fitting", (FOLDS + (number + 1) / len(KINDS)) / (FOLDS + 1)
    return results
