"""Telling the recordings in a folder from the other files in it."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from ...core.errors import ArtirigError
from ...core.notices import announce
from ...formats import companions, contents
from ...formats.emu import bundle
from ...formats.text import is_prose
from . import calibration

MAX_NAMES_PER_NOTICE = 5


@dataclass(frozen=True)
class ClassifiedFile:
    """A file, which is read as a recording unless it is `taken_for` something else.

    One that `is_doubtful` may well be a transcript or an unrelated table, so failing to read it is no error. `rank`
    numbers the files that have the same stem, from 0.
    """

    path: Path
    taken_for: str | None = None
    is_doubtful: bool = False
    rank: int = 0


def classify_folder(folder: Path) -> list[ClassifiedFile]:
    """Classifies every file directly in the folder that is not hidden, in natural order."""
    is_companion_folder = folder.name.casefold() in (*companions.AUDIO_FOLDERS, *companions.LABEL_FOLDERS)
    classified = []
    for files in companions.files_by_stem(folder):
        kinds = {file: non_recording_kind(file) for file in files}
        for rank, file in enumerate(sorted(files, key=lambda file: kinds[file] is not None)):
            is_usual = is_named_as_recording(file) or bundle.is_track(file)
            classified.append(ClassifiedFile(file, kinds[file], is_companion_folder or rank > 0 or not is_usual, rank))
    return classified


def is_named_as_recording(path: Path) -> bool:
    suffix = path.suffix.lower()
    is_other_text = suffix in companions.TEXT_SUFFIXES and companions.NON_RECORDING_STEM.search(path.stem.casefold())
    return suffix in companions.RECORDING_SUFFIXES and suffix != ".txt" and not is_other_text


def non_recording_kind(path: Path) -> str | None:
    """Returns what the file is taken for, or None for a recording.

    A file with a recording's suffix is read whatever it looks like, since the user must hear of it if it is damaged.
    """
    has_recording_suffix = path.suffix.lower() in companions.RECORDING_SUFFIXES
    is_track = bundle.is_track(path)  # An EMU bundle's tracks have any suffix, and make one recording together.
    try:
        other = None if is_named_as_recording(path) and not is_track else contents.describe_non_recording(path)
    except ArtirigError as error:
        other = f"no recording, since {error.cause}"
    if has_recording_suffix and not is_track and other not in (contents.PROSE, contents.LABELS):
        other = None
    return calibration.calibration_kind(path) or other


def audio_and_labels_of(recording: Path) -> list[Path]:
    sound = companions.find_audio(recording)
    return [*([sound] if sound else []), *companions.find_labels(recording)]


def companions_of(recording: Path) -> list[Path]:
    """Returns every other file that reading the recording might use."""
    return [*bundle.other_tracks(recording), *audio_and_labels_of(recording), *calibration.find_files(recording)]


def expand_folders(paths: Iterable[Path]) -> list[Path]:
    """Replaces each folder by the recordings directly in it, one for each stem, or by an EMU database's bundles."""
    expanded = []
    for path in paths:
        if os.path.isdir(path) and (bundles := bundle.folders_in(path)):
            expanded += [file for file in map(bundle.file_for, bundles) if file not in bundles]
        else:
            expanded += _recordings_in(path) if os.path.isdir(path) else [path]
    return list(dict.fromkeys(expanded))


def _recordings_in(folder: Path) -> list[Path]:
    """Files that have a recording's suffix but are passed over are announced to the user."""
    chosen: dict[str, Path] = {}
    passed_over: dict[str, list[str]] = {}
    for file in classify_folder(folder):
        path, taken_for = file.path, file.taken_for
        if not taken_for and file.is_doubtful and (is_prose(path) or not _is_usual_or_readable(path)):
            taken_for = "something other than a recording"
        if not taken_for and chosen.setdefault(path.stem.casefold(), path) != path:
            taken_for = "another form of the recording of the same name"
        if taken_for and path.suffix.lower() in companions.RECORDING_SUFFIXES:
            passed_over.setdefault(taken_for, []).append(path.name)
    if not chosen:
        raise no_recording_error(folder)
    for taken_for, names in passed_over.items():
        more = f" and {len(names) - MAX_NAMES_PER_NOTICE} more" if len(names) > MAX_NAMES_PER_NOTICE else ""
        announce(f"Passed over in {folder}, as {taken_for}: {', '.join(names[:MAX_NAMES_PER_NOTICE])}{more}.")
    return list(chosen.values())


def _is_usual_or_readable(path: Path) -> bool:
    return path.suffix.lower() in companions.RECORDING_SUFFIXES or contents.is_recorded_data(path)


def no_recording_error(folder: Path) -> ArtirigError:
    cure = f"Name files, such as {', '.join(companions.RECORDING_SUFFIXES)}"
    return ArtirigError(folder, "the folder holds no recording", cure)
