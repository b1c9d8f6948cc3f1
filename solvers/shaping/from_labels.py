"""The gestures that phone labels ask for. The label says what is made, and the coil says when."""

import numpy as np

from ...core.phonetics import ipa
from ...core.phonetics.labels import Label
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


def gestures_from_labels(phones: list[Label], apertures: Apertures) -> list[Gesture]:
    """Returns a gesture for each phone, given in the IPA, that the tongue makes. An affricate gets two."""
    found = []
    for phone in phones:
        start, end = max(phone.start, apertures.times[0]), min(phone.end, apertures.times[-1])
        if end <= start or not ipa.is_one_phone(phone.text):
            continue
        kinds = list(dict.fromkeys(KIND_OF_PHONE[s] for s in ipa.base_symbols(phone.text) if s in KIND_OF_PHONE))
        edges = np.linspace(start, end, len(kinds) + 1)
        for kind, first, last in zip(kinds, edges, edges[1:], strict=False):
            found.append(Gesture(kind, *_held_span(kind, first, last, apertures), phone.text))
    return found


def _held_span(kind: str, start: float, end: float, apertures: Apertures) -> tuple[float, float]:
    if kind not in gestures.CLOSURES:
        transition = TRANSITION_FRACTION * (end - start)
        return float(start + transition), float(end - transition)
    # A stop's label also covers its burst and aspiration, in which the tongue has left the roof.
    times = np.linspace(start, end, 2 + int((end - start) / SAMPLE_STEP_S))
    gaps = np.interp(times, apertures.times, apertures.dorsum if kind == gestures.VELAR else apertures.tip)
    return gestures.closure_span(times, gaps, int(gaps.argmin()))
