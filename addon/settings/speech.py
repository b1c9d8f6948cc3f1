"""The settings of speech synthesis and of character animation."""

from dataclasses import dataclass
from pathlib import Path

from ...core.speech_model import KINDS
from .option import setting


@dataclass(frozen=True, kw_only=True)
class SpeechSettings:
    text: str | None = setting(
        None, str, "speech", "Text", "Words to speak with eSpeak NG, in place of a file of phones", "TEXT"
    )
    language: str = setting(
        "en", str, "speech", "Language", "The eSpeak NG voice for the text, such as en, en-us or de", "CODE"
    )
    model: Path | str | None = setting(
        None, Path, "speech", "Model", "A model from fit-speech, in place of the default", "FILE"
    )
    blend: float = setting(
        1.0, float, "speech", "Blend", "How strongly sounds blend into each other", "FACTOR", limits=(0, 3)
    )
    clarity: float = setting(
        1.0, float, "speech", "Clarity", "How far the mouth moves from rest", "FACTOR", limits=(0.2, 1.5)
    )

    kind: str | None = setting(None, str, "models", "Kind", "Which articulation model; by default timed", choices=KINDS)
    visemes: bool = setting(False, bool, "models", "By Viseme", "Learn one target for all phones that look alike")

    mapping: Path | str | None = setting(
        None,
        Path,
        "character",
        "Mapping",
        "A saved mapping onto the character, in place of the one found by name",
        "FILE",
    )
    add_mouth: bool = setting(
        False, bool, "character", "Add Tongue and Teeth", "Also fit the tongue and teeth into the head"
    )
