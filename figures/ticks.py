"""Chooses the ticks of every plot's axes, at multiples of 1, 2 or 5 times a power of ten."""

import numpy as np

from ..core.recording import Array

DEFAULT_MAX_INTERVALS = 6
STEP_TOLERANCE = 1e-6  # of a step; a tick this close to the end of the axis counts as on it


def within(low: float, high: float, max_intervals: float = DEFAULT_MAX_INTERVALS) -> Array:
    """Returns the ticks from `low` to `high`, for an axis whose ends are fixed."""
    step = _round_step(high - low, max_intervals)
    return _multiples(step, np.ceil(low / step - STEP_TOLERANCE), np.floor(high / step + STEP_TOLERANCE))


def enclosing(low: float, high: float, max_intervals: float = DEFAULT_MAX_INTERVALS) -> Array:
    """Returns at least two ticks that enclose `low` and `high`, for an axis that ends on its ticks."""
    step = _round_step(max(high - low, 1e-3), max_intervals)
    first = np.floor(low / step + STEP_TOLERANCE)
    return _multiples(step, first, max(np.ceil(high / step - STEP_TOLERANCE), first + 1))


def _round_step(span: float, max_intervals: float) -> float:
    """Returns the smallest round step that divides the span into at most `max_intervals` intervals."""
    min_step = span / max_intervals * (1 - STEP_TOLERANCE)
    power = 10 ** np.floor(np.log10(min_step))
    return float(next(factor * power for factor in (1, 2, 5, 10) if factor * power >= min_step))


def _multiples(step: float, first: float, last: float) -> Array:
    return np.asarray(np.round(np.arange(first, last + 1) * step, 12) + 0)  # adding 0 turns -0 into 0
