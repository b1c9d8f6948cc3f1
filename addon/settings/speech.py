"""The settings of speech synthesis and of character animation."""

from dataclasses import dataclass
from pathlib import Path

from ...core.speech_model import KINDS
from ...core.visible_speech import CUE_FORMATS, MAX_STRENGTH
from .option import setting


@dataclass(frozen=True, kw_only=True, init=False, repr=False, eq=False)
class SpeechSettings:
    text: str | None = setting(
        None, str, "text", "Text", "The words, which are aligned to the sound or else spoken by eSpeak NG", "TEXT"
    )
    language: str = setting(
        "en", str, "text", "Language", "The text's language, as an eSpeak NG voice such as en, fr-fr or de", "CODE"
    )

    cues: str | None = setting(
        None, str, "cues", "Cue File", "Also write Rhubarb's mouth cues for other programs", choices=CUE_FORMATS
    )

    model: Path | str | None = setting(
        None, Path, "speech", "Speech Model", "A model from fit-speech, in place of the default", "FILE"
    )
    blend: float = setting(
        1.0, float, "speech", "Coarticulation", "How strongly sounds blend into each other", "FACTOR", limits=(0, 3)
    )
    clarity: float = setting(
        1.0, float, "speech", "Clarity", "How far the mouth moves from rest", "FACTOR", limits=(0.2, 1.5)
    )

    kind: str | None = setting(
        None, str, "models", "Model Type", "Which articulation model; by default timed", choices=KINDS
    )
    visemes: bool = setting(False, bool, "models", "By Viseme", "Learn one target for all phones that look alike")

    mapping: Path | str | None = setting(
        None,
        Path,
        "character",
        "Mapping",
        "A saved mapping onto the character, in place of the one that is found",
        "FILE",
    )
    add_mouth: bool = setting(
        False, bool, "character", "Add Tongue and Teeth", "Also fit a tongue into the head, and teeth if it has none"
    )
    start_frame: int | None = setting(
        None,
        int,
        "character",
        "Start Frame",
        "The frame at which the line starts; by default the playhead, or the scene's start for a command",
        "N",
        limits=(-1_000_000, 1_000_000),
        start=1,
    )
    word_markers: bool = setting(False, bool, "character", "Word Markers", "Put the line's words on the timeline")

    jaw_strength: float | None = setting(
        None, float, "strength", "Jaw", "How far the jaw moves; by default 1", "FACTOR", limits=(0, MAX_STRENGTH)
    )
    lips_strength: float | None = setting(
        None, float, "strength", "Lips", "How far the lips move; by default 1", "FACTOR", limits=(0, MAX_STRENGTH)
    )
    tongue_strength: float | None = setting(
        None, float, "strength", "Tongue", "How far the tongue moves; by default 1", "FACTOR", limits=(0, MAX_STRENGTH)
    )
