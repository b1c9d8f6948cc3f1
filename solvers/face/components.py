"""Guided non-linear model estimation (gnoME; Fagel 2008, section 3), with PCA and guided PCA as special cases.

Points are (frames, markers, 3) in mm. Frames are processed in blocks, so that the time stays in proportion to their
number.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.recording import Array

VALUES_PER_BLOCK = 2**15
# A residual below this fraction of the total variance is rounding error.
NEGLIGIBLE_VARIANCE_FRACTION = 1e-11
# This fraction of the frames lies beyond each end of a slider's usual range, which keeps mistracked ones out of it.
OUTLIER_FRACTION = 0.005


@dataclass(frozen=True, eq=False)
class Guide:
    """The subset of coordinates on which a guided component is found.

    They are those where the (markers, 3) `sense` is not 0. Its signs say which way they move as the slider rises.
    """

    name: str
    sense: Array


@dataclass(frozen=True, eq=False)
class Component:
    """One component of the face's motion, as a polynomial in its score, which is called its slider.

    The slider is the dot product of `direction` (markers, 3) with the residual of the earlier components. `terms` is
    (degree + 1, markers, 3), and holds the coefficients of the slider's powers from 0 up.

    The slider's usual range is `low` to `high`, of which the larger has magnitude 1. It is clamped to `limits`.
    """

    name: str
    guide: Guide | None
    direction: Array
    terms: Array
    low: float
    high: float
    limits: tuple[float, float]

    @property
    def moves(self) -> bool:
        return self.high > self.low

    def at(self, slider: Array) -> Array:
        """Returns the (frames, markers, 3) displacements for (frames,) slider values."""
        return np.tensordot(powers(slider, len(self.terms)).T, self.terms, 1)


@dataclass(frozen=True, eq=False)
class ComponentModel:
    """The (markers, 3) mean of the markers, and the components in the order in which they were found."""

    mean: Array
    components: tuple[Component, ...]

    @property
    def moving(self) -> list[Component]:
        return [component for component in self.components if component.moves]

    @property
    def base(self) -> Array:
        """The (markers, 3) positions with every slider at 0."""
        return np.asarray(self.mean + sum(component.terms[0] for component in self.components))

    def deflate(self, points: Array) -> Iterator[tuple[Array, Array]]:
        """Yields each component's (frames,) slider in turn, and the residual after subtracting that component."""
        residual = points - self.mean
        for component in self.components:
            slider = (residual.reshape(len(residual), -1) @ component.direction.ravel()).clip(*component.limits)
            residual = residual - component.at(slider)
            yield slider, residual

    def encode(self, points: Array) -> Array:
        """Returns the (frames, components) sliders for the points."""
        return np.concatenate(
            [np.column_stack([slider for slider, _ in self.deflate(points[block])]) for block in frame_blocks(points)]
        )

    def decode(self, sliders: Array) -> Array:
        """Returns the (frames, markers, 3) points for (frames, components) sliders."""
        return np.asarray(self.mean + sum(c.at(slider) for c, slider in zip(self.components, sliders.T, strict=True)))


def frame_blocks(points: Array) -> list[slice]:
    size = max(64, VALUES_PER_BLOCK // points[0].size)
    return [slice(start, start + size) for start in range(0, len(points), size)]


def powers(values: Array, count: int) -> Array:
    """Returns the (count, values) powers from 0 up, which is a transposed Vandermonde matrix."""
    result = np.ones((count, len(values)))
    for power in range(1, count):
        result[power] = result[power - 1] * values
    return result


def mean_and_scatter(points: Array) -> tuple[Array, Array]:
    """Returns the (3 * markers,) mean of the flattened coordinates, and their scatter matrix about it."""
    flat = points.reshape(len(points), -1)
    sums, scatter = np.zeros(flat.shape[1]), np.zeros((flat.shape[1],) * 2)
    for block in frame_blocks(points):
        offsets = flat[block] - flat[0]
        sums += offsets.sum(0)
        scatter += offsets.T @ offsets
    return flat[0] + sums / len(flat), scatter - np.outer(sums, sums) / len(flat)


def fit_components(points: Array, guides: Sequence[Guide], count: int, degree: int) -> ComponentModel:
    """Fits `count` components by repeated PCA and polynomial regression (Fagel 2008, sections 3.1 and 3.2).

    Each step takes the first principal component of the residual on a guide's coordinates, regresses the whole residual
    on the powers of its score up to `degree`, and subtracts the fit. With no guides and degree 1, this is ordinary PCA.

    A guide whose coordinates no longer move is skipped. Components beyond the guides use all coordinates, and those
    beyond the data's rank do not move. The residual is never formed: it is the points less `terms` weighted by the
    earlier sliders' powers.
    """
    flat, term_count = points.reshape(len(points), -1), degree + 1
    mean, scatter = mean_and_scatter(points)
    min_variance, unused_guides = NEGLIGIBLE_VARIANCE_FRACTION * np.trace(scatter), iter(guides)
    # Each block's regressors lie together, or a long take would fetch them from all over memory.
    parts = [(flat[block], np.ones((1 + count * term_count, len(flat[block])))) for block in frame_blocks(points)]
    terms = mean[None]
    components: list[Component] = []
    for number in range(1, count + 1):
        guide = next(
            (
                candidate
                for candidate in unused_guides
                if scatter.diagonal()[candidate.sense.ravel() != 0].sum() > min_variance
            ),
            None,
        )
        name = guide.name if guide else f"component_{number}"
        direction, variance = _first_principal_component(scatter, guide)
        if not variance > min_variance:
            components.append(
                Component(name, None, 0 * points[0], np.zeros((term_count, *points[0].shape)), 0.0, 0.0, (0.0, 0.0))
            )
            continue
        direction /= np.sqrt(variance / len(flat))
        known, explained = len(terms), terms @ direction
        with_points, overlap = np.zeros((term_count, flat.shape[1])), np.zeros((term_count, known + term_count))
        for part, regressors in parts:
            score_powers = regressors[known : known + term_count] = powers(
                part @ direction - explained @ regressors[:known], term_count
            )
            with_points += score_powers @ part
            overlap += score_powers @ regressors[: known + term_count].T
        with_residual, normal = with_points - overlap[:, :known] @ terms, overlap[:, known:]
        norms = np.sqrt(normal.diagonal())[:, None]
        coefficients = np.linalg.lstsq(normal / norms / norms.T, with_residual / norms, rcond=1e-10)[0] / norms
        scatter, terms = scatter - coefficients.T @ with_residual, np.concatenate([terms, coefficients])
        scores = np.concatenate([regressors[known + 1] for _, regressors in parts])
        components.append(_scale_component(name, guide, direction, coefficients, scores))
    return ComponentModel(mean.reshape(-1, 3), tuple(components))


def _scale_component(name: str, guide: Guide | None, direction: Array, terms: Array, scores: Array) -> Component:
    """Makes a component whose slider is scaled so that its usual range reaches a magnitude of 1."""
    extremes = np.array([scores.min(), scores.max()])
    usual = np.quantile(scores, (OUTLIER_FRACTION, 1 - OUTLIER_FRACTION))
    usual = usual if usual[0] < 0 < usual[1] else extremes
    scale = np.abs(usual).max()
    # A line may be extrapolated beyond the fitted frames, but a cubic diverges there.
    (low, high), limits = (usual / scale).tolist(), (extremes / scale * (1 if len(terms) > 2 else 2)).tolist()
    scaled = (terms * scale ** np.arange(len(terms))[:, None]).reshape(len(terms), -1, 3)
    return Component(name, guide, direction.reshape(-1, 3) / scale, scaled, low, high, (limits[0], limits[1]))


def _first_principal_component(scatter: Array, guide: Guide | None) -> tuple[Array, float]:
    """Returns the first principal component of the guide's coordinates, and its sum of squares."""
    from scipy.linalg import eigh  # It is imported here so that enabling the add-on does not wait for SciPy.

    chosen = np.flatnonzero(guide.sense) if guide else np.arange(len(scatter))
    values, vectors = eigh(scatter[np.ix_(chosen, chosen)], subset_by_index=[len(chosen) - 1] * 2)
    direction = np.zeros(len(scatter))
    direction[chosen] = vectors[:, -1]
    alignment = direction @ guide.sense.ravel() if guide else direction[np.abs(direction).argmax()]
    return direction * (-1 if alignment < 0 else 1), float(values[-1])
