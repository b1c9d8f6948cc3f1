"""Chooses the times at which to key a motion, so that linear interpolation between the keyframes follows it."""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from ...core.recording import Array

Keyframe = tuple[float, Array]  # a time in seconds, and the (points, 3) pose then
MAX_RUN_LENGTH = 24  # how many poses one linear stretch may replace; the search is quadratic in this


def vector_lengths(vectors: Array) -> Array:
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", vectors, vectors)))


def _interpolation_errors(first: Keyframe, between: Keyframe, last: Keyframe) -> Array:
    """Returns how far each point of `between` is from the linear interpolation of `first` and `last`."""
    fraction = np.float32((between[0] - first[0]) / (last[0] - first[0]))
    return vector_lengths(first[1] + fraction * (last[1] - first[1]) - between[1])


def sample_adaptively(
    pose_at: Callable[[float], Array], times: Array, tolerance: float, min_interval_s: float
) -> Iterator[Keyframe]:
    """Yields the (points, 3) poses at `times`, and bisects each interval in which the motion is not linear.

    A point that slips off an edge jumps. No line follows that, so bisection stops at intervals of `min_interval_s`.
    """

    def bisect(first: Keyframe, last: Keyframe) -> Iterator[Keyframe]:
        if last[0] - first[0] > min_interval_s and vector_lengths(last[1] - first[1]).max() > tolerance:
            time = (first[0] + last[0]) / 2
            middle = time, pose_at(time)
            is_bent = _interpolation_errors(first, middle, last).max() > tolerance
            yield from bisect(first, middle) if is_bent else ()
            yield middle
            yield from bisect(middle, last) if is_bent else ()

    keys = ((time, pose_at(time)) for time in times.tolist())
    for number, (first, last) in enumerate(pairwise(keys)):
        if not number:
            yield first
        yield from bisect(first, last)
        yield last


def decimate_keyframes(
    keys: Iterator[Keyframe], tolerance: float, kept_times: set[float]
) -> Iterator[tuple[float, Array, Array]]:
    """Greedily drops the keyframes that interpolation reproduces within `tolerance`, except at `kept_times`.

    Yields the time and pose of each remaining keyframe, with each point's largest error since the keyframe before.
    """
    run = [next(keys)]
    run_errors = no_errors = np.zeros(len(run[0][1]), np.float32)
    yield *run[0], no_errors
    for key in keys:
        errors = np.max([no_errors, *(_interpolation_errors(run[0], between, key) for between in run[1:])], 0)
        if len(run) > 1 and (run[-1][0] in kept_times or len(run) > MAX_RUN_LENGTH or errors.max() > tolerance):
            yield *run[-1], run_errors
            run, errors = run[-1:], no_errors
        run, run_errors = [*run, key], errors
    yield *run[-1], run_errors
