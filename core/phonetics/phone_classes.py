"""The classes of consonants that the mouth needs to know, in the IPA."""

import numpy as np

from ..recording import Array, Recording
from . import ipa
from .labels import Label

BILABIALS = frozenset("pbmɓ")
ALVEOLAR_CLOSURES = frozenset("tdnl")
VELARS = frozenset("kɡŋ")
NASALS = frozenset("mɱnɳɲŋɴ")
ORAL_OBSTRUENTS = frozenset(ipa.PLOSIVES + "ɸβfvθðszʃʒʂʐɕʑçʝxɣχ")


def phones_in_class(recording: Recording, members: frozenset[str]) -> list[Label]:
    """Returns the recording's phones that are among `members`.

    Diacritics are ignored, and a phone may be written long (`tt`) or aspirated (`kh`). Affricates do not count.
    """

    def belongs(phone: str) -> bool:
        letters = ipa.base_symbols(phone)
        return bool(letters) and letters[0] in members and set(letters) <= {letters[0], "h"}

    symbols = set(filter(belongs, {phone.text for phone in recording.phones}))
    return [phone for phone in recording.phones if phone.text in symbols]


def frames_in_class(recording: Recording, members: frozenset[str]) -> list[Array]:
    """Returns the sample indices within each phone that is among `members`, leaving out phones that have none."""
    spans = (
        np.arange(*np.searchsorted(recording.times, (p.start, p.end))) for p in phones_in_class(recording, members)
    )
    return [frames for frames in spans if len(frames)]
