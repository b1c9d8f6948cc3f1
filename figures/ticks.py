"""Where the ticks of an axis go, in every plot: at multiples of 1, 2 or 5 times a power of ten."""

import numpy as np

from ..core.recording import Array

USUAL_INTERVALS = 6
ROUNDING = 1e-6  # of a step; a tick this close to the end of the axis counts as on it


def within(low: float, high: float, most_intervals: float = USUAL_INTERVALS) -> Array:
    """The ticks from `low` to `high`, for an axis whose ends are fixed."""
    step = _step(high - low, most_intervals)
    return _multiples(step, np.ceil(low / step - ROUNDING), np.floor(high / step + ROUNDING))


def enclosing(low: float, high: float, most_intervals: float = USUAL_INTERVALS) -> Array:
    """At least two ticks that take in `low` and `high`, for an axis that ends on its ticks."""
    step = _step(max(high - low, 1e-3), most_intervals)
    first = np.floor(low / step + ROUNDING)
    return _multiples(step, first, max(np.ceil(high / step - ROUNDING), first + 1))


def _step(span: float, most_intervals: float) -> float:
    """The smallest round step that divides the span into no more than that many intervals."""
    least = span / most_intervals * (1 - ROUNDING)
    power = 10 ** np.floor(np.log10(least))
    return float(next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least))


def _multiples(step: float, first: float, last: float) -> Array:
    return np.asarray(np.round(np.arange(first, last + 1) * step, 12) + 0)  # adding 0 turns -0 into 0
