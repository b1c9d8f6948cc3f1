"""Chooses the samples of a motion that need a keyframe, if straight lines join the keyframes."""

import numpy as np

from ...core.recording import Array

PASSES = 8  # Each may remove every second keyframe.


def needed_samples(tracks: Array, candidates: Array, tolerance: float, max_gap: int) -> Array:
    """Thins the sorted sample indices `candidates` of the (samples, points, 3) `tracks`, and keeps both ends.

    A keyframe goes if its neighbours are at most `max_gap` samples apart, and the line between them passes within
    `tolerance` of every point in every sample.
    """
    kept, samples = candidates, np.arange(candidates[0], candidates[-1])
    for number in range(PASSES if len(candidates) > 2 else 0):
        is_tried = np.arange(len(kept)) % 2 != number % 2
        is_tried[[0, -1]] = False
        ends = kept[~is_tried]
        span = np.repeat(np.arange(len(ends) - 1), gaps := np.diff(ends))
        start, fraction = tracks[ends[span]], (samples - ends[span]) / gaps[span]
        misses = start + (tracks[ends[span + 1]] - start) * fraction[:, None, None] - tracks[samples]
        worst = np.maximum.reduceat(np.einsum("spd,spd->sp", misses, misses).max(1), ends[:-1] - ends[0])
        is_straight = (worst <= tolerance**2) & (gaps <= max_gap)
        is_tried[is_tried] = is_straight[np.searchsorted(ends, kept[is_tried]) - 1]
        kept = kept[~is_tried]
    return kept
