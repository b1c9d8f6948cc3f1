"""Filling in lost markers from those that are seen, which on a face tell more than the samples either side."""

import numpy as np

from ...core.recording import Array
from ..preprocess import filters
from .components import moments

NOISE_MM = 0.03
FRAMES_A_COORDINATE = 3


def in_time(points: Array, longest: int) -> Array:
    """With each marker's gaps of up to `longest` frames closed by a curve."""
    return np.stack([filters.filled(track, longest) for track in points.swapaxes(0, 1)], 1)


def is_whole(points: Array) -> Array:
    return np.asarray(~np.isnan(points[..., 0]).any(1))


def completed(takes: list[Array], curved: list[Array]) -> list[Array]:
    """Each take with every marker in every frame. `curved` are the takes from `in_time`.

    A lost marker is put where it is likeliest given the others, as in a normal distribution, and then shifted to
    meet its own samples at both ends of the gap. Where few are seen, only time is left to go by.
    """
    if all(is_whole(take).all() for take in takes):
        return takes
    enough = FRAMES_A_COORDINATE * takes[0][0].size
    whole = np.concatenate([take[is_whole(take)] for take in takes])
    if len(whole) < enough:
        whole = np.concatenate([take[is_whole(take)] for take in curved])
    if len(whole) < enough:
        return [_bridged(take) for take in curved]
    mean, scatter = moments(whole)
    precision = np.linalg.inv(scatter / len(whole) + NOISE_MM**2 * np.eye(len(mean)))
    return [_completed(take, by_time, mean, precision) for take, by_time in zip(takes, curved, strict=True)]


def _bridged(points: Array) -> Array:
    return np.stack([filters.bridged(track) for track in points.swapaxes(0, 1)], 1)


def _completed(points: Array, curved: Array, mean: Array, precision: Array) -> Array:
    known = ~np.isnan(points[..., 0])
    offsets = np.nan_to_num(_bridged(curved).reshape(len(points), -1) - mean)
    guessed = np.zeros(known.shape, bool)
    for pattern, frames in filters.patterns(known):
        if 0.5 < pattern.mean() < 1:
            seen = np.repeat(pattern, 3)
            gain = np.linalg.solve(precision[np.ix_(~seen, ~seen)], precision[np.ix_(~seen, seen)])
            offsets[np.ix_(frames, ~seen)] = -offsets[np.ix_(frames, seen)] @ gain.T
            guessed[frames] = ~pattern
    result = (offsets + mean).reshape(points.shape)
    for marker in np.flatnonzero(guessed.any(0) & known.any(0)):
        own = slice(3 * marker, 3 * marker + 3)
        misses = offsets @ np.linalg.solve(precision[own, own], precision[own]).T
        misses[~known[:, marker]] = np.nan
        result[guessed[:, marker], marker] += filters.bridged(misses)[guessed[:, marker]]
    return np.asarray(result)
