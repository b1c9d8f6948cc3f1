"""The gestures that the coils' own motion shows, for speech without labels.

Height alone does not tell a stop from a fricative. A stop is a collision, in which the tongue is halted abruptly. A
sibilant is approached gently, with the jaw at its highest and a hollow behind the tip, where the groove lies.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ...core.recording import Array
from ...core.roles import MIDLINE_TONGUE
from ..anatomy.speaker import Speaker
from ..preprocess.filters import true_runs
from . import gestures
from .gestures import Apertures, Gesture

# The origins in brackets are explained in solvers/anatomy/parameters.py.
SMOOTHING_S = 0.008  # the standard deviation of the Gaussian under the second derivative [numerical]
NEAREST_PERCENTILE = 2  # of a coil's distance from the palate: this is how near it gets in a closure... [MOCHA]
MAX_NEAREST_MM = 2.5  # ...unless it is more than this, as in a recording without stops [by eye]
NEAR_MM = 4.5  # a constriction is at most this much wider than that [MOCHA]
IMPACT_S = 0.028  # the deceleration times the square of this is how much further the tongue was heading [MOCHA]
MIN_IMPACT_MM = 1.0  # a gentler halt is that of a vowel, however near the palate [MOCHA]
MAX_HOLD_S = 0.02  # a closure lasts at most this long before and after its impacts [MOCHA]

# The tip must be heading this much further to close, and the signs of a sibilant add to that.
MIN_TIP_OVERSHOOT_MM = 0.5  # [MOCHA]
HIGH_JAW_PERCENTILE = 97  # [by eye]
SIBILANT_JAW_MM = 1.8  # in a sibilant the jaw is at most this far below its highest [MOCHA]
HIGH_JAW_GAIN = 0.7  # for each mm that it is above the middle of that range [MOCHA]
HOLLOW_GAIN, MAX_HOLLOW_MM = 0.5, 3  # for each mm that the blade is lower than usual against the dorsum [MOCHA]
MIN_FRICATIVE_S = 0.04  # [adult]
STOP_MARGIN_S = 0.015  # between a closure and a groove [by eye]


def gestures_from_motion(speaker: Speaker, tracks: dict[str, Array], apertures: Apertures) -> list[Gesture]:
    """Returns the closures of tip and dorsum, and the sibilants. `tracks` are the coils' (frames, 3) positions."""
    times = apertures.times
    velars = _closures(gestures.VELAR, times, apertures.dorsum, 0)
    if "tongue_tip" not in tracks:
        return velars
    jaw_drop = np.full(len(times), SIBILANT_JAW_MM / 2)  # A jaw without a coil speaks for neither.
    if not speaker.handles["jaw"].inferred:
        jaw = speaker.handles["jaw"].follows.evaluate(tracks)[:, 2]
        jaw_drop = np.clip(np.percentile(jaw, HIGH_JAW_PERCENTILE) - jaw, 0, SIBILANT_JAW_MM)
    sibilance = HIGH_JAW_GAIN * (SIBILANT_JAW_MM / 2 - jaw_drop)
    if tracks.keys() >= {*MIDLINE_TONGUE[:3]}:
        hollow = tracks["tongue_dorsum"][:, 2] - tracks["tongue_blade"][:, 2]
        sibilance += HOLLOW_GAIN * np.clip(hollow - np.median(hollow), -MAX_HOLLOW_MM, MAX_HOLLOW_MM)
    stops = _closures(gestures.ALVEOLAR, times, apertures.tip, MIN_TIP_OVERSHOOT_MM + sibilance)
    is_grooved = (_above_nearest(apertures.tip) < NEAR_MM) & (jaw_drop < SIBILANT_JAW_MM)
    for stop in stops:
        is_grooved[slice(*np.searchsorted(times, (stop.start - STOP_MARGIN_S, stop.end + STOP_MARGIN_S)))] = False
    spans = ((float(times[first]), float(times[end - 1])) for first, end in true_runs(is_grooved))
    return velars + stops + [Gesture(gestures.SIBILANT, a, b) for a, b in spans if b - a >= MIN_FRICATIVE_S]


def smoothed_with_impact(gaps: Array, step: float) -> tuple[Array, Array]:
    """Returns the smoothed `gaps`, which are `step` seconds apart, and how much further in mm they were heading."""
    smooth = gaussian_filter1d(gaps, SMOOTHING_S / step, mode="nearest")
    return smooth, np.gradient(np.gradient(smooth)) * (IMPACT_S / step) ** 2


def _above_nearest(gaps: Array) -> Array:
    return np.asarray(gaps - min(float(np.percentile(gaps, NEAREST_PERCENTILE)), MAX_NEAREST_MM))


def _closures(kind: str, times: Array, gaps: Array, min_overshoot_mm: Array | float) -> list[Gesture]:
    """Returns a closure wherever the coil, were it not halted, would go far enough past its nearest to the palate."""
    step = times[1] - times[0]
    (_, impact), width = smoothed_with_impact(gaps, step), _above_nearest(gaps)
    is_closing = (impact - width > min_overshoot_mm) & (impact > MIN_IMPACT_MM) & (width < NEAR_MM)
    found: list[Gesture] = []
    for first, end in true_runs(is_closing):
        span = slice(max(first - round(MAX_HOLD_S / step), 0), end + round(MAX_HOLD_S / step))
        start, stop = gestures.closure_span(times[span], gaps[span], first - span.start + int(gaps[first:end].argmin()))
        # A long closure has one impact as it lands and another as it leaves.
        if found and start < found[-1].end + gestures.MIN_CLOSURE_S / 2:
            start = found.pop().start
        found.append(Gesture(kind, start, stop))
    return found
