"""Telling speech from the two sweeps that calibrate a session: a bite plate, and a probe that traces the palate.

Only the distances between coils are used, so head motion, axes and roles do not matter. The limits were chosen with
the project's real test recordings in view.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...core.recording import MM_PER_UNIT, Array, Recording
from .filters import bridged

SAMPLED_HZ, MOST_SAMPLES, MOST_COILS = 50, 6000, 48
SMOOTHED_S = 0.08
GESTURE_S = 0.16  # the time in which a speech gesture makes most of its way
SMALLEST_GESTURE_MM = 3.0  # noisy coils on a bite plate move by up to 2.4 mm in that time, and speech by 5 or more
SHORTEST_TRACE_MM, FEWEST_GESTURES_A_TRACE = 25.0, 3  # speech covers its whole range in about two
USUAL_SPACING_MM = 25.0  # from a coil to its nearest neighbours
PERCENTILES = (2, 98)  # beyond these lie glitches


def is_speech(sweep: Recording, may_trace_palate: bool) -> bool:
    """Whether a coil moves against the others as fast as in speech.

    A probe does that too. So if the sweep `may_trace_palate`, more than one coil must move, and not in slow
    strokes as long as a palate, which a speaker may trace with the tongue.
    """
    stride = max(1, round(sweep.rate / SAMPLED_HZ))
    live = [coil for coil in sweep.coils if coil.hint != "pose" and coil.present.mean() > 0.5][:MOST_COILS]
    window, lag = (max(1, round(seconds * sweep.rate / stride)) for seconds in (SMOOTHED_S, GESTURE_S))
    if len(live) < 2 or sweep.frames // stride < window + lag:
        return False
    tracks = np.array([bridged(coil.position)[::stride][:MOST_SAMPLES] for coil in live], float)
    tracks = sliding_window_view(tracks, window, axis=1).mean(-1)
    # (coils, other coils, samples)
    distances = np.array([np.linalg.norm(np.delete(tracks, n, 0) - track, axis=2) for n, track in enumerate(tracks)])
    distances *= _mm_per_unit(sweep, distances)
    gestures = np.percentile(np.abs(distances[..., lag:] - distances[..., :-lag]), PERCENTILES[1], axis=2)
    moves = np.median(gestures, 1)
    moving = np.count_nonzero(moves > SMALLEST_GESTURE_MM)
    if not may_trace_palate:
        return bool(moving)
    longest = np.ptp(np.percentile(distances, PERCENTILES, axis=2), 0).max()
    return bool(moving > 1 and longest < max(SHORTEST_TRACE_MM, FEWEST_GESTURES_A_TRACE * moves.max()))


def _mm_per_unit(sweep: Recording, distances: Array) -> float:
    """Unless the file states its unit, the power of ten that gives the coils their usual spacing."""
    if sweep.unit:
        return MM_PER_UNIT[sweep.unit]
    spacing = np.median(np.median(distances, 2).min(1))
    return float(10 ** np.round(np.log10(USUAL_SPACING_MM / max(spacing, 1e-9))))
