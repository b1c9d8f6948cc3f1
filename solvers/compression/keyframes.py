"""The moments at which to key a motion, so that straight lines between the keys follow it."""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from ...core.recording import Array

Key = tuple[float, Array]
LONGEST_RUN = 24  # of poses that one line may replace; the search is quadratic in it


def lengths(vectors: Array) -> Array:
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", vectors, vectors)))


def _misses(first: Key, between: Key, last: Key) -> Array:
    """How far each point of `between` is from where a line puts it."""
    share = np.float32((between[0] - first[0]) / (last[0] - first[0]))
    return lengths(first[1] + share * (last[1] - first[1]) - between[1])


def refined(pose: Callable[[float], Array], times: Array, tolerance: float, shortest: float) -> Iterator[Key]:
    """The (points, 3) poses at `times`, and between them wherever the motion bends.

    A point that slips off an edge jumps. No line follows that, so the jump is closed in to within `shortest` seconds.
    """

    def inside(first: Key, last: Key) -> Iterator[Key]:
        if last[0] - first[0] > shortest and lengths(last[1] - first[1]).max() > tolerance:
            time = (first[0] + last[0]) / 2
            middle = time, pose(time)
            is_bent = _misses(first, middle, last).max() > tolerance
            yield from inside(first, middle) if is_bent else ()
            yield middle
            yield from inside(middle, last) if is_bent else ()

    keys = ((time, pose(time)) for time in times.tolist())
    for number, (first, last) in enumerate(pairwise(keys)):
        if not number:
            yield first
        yield from inside(first, last)
        yield last


def thinned(keys: Iterator[Key], tolerance: float, kept: set[float]) -> Iterator[tuple[float, Array, Array]]:
    """Without the keys that their neighbours stand in for, unless their time is to be `kept`. With each that is left
    comes how far each point strayed from the line since the key before."""
    run = [next(keys)]
    strayed = none = np.zeros(len(run[0][1]), np.float32)
    yield *run[0], none
    for key in keys:
        misses = np.max([none, *(_misses(run[0], between, key) for between in run[1:])], 0)
        if len(run) > 1 and (run[-1][0] in kept or len(run) > LONGEST_RUN or misses.max() > tolerance):
            yield *run[-1], strayed
            run, misses = run[-1:], none
        run, strayed = [*run, key], misses
    yield *run[-1], strayed
