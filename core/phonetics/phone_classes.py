"""The classes of consonants that the mouth needs to know, in the IPA."""

import numpy as np

from ..recording import Array, Recording
from . import ipa
from .labels import Label

BILABIALS = frozenset("pbmɓ")
ALVEOLAR_CLOSURES = frozenset("tdnl")
VELARS = frozenset("kɡŋ")
NASALS = frozenset("mɱnɳɲŋɴ")


def of_class(recording: Recording, members: frozenset[str]) -> list[Label]:
    """Whatever their diacritics, and also if they are written long (`tt`) or aspirated (`kh`). No affricate counts."""

    def belongs(phone: str) -> bool:
        letters = ipa.letters(phone)
        return bool(letters) and letters[0] in members and set(letters) <= {letters[0], "h"}

    symbols = set(filter(belongs, {phone.text for phone in recording.phones}))
    return [phone for phone in recording.phones if phone.text in symbols]


def frames_of(recording: Recording, members: frozenset[str]) -> list[Array]:
    """The sample numbers in each such phone."""
    spans = (np.arange(*np.searchsorted(recording.times, (p.start, p.end))) for p in of_class(recording, members))
    return [frames for frames in spans if len(frames)]
