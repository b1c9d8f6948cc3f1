"""Reading a line of speech: a recorded voice, a file of timed phones, or a text for eSpeak NG to say."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

from ...core.errors import ArtirigError, quoted
from ...core.phonetics import transcription
from ...core.phonetics.labels import PHONES, WORDS, Label
from ...core.phonetics.transcription import ALIGNED_TIERS, Transcription
from ...core.recording import Audio, Note
from ...formats import companions, windows
from ...formats.annotation import cues, labels
from ...formats.audio import espeak, sound_file
from ...formats.files import read_bytes
from ..recording import alignment, phone_tiers
from ..settings import Settings

PHONE_FILE_SUFFIXES = (".textgrid", ".lab", ".phn", ".pho")
COPY_SLACK_S = 5  # Files that were copied together differ in age by less.


@dataclass(frozen=True)
class Line:
    """Timed `labels` and their sound, from the `files`. `is_aligned` if Artirig found the labels in that sound."""

    source: Path
    name: str
    labels: list[Label]
    transcription: Transcription
    audio: Audio | None
    notes: list[Note]
    files: tuple[Path, ...]
    is_aligned: bool = False

    @property
    def is_recorded(self) -> bool:
        """Whether its sound is from a file, and not from eSpeak NG."""
        return bool(self.audio and (self.files or self.is_aligned))


def is_sound(path: Path) -> bool:
    return path.suffix.lower() in sound_file.SUFFIXES or sound_file.is_audio(read_bytes(path, count=16))


def is_line(path: Path) -> bool:
    """Returns whether a file is a sound or holds timed phones, as opposed to a recording of coils."""
    return path.suffix.lower() in PHONE_FILE_SUFFIXES or cues.looks_like_rhubarb(path) or is_sound(path)


def read(path: Path | None, settings: Settings) -> Line:
    """Reads a sound or a file of phones. Without a `path`, the line is `settings.audio`, or else `settings.text`."""
    if path is None and settings.audio:
        return _of_sound(Path(settings.audio), settings)
    if path and is_sound(path):
        return _of_sound(path, settings)
    if bool(path) == bool(settings.text):
        raise ArtirigError("speak", "it needs a sound, or either a file of phones or a text", "Give one of them")
    if path is None:
        return _of_text(str(settings.text), settings.language)
    sound = Path(settings.audio) if settings.audio else companions.find_audio(path) if settings.companions else None
    audio, notes = sound_file.read(sound) if sound else (None, [])
    line = _of_phones(path, audio, settings)
    return replace(line, notes=notes + line.notes, files=(path, *filter(None, [sound])))


def _of_text(text: str, language: str) -> Line:
    phones, audio = espeak.speak(text, language)
    name = windows.portable_stem("_".join(re.findall(r"\w+", text.lower())[:4])[:60] or "speech")
    notes = espeak.unreadable_warnings(text, language)
    return Line(Path("--text"), name, phones, Transcription(PHONES, "ipa"), audio, notes, ())


def _of_phones(path: Path, audio: Audio | None, settings: Settings) -> Line:
    """Reads a file of timed phones. Refuses one without a tier of phones."""
    notes: list[Note] = []
    if path.suffix.lower() == ".pho":
        file_labels = cues.read_pho(path)
    elif (shapes := cues.read_rhubarb(path)) is not None:
        return Line(path, path.stem, shapes, Transcription(PHONES, "rhubarb"), audio, [], (path,))
    else:
        file_labels, notes = labels.read(path, path.stem, *((audio.rate, audio.duration) if audio else (None, None)))
    chosen, tier_notes = phone_tiers.choose_transcription(file_labels, path, settings)
    if chosen.phone_tier is None:
        tiers = phone_tiers.quoted_list(transcription.interval_tiers(file_labels))
        cause = f"it has no tier of phones, only {tiers or 'points in time'}"
        if tiers == quoted(PHONES):
            cause = "its labels look like words or syllables, not phones"
        raise ArtirigError(path, cause, "Name the tier with --phone-tier, or type the words with --text")
    return Line(path, path.stem, file_labels, chosen, audio, notes + tier_notes, (path,))


def _of_sound(path: Path, settings: Settings) -> Line:
    """Reads a sound, with the phones of its label file if it has one, and otherwise with those that are found in it."""
    audio, notes = sound_file.read(path)
    labelled, more = _labels_of_sound(path, audio, settings)
    if labelled:
        notes += [Note("guess", f"The phones are from {labelled.source.name}."), *labelled.notes]
        return replace(labelled, source=path, name=path.stem, notes=notes, files=(path, *labelled.files))
    line = of_audio(audio, path, settings)
    return replace(line, notes=notes + more + line.notes, files=(path,))


def of_audio(audio: Audio, source: Path, settings: Settings) -> Line:
    """Returns the line that is spoken in the audio, with `settings.text` if there is one."""
    found, notes = alignment.find_phones(audio, source, settings.text, settings.language)
    chosen = ALIGNED_TIERS if found[0].tier == WORDS else Transcription(PHONES)
    return Line(source, source.stem, found, chosen, audio, notes, (), is_aligned=True)


def _labels_of_sound(path: Path, audio: Audio, settings: Settings) -> tuple[Line | None, list[Note]]:
    """Reads the named label file, or the TextGrid beside the sound unless it is of other words or an earlier take."""
    if settings.labels:
        return _of_phones(Path(settings.labels), audio, settings), []
    nearby = companions.find_labels(path) if settings.companions else []
    grid = next((each for each in nearby if each.name.casefold() == f"{path.stem}.textgrid".casefold()), None)
    if grid is None:
        return None, []
    try:
        line = _of_phones(grid, audio, settings)
    except ArtirigError as error:
        return None, [Note("warning", f"{grid.name} was not used: {error.cause}.")]
    words = " ".join(word.text for word in line.transcription.words(line.labels))
    if settings.text and alignment.words_in(words.casefold()) != alignment.words_in(settings.text.casefold()):
        return None, [Note("guess", f"{grid.name} was not used, since its words are not those of the text.")]
    if grid.stat().st_mtime < path.stat().st_mtime - COPY_SLACK_S:
        return None, [Note("warning", f"{grid.name} is older than the sound, so it was not used. --labels uses it.")]
    return line, []
