"""Finds a recording's companion files (audio, labels, palate trace and bite plate) by their names."""

import os
import re
from bisect import bisect
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .audio import sound_file
from .files import is_system_file

RECORDING_SUFFIXES = (".pos", ".mat", ".ema", ".tsv", ".txy", ".c3d", ".trc", ".bvh", ".csv", ".txt")
TEXT_SUFFIXES = (".tsv", ".csv", ".txt")
NON_RECORDING_STEM = re.compile(r"-tags$|^licen[cs]e|^readme|^summary$|sensors")
AUDIO_FOLDERS = ("wav", "wavs", "audio", "sound")
LABEL_FOLDERS = ("lab", "labs", "label", "labels", "textgrid", "textgrids")
LABEL_ENDINGS = (".textgrid", ".lab", ".phn", ".trans", ".mlf", ".par", ".mau", "_annot.json", "-tags.txt")
PALATE_WORDS = re.compile(r"(?<![a-z])(pal|palate|palatetrace|palatal|gaumen)(?![a-z])")
BITE_WORDS = re.compile(r"(?<![a-z])bite|bite.?(pla|blo)|occlusal")
NON_TRACE_ENDINGS = (
    *(*sound_file.SUFFIXES, *LABEL_ENDINGS, ".wco"),
    *(".json", ".html", ".blend", ".blend1", ".mp4", ".svg", ".png", ".jpg", ".pdf"),
    *(".ply", ".obj", ".stl", ".glb", ".fbx", ".abc", ".usd"),
)
_listing_caches: list[dict[tuple[Path, str], list[tuple[str, str]]]] = []


def find_audio(recording: Path) -> Path | None:
    """Returns the audio file with the recording's stem, from beside it or from a nearby folder such as `wav`."""
    return next(_files_with_stem(recording, AUDIO_FOLDERS, sound_file.SUFFIXES), None)


def find_labels(recording: Path) -> list[Path]:
    """Returns the candidate label files, best first. An HTK master label file (MLF) may lack the recording."""
    same_stem = _files_with_stem(recording, LABEL_FOLDERS, LABEL_ENDINGS)
    master_files = (
        path for folder in _search_folders(recording, LABEL_FOLDERS) for path in _list_folder(folder, ".mlf")
    )
    return list(dict.fromkeys([*same_stem, *master_files]))


def files_of_stem(path: Path) -> list[Path]:
    """Returns the files beside this one that have its stem, with itself."""
    return [file for file in _list_folder(path.absolute().parent, start=path.stem.casefold()) if file.stem == path.stem]


def find_named_for_palate(recording: Path) -> list[Path]:
    """Returns the files beside the recording that have "pal" anywhere in their names, whoever's they are."""
    here = recording.absolute().parent
    return [here / name for _, name in _matching_names(here, "pal")]


def find_palate_traces(recording: Path) -> list[Path]:
    """Returns the files that are named like a palate trace of the recording's speaker, best first."""
    return _find_speaker_files(recording, PALATE_WORDS)


def find_bite_plates(recording: Path) -> list[Path]:
    """Returns the files that are named like a bite-plate recording of the same speaker, best first."""
    return _find_speaker_files(recording, BITE_WORDS)


def may_be_trace(path: Path) -> bool:
    """Returns whether the file's ending allows it to be a palate trace or a bite-plate recording."""
    return not path.name.casefold().endswith(NON_TRACE_ENDINGS)


@contextmanager
def cached_listings() -> Iterator[None]:
    """Caches folder listings within the block. Without that, searching a corpus takes quadratic time."""
    _listing_caches.append(_listing_caches[-1] if _listing_caches else {})
    try:
        yield
    finally:
        _listing_caches.pop()


def _matching_names(folder: Path, pattern: str = "") -> list[tuple[str, str]]:
    """Returns sorted (case-folded name, name) pairs for the folder's entries that match the regular expression."""
    cache = _listing_caches[-1] if _listing_caches else {}
    if (folder, "") not in cache:
        try:
            names = os.listdir(folder)
        except OSError:
            names = []
        cache[folder, ""] = sorted((name.casefold(), name) for name in names if not is_system_file(name))
    if (folder, pattern) not in cache:
        search = re.compile(pattern).search
        cache[folder, pattern] = [pair for pair in cache[folder, ""] if search(pair[0])]
    return cache[folder, pattern]


def _list_folder(folder: Path, ending: str = "", start: str = "") -> list[Path]:
    """Returns the folder's entries whose case-folded names have the given start and ending."""
    names = _matching_names(folder, re.escape(ending) + "$" if ending else "")
    return [folder / name for _, name in names[bisect(names, (start,)) : bisect(names, (start + "\U0010ffff",))]]


def _search_folders(recording: Path, names: tuple[str, ...]) -> list[Path]:
    """Returns the recording's folder, then the folders with one of `names` that are inside it or beside it."""
    here = recording.absolute().parent
    return [here, *(path for top in (here, here.parent) for path in _subfolders_named(top, names))]


def _subfolders_named(top: Path, names: tuple[str, ...]) -> list[Path]:
    """Returns the subfolders of `top` that have one of `names`, in upper or lower case.

    They are spelled as on the disk, so that each is found exactly once whether or not the file system ignores case.
    """
    return [top / name for _, name in _matching_names(top, f"^({'|'.join(names)})$") if os.path.isdir(top / name)]


def _files_with_stem(recording: Path, folders: tuple[str, ...], endings: tuple[str, ...]) -> Iterator[Path]:
    """Yields the files with the recording's stem, then those whose stem lacks a processing suffix such as `_BPC`."""
    stem = recording.stem.casefold()
    shorter = re.sub(r"(?<=.)[_.-][a-z]+$", "", stem)
    nearby = [path for folder in _search_folders(recording, folders) for path in _list_folder(folder, start=shorter)]
    for name in dict.fromkeys([stem, shorter]):
        for ending in endings:
            yield from (path for path in nearby if path.name.casefold() == name + ending)


def _find_speaker_files(recording: Path, keywords: re.Pattern[str]) -> list[Path]:
    """Returns the files beside the recording whose names match `keywords` and belong to its speaker.

    An example is `sf2_palate.txt` for `sf2_0005.txt`: the text before the keyword must begin the recording's name. The
    longest such prefix comes first.
    """
    stem, here = recording.stem.casefold(), recording.absolute().parent
    candidates = []
    for path in (here / name for _, name in _matching_names(here, keywords.pattern)):
        candidate_stem = path.stem.casefold()
        if (
            (match := keywords.search(candidate_stem))
            and candidate_stem != stem
            and may_be_trace(path)
            and not path.is_dir()
        ):
            speaker = candidate_stem[: match.start()].rstrip("_-. ")
            boundary = r"(?!\d)" if speaker[-1:].isdigit() else ""  # Speaker sf2 is not speaker sf21.
            if re.match(re.escape(speaker) + boundary, stem):
                candidates.append((-len(speaker), path))
    return [path for _, path in sorted(candidates)]


def files_by_stem(folder: Path) -> list[list[Path]]:
    """Groups the folder's files by stem, in natural order. In each group the likeliest recording comes first."""

    def suffix_rank(path: Path) -> int:
        return (*RECORDING_SUFFIXES, path.suffix.lower()).index(path.suffix.lower())

    by_stem: dict[str, list[Path]] = {}
    for file in _list_folder(folder):
        if not file.is_dir():
            by_stem.setdefault(file.stem.casefold(), []).append(file)
    return [sorted(by_stem[stem], key=suffix_rank) for stem in sorted(by_stem, key=natural_sort_key)]


def natural_sort_key(text: str) -> str:
    """Returns a key that sorts numbers by their value, so that `take2` comes before `take10`."""
    return re.sub(r"\d+", lambda number: number[0].zfill(20), text)
