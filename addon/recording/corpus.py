"""What each file in a folder of recordings is taken for."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from ...core.errors import ArtirigError
from ...core.notices import announce
from ...formats import companions, contents
from ...formats.text import is_prose
from . import calibration

MOST_NAMED = 5  # in one notice


@dataclass(frozen=True)
class Found:
    """A file is read as a recording unless it is `taken_for` something else. One that `is_doubtful` may well be a
    transcript or a table of something else, so it is no failure if it is. `rank` counts those with the same stem."""

    path: Path
    taken_for: str | None = None
    is_doubtful: bool = False
    rank: int = 0


def survey(folder: Path) -> list[Found]:
    """Every file directly in it that is not hidden, in natural order."""
    is_aside = folder.name.casefold() in (*companions.AUDIO_FOLDERS, *companions.LABEL_FOLDERS)
    found = []
    for files in companions.files_by_stem(folder):
        kinds = {file: what_else(file) for file in files}
        for rank, file in enumerate(sorted(files, key=lambda file: kinds[file] is not None)):
            found.append(Found(file, kinds[file], is_aside or rank > 0 or not is_named_as_recording(file), rank))
    return found


def is_named_as_recording(path: Path) -> bool:
    suffix = path.suffix.lower()
    is_other_text = suffix in companions.TEXT_SUFFIXES and companions.OTHER_TEXT.search(path.stem.casefold())
    return suffix in companions.RECORDING_SUFFIXES and suffix != ".txt" and not is_other_text


def what_else(path: Path) -> str | None:
    """What it is taken for, or None for a recording. A file with a recording's ending is read whatever it looks like,
    since the user must hear of it if it is damaged."""
    is_usual = path.suffix.lower() in companions.RECORDING_SUFFIXES
    try:
        other = None if is_named_as_recording(path) else contents.other_than_coils(path)
    except ArtirigError as error:
        other = f"no recording, since {error.cause}"
    if is_usual and other not in (contents.PROSE, contents.LABELS):
        other = None
    return calibration.kind_of(path) or other


def companions_of(recording: Path) -> list[Path]:
    """Every file that reading it might use."""
    sound = companions.audio(recording)
    return [*([sound] if sound else []), *companions.labels(recording), *calibration.files_of(recording)]


def recordings(paths: Iterable[Path]) -> list[Path]:
    """The paths, each folder replaced by the recordings directly in it: one for each stem, in natural order."""
    found = []
    for path in paths:
        found += _recordings_in(path) if os.path.isdir(path) else [path]
    return list(dict.fromkeys(found))


def _recordings_in(folder: Path) -> list[Path]:
    """What else could have been a recording is announced."""
    chosen: dict[str, Path] = {}
    passed_over: dict[str, list[str]] = {}
    for each in survey(folder):
        path, taken_for = each.path, each.taken_for
        if not taken_for and each.is_doubtful and (is_prose(path) or not _is_usual_or_readable(path)):
            taken_for = "something other than a recording"
        if not taken_for and chosen.setdefault(path.stem.casefold(), path) != path:
            taken_for = "another form of the recording of the same name"
        if taken_for and path.suffix.lower() in companions.RECORDING_SUFFIXES:
            passed_over.setdefault(taken_for, []).append(path.name)
    if not chosen:
        raise no_recording(folder)
    for taken_for, names in passed_over.items():
        more = f" and {len(names) - MOST_NAMED} more" * (len(names) > MOST_NAMED)
        announce(f"Passed over in {folder}, as {taken_for}: {', '.join(names[:MOST_NAMED])}{more}.")
    return list(chosen.values())


def _is_usual_or_readable(path: Path) -> bool:
    return path.suffix.lower() in companions.RECORDING_SUFFIXES or contents.is_recorded(path)


def no_recording(folder: Path) -> ArtirigError:
    cure = f"Name files, such as {', '.join(companions.RECORDING_SUFFIXES)}"
    return ArtirigError(folder, "the folder holds no recording", cure)
