"""Labelled intervals, as in the tiers of a Praat TextGrid."""

from dataclasses import dataclass

# The tiers that Artirig names itself.
PHONES, WORDS, SYLLABLES, GAPS = "phones", "words", "syllables", "gaps"


@dataclass(frozen=True)
class Label:
    """A labelled interval in seconds; a point in time has end == start."""

    start: float
    end: float
    text: str
    tier: str = PHONES
