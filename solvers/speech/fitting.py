"""Learning a model from labelled recordings, by bounded least squares with exact derivatives.

Each channel is fitted on its own, in units of its spread. Weak priors keep a rare phone near the average one.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import solve

from ...core.phonetics import ipa
from ...core.progress import Work
from ...core.recording import Array, Label
from ...core.speech_model import TABLES, ArticulationModel
from . import coarticulation as equations
from .coarticulation import UnitSequence

# Trajectories are sampled at this rate for the fit.
SAMPLE_RATE_HZ = 40
MAX_ITERATIONS, RELATIVE_TOLERANCE = 25, 2e-3
BASE_FADE_S = 0.035
# For each kind and table, these give the prior's mean (which is also the start), the lower and upper bounds, and the
# prior's weight in samples.
PRIORS: dict[str, dict[str, tuple[float, ...]]] = {
    "dominance": {"ideal": (0, -6, 6, 1.5), "dominance": (0.4, 0.02, 0.98, 20)},
    "timed": {"ideal": (0, -6, 6, 0.5), "strength": (0, -5, 5, 1.5), "left": (0, -2, 1.5, 6), "right": (0, -2, 1.5, 6)},
}
PATTERN_PRIOR_WEIGHT = 6
# A problem takes the unknowns and a flag, and returns the residuals, the normal matrix and the gradient. The last two
# are only meaningful if the flag is set.
Problem = Callable[[Array, bool], tuple[Array, Array, Array]]


@dataclass(frozen=True, eq=False)
class Utterance:
    """One labelled recording. `phones` are in the IPA, and `values` is (times, channels), NaN where missing."""

    phones: list[Label]
    times: Array
    values: Array


def levenberg_marquardt(problem: Problem, priors: Array, max_iterations: int = MAX_ITERATIONS) -> Array:
    """Minimises the squared residuals plus Gaussian priors, within bounds, by the Levenberg-Marquardt method.

    The damping is scaled by the diagonal (Marquardt 1963). An unknown whose gradient pushes it against a bound is left
    out of the step, as in an active-set method. `priors` is (unknowns, 4), with the columns of PRIORS.
    """
    start, low, high, weight = priors.T
    x, damping = start.copy(), 1e-2

    def cost(values: Array, residuals: Array) -> float:
        return float(residuals @ residuals + weight @ (values - start) ** 2)

    for _ in range(max_iterations):
        residuals, normal, gradient = problem(x, True)
        current_cost, normal, gradient = (
            cost(x, residuals),
            normal + np.diag(weight + 1e-9),
            gradient + weight * (x - start),
        )
        free = ~(((x <= low) & (gradient > 0)) | ((x >= high) & (gradient < 0)))
        normal = normal[np.ix_(free, free)]
        for _ in range(8):
            trial = x.copy()
            trial[free] -= solve(
                normal + damping * np.diag(np.diag(normal)), gradient[free], assume_a="sym", check_finite=False
            )
            trial = np.clip(trial, low, high)
            if (trial_cost := cost(trial, problem(trial, False)[0])) < current_cost:
                break
            damping *= 5
        else:
            break
        x, damping = trial, damping / 4
        if current_cost - trial_cost < RELATIVE_TOLERANCE * current_cost:
            break
    return x


def _dense_jacobian(columns: Array, values: Array, count: int) -> Array:
    """Returns the dense (rows, count) Jacobian, by adding each row's `values` at its `columns`."""
    flat_indices = np.arange(len(columns))[:, None] * count + columns
    return np.bincount(flat_indices.ravel(), values.ravel(), len(columns) * count).reshape(-1, count)


def fitting_model(
    utterances: list[Utterance],
    channels: list[str],
    rest: dict[str, Array],
    kind: str,
    by_viseme: bool,
    prior: float = 1,
) -> Work[ArticulationModel]:
    """Fits an articulation model of that `kind` to the utterances. `prior` scales the weights of the priors."""
    by_viseme = by_viseme or kind == "pattern"
    sequences = [UnitSequence.of(utterance.phones, by_viseme, halves=kind == "timed") for utterance in utterances]
    units = sorted({unit for sequence in sequences for unit in sequence.units})
    rows = np.array([units.index(unit) for sequence in sequences for unit in sequence.units])
    starts = np.cumsum([0, *(len(sequence.units) for sequence in sequences)])
    pairs, values = (
        list(zip(sequences, utterances, strict=True)),
        np.concatenate([utterance.values for utterance in utterances]),
    )
    if kind == "timed":
        timings = [equations.neighbour_timing(sequence, utterance.times) for sequence, utterance in pairs]
        neighbours = rows[
            np.concatenate([timing[0].clip(0) + start for timing, start in zip(timings, starts, strict=False)])
        ]
        until_start, since_end = (
            np.concatenate([timing[part] for timing in timings]).astype(np.float32) for part in (1, 2)
        )
    else:
        interpolation = sparse.csr_array(
            sparse.block_diag(
                [equations.interpolation_matrix(sequence, utterance.times) for sequence, utterance in pairs]
            )
        )
        neighbourhoods = [equations.neighbourhood(len(sequence.units)) for sequence in sequences]
        neighbours = np.concatenate(
            [np.where(a < 0, -1, rows[a + start]) for a, start in zip(neighbourhoods, starts, strict=False)]
        )
    mixes = (
        [mix for sequence in sequences for mix in equations.pattern_weights(sequence.units)]
        if kind == "pattern"
        else []
    )
    names = units + sorted({name for mix in mixes for name in mix} - set(units))
    tables: dict[str, Array] = {name: np.zeros((len(names), len(channels))) for name in TABLES[kind]}
    lags = np.zeros(len(channels))
    for channel, column in enumerate(values.T):
        yield "Fitting", channel / len(channels)
        known = np.flatnonzero(~np.isnan(column))
        mean, spread = column[known].mean(), max(column[known].std(), 1e-3)
        observed = (column[known] - mean) / spread
        if kind == "timed":
            fitted, lags[channel] = _fit_timed(
                neighbours[known], until_start[known], since_end[known], observed, len(units), prior
            )
        elif kind == "dominance":
            fitted = _fit_dominance(
                interpolation[known], neighbours, observed, np.array([ipa.viseme(unit) == "h" for unit in units]), prior
            )
        else:
            fitted = _fit_pattern(interpolation[known], mixes, names, len(units), observed, prior)
        for name, table in fitted.items():
            tables[name][:, channel] = mean + spread * table if name == "ideal" else table
    return ArticulationModel(kind, channels, rest, names, tables, lags, by_viseme)


def _prior_rows(kind: str, count: int, prior: float) -> Array:
    return np.repeat(np.array(list(PRIORS[kind].values()), float), count, 0) * (1, 1, 1, prior)


def _fit_dominance(
    interpolation: sparse.csr_array, neighbours: Array, observed: Array, is_glottal: Array, prior: float
) -> dict[str, Array]:
    """Fits one channel's ideals and dominances. A glottal's dominance is held at 0."""
    count, gram = len(is_glottal), interpolation.T @ interpolation
    priors = _prior_rows("dominance", count, prior)
    priors[count:][is_glottal, :3] = 0

    def problem(x: Array, with_jacobian: bool) -> tuple[Array, Array, Array]:
        targets, by_ideal, by_dominance = equations.dominance_targets(
            x[:count][neighbours], x[count:][neighbours] * (neighbours >= 0)
        )
        residuals = interpolation @ targets - observed
        if not with_jacobian:
            return residuals, x, x
        columns = np.hstack([neighbours % count, neighbours % count + count])
        jacobian = _dense_jacobian(columns, np.hstack([by_ideal, by_dominance * (neighbours >= 0)]), 2 * count)
        return residuals, jacobian.T @ (gram @ jacobian), jacobian.T @ (interpolation.T @ residuals)

    return dict(zip(TABLES["dominance"], levenberg_marquardt(problem, priors).reshape(2, -1), strict=True))


def _fit_timed(
    neighbours: Array, until_start: Array, since_end: Array, observed: Array, count: int, prior: float
) -> tuple[dict[str, Array], float]:
    """Fits one channel of the timed model, and returns its tables and its lag in seconds.

    The last three unknowns belong to the whole channel: the logarithms of factors on its two fading times, and its lag.
    """
    priors = np.vstack(
        [_prior_rows("timed", count, prior), [[0, -1.5, 1.5, 1], [0, -1.5, 1.5, 1], [0, -0.06, 0.06, 100]]]
    )
    columns = np.hstack(
        [*(neighbours + k * count for k in range(4)), np.tile(4 * count + np.arange(3), (len(neighbours), 1))]
    )

    def unpack(x: Array) -> list[Array]:
        ideal, strength, left, right = x[:-3].reshape(4, -1)
        return [ideal, np.exp(strength), BASE_FADE_S * np.exp(left + x[-3]), BASE_FADE_S * np.exp(right + x[-2])]

    def problem(x: Array, with_jacobian: bool) -> tuple[Array, Array, Array]:
        lag = np.float32(x[-1])
        predicted, derivatives = equations.timed_dominance_blend(
            until_start + lag, since_end - lag, *(table.astype(np.float32)[neighbours] for table in unpack(x))
        )
        if not with_jacobian:
            return predicted - observed, x, x
        values = np.column_stack([*derivatives[:4], derivatives[2].sum(1), derivatives[3].sum(1), derivatives[4]])
        jacobian = _dense_jacobian(columns, values, len(x)).astype(np.float32)
        return (
            predicted - observed,
            (jacobian.T @ jacobian).astype(float),
            (predicted - observed).astype(np.float32) @ jacobian,
        )

    best = levenberg_marquardt(problem, priors)
    return dict(zip(TABLES["timed"], unpack(best), strict=True)), float(best[-1])


def _fit_pattern(
    interpolation: sparse.csr_array,
    mixes: list[dict[str, float]],
    names: list[str],
    count: int,
    observed: Array,
    prior: float,
) -> dict[str, Array]:
    """Fits one channel's patterns. Each is its viseme's target (the first `count` unknowns) plus a context's offset."""
    column = {name: index for index, name in enumerate(names)}
    sums = np.eye(len(names))
    sums[np.arange(len(names)), [column[name.partition("|")[0]] for name in names]] = 1
    entries = [(weight, row, column[name]) for row, mix in enumerate(mixes) for name, weight in mix.items()]
    weights, rows, columns = zip(*entries, strict=True)
    jacobian = (
        interpolation @ sparse.csr_array((weights, (rows, columns)), (len(mixes), len(names))) @ sparse.csr_array(sums)
    )
    normal = (jacobian.T @ jacobian).toarray()
    priors = np.array(
        [(0, -6, 6, prior * (0.3 if index < count else PATTERN_PRIOR_WEIGHT)) for index in range(len(names))]
    )
    return {
        "ideal": sums
        @ levenberg_marquardt(
            lambda x, _: (jacobian @ x - observed, normal, jacobian.T @ (jacobian @ x - observed)), priors
        )
    }
