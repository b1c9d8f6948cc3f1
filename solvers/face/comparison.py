"""The four models, and how well each reproduces the markers (Fagel 2008, section 4)."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.progress import Work
from ...core.recording import Array
from .components import NEGLIGIBLE_VARIANCE_FRACTION, ComponentModel, Guide, fit_components, frame_blocks

# Each kind of model is guided or not, and has a polynomial degree. The blind linear model is ordinary PCA.
KINDS = {"blind_linear": (False, 1), "guided_linear": (True, 1), "blind_cubic": (False, 3), "guided_cubic": (True, 3)}
FOLDS = 5
MEASURES = ("variance_explained", "absolute_variance", "relative_variance", "marker_error_mm")
Measures = dict[str, list[float]]


@dataclass(frozen=True, eq=False)
class ModelEvaluation:
    """A model of all frames, with its measures on those frames and under FOLDS-fold cross-validation."""

    model: ComponentModel
    training: Measures
    held_out: Measures


def fit_kind(kind: str, points: Array, guides: Sequence[Guide], count: int) -> ComponentModel:
    """Fits `count` components of one of the KINDS to (frames, markers, 3) points in mm."""
    is_guided, degree = KINDS[kind]
    return fit_components(points, guides if is_guided else (), count, degree)


def reconstruction_errors(model: ComponentModel, points: Array) -> Array:
    """Returns (components + 1, 2) sums of the markers' squared and plain errors in mm, with 0, 1, ... components."""
    sums = np.zeros((len(model.components) + 1, 2))
    for block in frame_blocks(points):
        residuals = itertools.chain(
            [points[block] - model.mean], (residual for _, residual in model.deflate(points[block]))
        )
        for row, residual in zip(sums, residuals, strict=True):
            squared = np.square(residual).reshape(-1, 3) @ np.ones(3)
            row += squared.sum(), np.sqrt(squared).sum()
    return sums


def error_measures(sums: Array, points: Array) -> Measures:
    """Returns the MEASURES for each component, from `reconstruction_errors` (Fagel 2008, figures 4 to 7).

    They are the cumulative and the single fraction of the total variance, the fraction of the variance that remained,
    and the mean marker error in mm.
    """
    explained, total = -np.diff(sums[:, 0]), sums[0, 0]
    # Once nothing is left, rounding error must not pass for a fraction of it.
    relative = np.where(
        sums[:-1, 0] > NEGLIGIBLE_VARIANCE_FRACTION * total, explained / np.maximum(sums[:-1, 0], 1e-300), 0
    )
    values = 1 - sums[1:, 0] / total, explained / total, relative, sums[1:, 1] / (points.size / 3)
    return {name: measure.tolist() for name, measure in zip(MEASURES, values, strict=True)}


def comparing_models(points: Array, guides: Sequence[Guide], count: int) -> Work[dict[str, ModelEvaluation]]:
    """Fits and cross-validates every kind of model.

    Each fold is one long run of frames, since a frame's neighbours are nearly copies of it.
    """
    held_out_errors = {kind: np.zeros((count + 1, 2)) for kind in KINDS}
    for fold, (start, stop) in enumerate(itertools.pairwise(np.linspace(0, len(points), FOLDS + 1).astype(int))):
        training = np.concatenate([points[:start], points[stop:]])
        for index, kind in enumerate(KINDS):
            yield "Fitting", (fold + index / len(KINDS)) / (FOLDS + 1)
            held_out_errors[kind] += reconstruction_errors(fit_kind(kind, training, guides, count), points[start:stop])
    results = {}
    for index, kind in enumerate(KINDS):
        model = fit_kind(kind, points, guides, count)
        results[kind] = ModelEvaluation(
            model,
            error_measures(reconstruction_errors(model, points), points),
            error_measures(held_out_errors[kind], points),
        )
        yield "Fitting", (FOLDS + (index + 1) / len(KINDS)) / (FOLDS + 1)
    return results
