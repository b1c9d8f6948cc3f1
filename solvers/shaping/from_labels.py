"""The gestures that phone labels ask for. The label says what is made, and the coil says when."""

from collections.abc import Iterator

import numpy as np

from ...core.phonetics import ipa
from ...core.phonetics.labels import Label
from ...core.recording import Array
from . import gestures
from .gestures import Apertures, Gesture

PHONES_OF_KIND = {
    gestures.ALVEOLAR: "tdnɗɾrʈɖɳɽ",
    gestures.LATERAL: "lɫɭɬɮ",
    gestures.SIBILANT: "sz",
    gestures.POSTALVEOLAR: "ʃʒʂʐɕʑ",
    gestures.DENTAL: "θð",
    gestures.VELAR: "kɡŋɠqɢɴcɟɲ",
    gestures.OPEN: "".join(ipa.VOWELS) + ipa.GLIDES + "çʝxɣχʁ",  # all of these leave the midline open
}
KIND_OF_PHONE = {phone: kind for kind, phones in PHONES_OF_KIND.items() for phone in phones}
TRANSITION_FRACTION = 0.2  # of a vowel or fricative, at each end, in which its gesture is not yet full [by eye]
SAMPLE_STEP_S = 0.002  # [numerical]


def recorded_phones(phones: list[Label], times: Array) -> Iterator[tuple[Label, float, float]]:
    """Yields each label that is one phone and has samples, with its start and end within `times`."""
    for phone in phones:
        start, end = max(phone.start, times[0]), min(phone.end, times[-1])
        if end > start and ipa.is_one_phone(phone.text):
            yield phone, start, end


def held_span(start: float, end: float) -> tuple[float, float]:
    """Returns the part of a vowel or fricative in which its gesture is full."""
    transition = TRANSITION_FRACTION * (end - start)
    return float(start + transition), float(end - transition)


def closed_span(start: float, end: float, times: Array, gaps: Array) -> tuple[float, float]:
    """Returns the part of a stop in which its `gaps` are least. Its label also covers the burst and the aspiration."""
    inside = np.linspace(start, end, 2 + int((end - start) / SAMPLE_STEP_S))
    gaps = np.interp(inside, times, gaps)
    return gestures.closure_span(inside, gaps, int(gaps.argmin()))


def gestures_from_labels(phones: list[Label], apertures: Apertures) -> list[Gesture]:
    """Returns a gesture for each phone, given in the IPA, that the tongue makes. An affricate gets two."""
    found = []
    for phone, start, end in recorded_phones(phones, apertures.times):
        kinds = list(dict.fromkeys(KIND_OF_PHONE[s] for s in ipa.base_symbols(phone.text) if s in KIND_OF_PHONE))
        edges = np.linspace(start, end, len(kinds) + 1)
        for kind, first, last in zip(kinds, edges, edges[1:], strict=False):
            gaps = apertures.dorsum if kind == gestures.VELAR else apertures.tip
            span = (
                closed_span(first, last, apertures.times, gaps) if kind in gestures.CLOSURES else held_span(first, last)
            )
            found.append(Gesture(kind, *span, phone.text))
    return found
