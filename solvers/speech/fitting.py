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
from ...core.speech_model import TABLES, Model
from . import coarticulation as equations
from .coarticulation import Chain

RATE = 40  # of the samples that are fitted
STEPS, SETTLED = 25, 2e-3
FADE_S = 0.035
# By kind and table: where a value starts and is drawn to, its bounds, and the prior's weight in samples.
PRIORS: dict[str, dict[str, tuple[float, ...]]] = {
    "dominance": {"ideal": (0, -6, 6, 1.5), "dominance": (0.4, 0.02, 0.98, 20)},
    "timed": {"ideal": (0, -6, 6, 0.5), "strength": (0, -5, 5, 1.5), "left": (0, -2, 1.5, 6), "right": (0, -2, 1.5, 6)},
}
PATTERN_PRIOR = 6
# Residuals and, if asked, the normal matrix and gradient.
Problem = Callable[[Array, bool], tuple[Array, Array, Array]]


@dataclass(frozen=True, eq=False)
class Utterance:
    """`phones` are in the IPA, and `values` is (times, channels), NaN where a coil was lost."""

    phones: list[Label]
    times: Array
    values: Array


def least_squares(problem: Problem, priors: Array, steps: int = STEPS) -> Array:
    """Levenberg and Marquardt's method, with the unknowns that press on a bound left out of each step.
    `priors` has a row for each unknown, as in PRIORS."""
    start, low, high, weight = priors.T
    x, damping = start.copy(), 1e-2

    def cost(values: Array, residuals: Array) -> float:
        return float(residuals @ residuals + weight @ (values - start) ** 2)

    for _ in range(steps):
        residuals, normal, gradient = problem(x, True)
        now, normal, gradient = cost(x, residuals), normal + np.diag(weight + 1e-9), gradient + weight * (x - start)
        free = ~(((x <= low) & (gradient > 0)) | ((x >= high) & (gradient < 0)))
        normal = normal[np.ix_(free, free)]
        for _ in range(8):
            tried = x.copy()
            tried[free] -= solve(
                normal + damping * np.diag(np.diag(normal)), gradient[free], assume_a="sym", check_finite=False
            )
            tried = np.clip(tried, low, high)
            if (then := cost(tried, problem(tried, False)[0])) < now:
                break
            damping *= 5
        else:
            break
        x, damping = tried, damping / 4
        if now - then < SETTLED * now:
            break
    return x


def _slopes(columns: Array, values: Array, count: int) -> Array:
    """Dense (rows, count), from each row's `values` at its `columns`."""
    places = np.arange(len(columns))[:, None] * count + columns
    return np.bincount(places.ravel(), values.ravel(), len(columns) * count).reshape(-1, count)


def fitting(
    utterances: list[Utterance],
    channels: list[str],
    rest: dict[str, Array],
    kind: str,
    by_viseme: bool,
    prior: float = 1,
) -> Work[Model]:
    """Yields the share that is done. `prior` scales the priors' weights."""
    by_viseme = by_viseme or kind == "pattern"
    chains = [Chain.of(each.phones, by_viseme, halves=kind == "timed") for each in utterances]
    units = sorted({unit for chain in chains for unit in chain.units})
    rows = np.array([units.index(unit) for chain in chains for unit in chain.units])
    starts = np.cumsum([0, *(len(chain.units) for chain in chains)])
    pairs, values = list(zip(chains, utterances, strict=True)), np.concatenate([each.values for each in utterances])
    if kind == "timed":
        near = [equations.nearby(chain, each.times) for chain, each in pairs]
        places = rows[np.concatenate([each[0].clip(0) + start for each, start in zip(near, starts, strict=False)])]
        until, since = (np.concatenate([each[part] for each in near]).astype(np.float32) for part in (1, 2))
    else:
        holds = sparse.csr_array(sparse.block_diag([equations.holding(chain, each.times) for chain, each in pairs]))
        around = [equations.neighbourhood(len(chain.units)) for chain in chains]
        places = np.concatenate(
            [np.where(a < 0, -1, rows[a + start]) for a, start in zip(around, starts, strict=False)]
        )
    mixes = [mix for chain in chains for mix in equations.patterns(chain.units)] if kind == "pattern" else []
    names = units + sorted({name for mix in mixes for name in mix} - set(units))
    tables: dict[str, Array] = {name: np.zeros((len(names), len(channels))) for name in TABLES[kind]}
    lags = np.zeros(len(channels))
    for channel, column in enumerate(values.T):
        yield "Fitting", channel / len(channels)
        known = np.flatnonzero(~np.isnan(column))
        mean, spread = column[known].mean(), max(column[known].std(), 1e-3)
        wanted = (column[known] - mean) / spread
        if kind == "timed":
            found, lags[channel] = _timed(places[known], until[known], since[known], wanted, len(units), prior)
        elif kind == "dominance":
            found = _dominance(
                holds[known], places, wanted, np.array([ipa.viseme(unit) == "h" for unit in units]), prior
            )
        else:
            found = _pattern(holds[known], mixes, names, len(units), wanted, prior)
        for name, table in found.items():
            tables[name][:, channel] = mean + spread * table if name == "ideal" else table
    return Model(kind, channels, rest, names, tables, lags, by_viseme)


def _priors(kind: str, count: int, prior: float) -> Array:
    return np.repeat(np.array(list(PRIORS[kind].values()), float), count, 0) * (1, 1, 1, prior)


def _dominance(
    holds: sparse.csr_array, places: Array, wanted: Array, shapeless: Array, prior: float
) -> dict[str, Array]:
    count, gram = len(shapeless), holds.T @ holds
    priors = _priors("dominance", count, prior)
    priors[count:][shapeless, :3] = 0

    def problem(x: Array, with_slopes: bool) -> tuple[Array, Array, Array]:
        targets, by_ideal, by_dominance = equations.dominated(x[:count][places], x[count:][places] * (places >= 0))
        residuals = holds @ targets - wanted
        if not with_slopes:
            return residuals, x, x
        columns = np.hstack([places % count, places % count + count])
        slopes = _slopes(columns, np.hstack([by_ideal, by_dominance * (places >= 0)]), 2 * count)
        return residuals, slopes.T @ (gram @ slopes), slopes.T @ (holds.T @ residuals)

    return dict(zip(TABLES["dominance"], least_squares(problem, priors).reshape(2, -1), strict=True))


def _timed(
    places: Array, until: Array, since: Array, wanted: Array, count: int, prior: float
) -> tuple[dict[str, Array], float]:
    """The last three unknowns are the channel's own: the logarithms of its two fading times, and its lag."""
    priors = np.vstack([_priors("timed", count, prior), [[0, -1.5, 1.5, 1], [0, -1.5, 1.5, 1], [0, -0.06, 0.06, 100]]])
    columns = np.hstack([*(places + k * count for k in range(4)), np.tile(4 * count + np.arange(3), (len(places), 1))])

    def unpacked(x: Array) -> list[Array]:
        ideal, strength, left, right = x[:-3].reshape(4, -1)
        return [ideal, np.exp(strength), FADE_S * np.exp(left + x[-3]), FADE_S * np.exp(right + x[-2])]

    def problem(x: Array, with_slopes: bool) -> tuple[Array, Array, Array]:
        lag = np.float32(x[-1])
        found, parts = equations.timed(
            until + lag, since - lag, *(each.astype(np.float32)[places] for each in unpacked(x))
        )
        if not with_slopes:
            return found - wanted, x, x
        values = np.column_stack([*parts[:4], parts[2].sum(1), parts[3].sum(1), parts[4]])
        slopes = _slopes(columns, values, len(x)).astype(np.float32)
        return found - wanted, (slopes.T @ slopes).astype(float), (found - wanted).astype(np.float32) @ slopes

    best = least_squares(problem, priors)
    return dict(zip(TABLES["timed"], unpacked(best), strict=True)), float(best[-1])


def _pattern(
    holds: sparse.csr_array, mixes: list[dict[str, float]], names: list[str], count: int, wanted: Array, prior: float
) -> dict[str, Array]:
    """Each pattern is its viseme's target, the first `count` unknowns, plus what its context adds."""
    column = {name: number for number, name in enumerate(names)}
    sums = np.eye(len(names))
    sums[np.arange(len(names)), [column[name.partition("|")[0]] for name in names]] = 1
    entries = [(weight, row, column[name]) for row, mix in enumerate(mixes) for name, weight in mix.items()]
    weights, rows, columns = zip(*entries, strict=True)
    slopes = holds @ sparse.csr_array((weights, (rows, columns)), (len(mixes), len(names))) @ sparse.csr_array(sums)
    normal = (slopes.T @ slopes).toarray()
    priors = np.array([(0, -6, 6, prior * (0.3 if number < count else PATTERN_PRIOR)) for number in range(len(names))])
    return {
        "ideal": sums
        @ least_squares(lambda x, _: (slopes @ x - wanted, normal, slopes.T @ (slopes @ x - wanted)), priors)
    }
