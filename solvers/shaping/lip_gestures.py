"""The lips' gestures, from phone labels or from the coils' motion. One phone may ask for several at once."""

from dataclasses import dataclass

import numpy as np

from ...core.phonetics import ipa
from ...core.phonetics.labels import Label
from ...core.phonetics.phone_classes import BILABIALS
from ...core.recording import Array
from ..anatomy.lips import MIDLINE_LIPS
from ..anatomy.speaker import Speaker
from .from_labels import closed_span, held_span, recorded_phones
from .from_motion import smoothed_with_impact
from .gestures import Gesture, closure_span, trapezoids

KINDS = BILABIAL, LABIODENTAL, ROUNDED, SPREAD, BARED, PARTED = (
    "bilabial", "labiodental", "rounded", "spread", "bared", "parted",
)  # fmt: skip
LABIODENTALS, SIBILANTS = frozenset("fvɱʋ"), frozenset("szʃʒʂʐɕʑ")
ROUNDED_VOWELS = {vowel for vowel, (_, _, rounding) in ipa.VOWELS.items() if rounding >= 0.7}
SPREAD_VOWELS = frozenset("iɪe")
PHONES_OF_KIND = {
    BILABIAL: BILABIALS,
    LABIODENTAL: LABIODENTALS,
    ROUNDED: {*ROUNDED_VOWELS, *"wʍɥ"},
    SPREAD: SPREAD_VOWELS,
    BARED: {*SPREAD_VOWELS, *SIBILANTS, *LABIODENTALS, *"θð"},
    PARTED: {*ipa.VOWELS, *ipa.GLIDES, *"ʍɸβhɦlɫçʝxɣχʁ"},
}
LABIALISED = "ʷ"

# The origins in brackets are explained in solvers/anatomy/parameters.py.
# The seconds over which a gesture fades in and out. Rounding begins well before its phone. [adult]
RAMPS_S = dict.fromkeys(KINDS, (0.055, 0.055)) | {BILABIAL: (0.04, 0.035), ROUNDED: (0.12, 0.08), SPREAD: (0.07, 0.07)}
# Without labels, the lips close where their gap is least, if it is under the first number or if they are halted so
# abruptly that they were heading further than it by that factor.
SURELY_CLOSED_MM, IMPACT_GAIN, MAX_CLOSING_GAP_MM = 0.9, 0.8, 3.0  # [MOCHA]
CLOSURE_WINDOW_S = 0.06  # on either side of that least gap [adult]


@dataclass(frozen=True, eq=False)
class LipMotion:
    """The gap between the lips, which is negative while they press, and the upper lip's height: in mm at `times`."""

    times: Array
    gaps: Array
    upper: Array
    is_measured: bool

    @classmethod
    def of(cls, speaker: Speaker, times: Array, tracks: dict[str, Array]) -> "LipMotion":
        handles = [speaker.handles[role] for role in MIDLINE_LIPS]
        upper, lower = (handle.displacement.evaluate(tracks)[:, 2] for handle in handles)
        return cls(times, upper - lower, upper, not any(handle.inferred for handle in handles))


def from_labels(phones: list[Label], lips: LipMotion) -> list[Gesture]:
    """Returns the gestures of phones in the IPA. The parts of a diphthong or an affricate share its time equally."""
    found, gaps = [], lips.gaps.clip(0)
    for phone, start, end in recorded_phones(phones, lips.times):
        symbols = list(dict.fromkeys(ipa.base_symbols(phone.text)))
        edges = np.linspace(start, end, len(symbols) + 1)
        for kind, members in PHONES_OF_KIND.items():
            is_labialised = kind == ROUNDED and LABIALISED in phone.text
            if parts := [number for number, symbol in enumerate(symbols) if symbol in members or is_labialised]:
                first, last = edges[parts[0]], edges[parts[-1] + 1]
                span = closed_span(first, last, lips.times, gaps) if kind == BILABIAL else held_span(first, last)
                found.append(Gesture(kind, *span, phone.text))
    return found


def from_motion(lips: LipMotion) -> list[Gesture]:
    """Returns the closures that the coils all but make. The upper lip comes down for one, as it does not for an f."""
    if not lips.is_measured:
        return []
    times, gaps, step = lips.times, lips.gaps, lips.times[1] - lips.times[0]
    smooth, impact = smoothed_with_impact(gaps, step)
    is_closing = gaps < np.clip(IMPACT_GAIN * impact, SURELY_CLOSED_MM, MAX_CLOSING_GAP_MM)
    is_closing &= (lips.upper <= np.median(lips.upper)) | (gaps < 0)
    is_least = np.pad((smooth[1:-1] < smooth[:-2]) & (smooth[1:-1] <= smooth[2:]), 1)
    found: list[Gesture] = []
    for peak in np.flatnonzero(is_closing & is_least).tolist():
        span = slice(max(peak - round(CLOSURE_WINDOW_S / step), 0), peak + round(CLOSURE_WINDOW_S / step) + 1)
        start, end = closure_span(times[span], gaps[span], peak - span.start)
        if found and start <= found[-1].end:
            start = min(start, found.pop().start)
        found.append(Gesture(BILABIAL, start, end))
    return found


def activations(gestures: list[Gesture]) -> dict[str, tuple[Array, Array]]:
    """Returns, for each kind that occurs, the times (s) and the values from 0 to 1 of its piecewise linear curve."""
    curves = {}
    for kind, (before, after) in RAMPS_S.items():
        if spans := [(gesture.start, gesture.end) for gesture in gestures if gesture.kind == kind]:
            start, end = np.array(spans).T
            curves[kind] = trapezoids(np.round([start - before, start, end, end + after], 3))
    return curves
