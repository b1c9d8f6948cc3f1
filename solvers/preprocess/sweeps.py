"""Telling speech from the two sweeps that calibrate a session: a bite plate, and a probe that traces the palate.

Only the distances between coils are used, so head motion, axes and roles do not matter. The limits were chosen with
the project's real test recordings in view.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...core.recording import MM_PER_UNIT, Array, Recording
from .filters import fill_gaps_linear

ANALYSIS_RATE_HZ, MAX_SAMPLES, MAX_COILS = 50, 6000, 48
SMOOTHING_WINDOW_S = 0.08
# A speech gesture covers most of its distance in this time.
GESTURE_S = 0.16
# Noisy coils on a bite plate move by up to 2.4 mm in that time, and speech moves them by 5 mm or more.
MIN_GESTURE_MM = 3.0
# A palate trace is longer than this, whereas speech covers its whole range in about two gestures.
MIN_TRACE_MM, MIN_GESTURES_PER_TRACE = 25.0, 3
# A coil is usually this far from its nearest neighbours.
USUAL_SPACING_MM = 25.0
# Values beyond these percentiles are taken to be glitches.
ROBUST_PERCENTILES = (2, 98)


def is_speech(sweep: Recording, may_trace_palate: bool) -> bool:
    """Whether a coil moves against the others as fast as in speech.

    A probe does that too. So if the sweep `may_trace_palate`, more than one coil must move, and not in slow
    strokes as long as a palate, which a speaker may trace with the tongue.
    """
    stride = max(1, round(sweep.rate / ANALYSIS_RATE_HZ))
    live = [coil for coil in sweep.coils if coil.hint != "pose" and coil.present.mean() > 0.5][:MAX_COILS]
    window, lag = (max(1, round(seconds * sweep.rate / stride)) for seconds in (SMOOTHING_WINDOW_S, GESTURE_S))
    if len(live) < 2 or sweep.frames // stride < window + lag:
        return False
    tracks = np.array([fill_gaps_linear(coil.position)[::stride][:MAX_SAMPLES] for coil in live], float)
    tracks = sliding_window_view(tracks, window, axis=1).mean(-1)
    # The shape is (coils, other coils, samples).
    distances = np.array([np.linalg.norm(np.delete(tracks, n, 0) - track, axis=2) for n, track in enumerate(tracks)])
    distances *= _mm_per_unit(sweep, distances)
    gestures = np.percentile(np.abs(distances[..., lag:] - distances[..., :-lag]), ROBUST_PERCENTILES[1], axis=2)
    gesture_sizes = np.median(gestures, 1)
    moving_count = np.count_nonzero(gesture_sizes > MIN_GESTURE_MM)
    if not may_trace_palate:
        return bool(moving_count)
    widest_range = np.ptp(np.percentile(distances, ROBUST_PERCENTILES, axis=2), 0).max()
    return bool(moving_count > 1 and widest_range < max(MIN_TRACE_MM, MIN_GESTURES_PER_TRACE * gesture_sizes.max()))


def _mm_per_unit(sweep: Recording, distances: Array) -> float:
    """Returns the size of the file's stated unit, or else the power of ten that gives the coils their usual spacing."""
    if sweep.unit:
        return MM_PER_UNIT[sweep.unit]
    spacing = np.median(np.median(distances, 2).min(1))
    return float(10 ** np.round(np.log10(USUAL_SPACING_MM / max(spacing, 1e-9))))
