"""Finding the files that belong to a recording, by their names."""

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
OTHER_TEXT = re.compile(r"-tags$|^licen[cs]e|^readme|^summary$|sensors")
AUDIO_FOLDERS = ("wav", "wavs", "audio", "sound")
LABEL_FOLDERS = ("lab", "labs", "label", "labels", "textgrid", "textgrids")
LABEL_ENDINGS = (".textgrid", ".lab", ".phn", ".trans", ".mlf", "-tags.txt")
PALATE_WORDS = re.compile(r"(?<![a-z])(pal|palate|palatetrace|palatal|gaumen)(?![a-z])")
BITE_WORDS = re.compile(r"(?<![a-z])bite|bite.?(pla|blo)|occlusal")
NOT_TRACES = (
    *(*sound_file.SUFFIXES, *LABEL_ENDINGS, ".wco"),
    *(".json", ".html", ".blend", ".blend1", ".mp4", ".svg", ".png", ".jpg", ".pdf"),
    *(".ply", ".obj", ".stl", ".glb", ".fbx", ".abc", ".usd"),
)
_memories: list[dict[tuple[Path, str], list[tuple[str, str]]]] = []


def audio(recording: Path) -> Path | None:
    return next(_named(recording, AUDIO_FOLDERS, sound_file.SUFFIXES), None)


def labels(recording: Path) -> list[Path]:
    """Candidates, best first. An MLF may or may not have an entry for the recording."""
    own = _named(recording, LABEL_FOLDERS, LABEL_ENDINGS)
    shared = (path for folder in _folders(recording, LABEL_FOLDERS) for path in _listing(folder, ".mlf"))
    return list(dict.fromkeys([*own, *shared]))


def palate_traces(recording: Path) -> list[Path]:
    """Candidates by their names, best first."""
    return _of_speaker(recording, PALATE_WORDS)


def bite_plates(recording: Path) -> list[Path]:
    """Candidates by their names, best first."""
    return _of_speaker(recording, BITE_WORDS)


def read_together_with(path: Path, is_volume: bool) -> list[Path]:
    """TetGen's files come in pairs, and one slice of a DICOM series stands for its folder."""
    if path.suffix.lower() in (".node", ".ele"):
        return [path.with_suffix(".node"), path.with_suffix(".ele")]
    if os.path.isdir(path):
        return sorted(path.rglob("*"))
    is_slice = is_volume and ".nii" not in path.name.lower()
    return sorted(path.parent.glob(f"*{path.suffix}")) if is_slice else [path]


def may_be_trace(path: Path) -> bool:
    return not path.name.casefold().endswith(NOT_TRACES)


@contextmanager
def remembering() -> Iterator[None]:
    """Within it a folder is looked through once, or a corpus would take time by the square of its size."""
    _memories.append({})
    try:
        yield
    finally:
        _memories.pop()


def _names(folder: Path, pattern: str = "") -> list[tuple[str, str]]:
    """The names that have the pattern, each after its folded form, in order."""
    memory = _memories[-1] if _memories else {}
    if (folder, pattern) not in memory:
        try:
            pairs = sorted((name.casefold(), name) for name in os.listdir(folder) if not is_system_file(name))
        except OSError:
            pairs = []
        search = re.compile(pattern).search
        memory[folder, pattern] = [pair for pair in pairs if search(pair[0])]
    return memory[folder, pattern]


def _listing(folder: Path, ending: str = "", start: str = "") -> list[Path]:
    names = _names(folder, re.escape(ending) + "$" if ending else "")
    return [folder / name for _, name in names[bisect(names, (start,)) : bisect(names, (start + "\U0010ffff",))]]


def _folders(recording: Path, names: tuple[str, ...]) -> list[Path]:
    here = recording.absolute().parent
    return [here, *(path for top in (here, here.parent) for path in _named_folders(top, names))]


def _named_folders(top: Path, names: tuple[str, ...]) -> list[Path]:
    """As the disk spells them, so that a folder is found once where case does not count, and at all where it does."""
    return [top / name for _, name in _names(top, f"^({'|'.join(names)})$") if os.path.isdir(top / name)]


def _named(recording: Path, folders: tuple[str, ...], endings: tuple[str, ...]) -> Iterator[Path]:
    """Files with the recording's stem; then with the stem less a processing suffix, such as `_BPC`."""
    stem = recording.stem.casefold()
    shorter = re.sub(r"(?<=.)[_.-][a-z]+$", "", stem)
    nearby = [path for folder in _folders(recording, folders) for path in _listing(folder, start=shorter)]
    for name in dict.fromkeys([stem, shorter]):
        for ending in endings:
            yield from (path for path in nearby if path.name.casefold() == name + ending)


def _of_speaker(recording: Path, words: re.Pattern[str]) -> list[Path]:
    """Files such as `sf2_palate.txt` for `sf2_0005.txt`: what precedes the word must begin the recording's name."""
    stem, here = recording.stem.casefold(), recording.absolute().parent
    found = []
    for path in (here / name for _, name in _names(here, words.pattern)):
        own_stem = path.stem.casefold()
        if (match := words.search(own_stem)) and own_stem != stem and may_be_trace(path) and not path.is_dir():
            speaker = own_stem[: match.start()].rstrip("_-. ")
            if re.match(re.escape(speaker) + r"(?!\d)" * speaker[-1:].isdigit(), stem):
                found.append((-len(speaker), path))
    return [path for _, path in sorted(found)]


def files_by_stem(folder: Path) -> list[list[Path]]:
    """All its files: for each stem, in natural order, those with the likeliest ending for a recording first."""

    def likelihood(path: Path) -> int:
        return (*RECORDING_SUFFIXES, path.suffix.lower()).index(path.suffix.lower())

    by_stem: dict[str, list[Path]] = {}
    for file in _listing(folder):
        if not file.is_dir():
            by_stem.setdefault(file.stem.casefold(), []).append(file)
    return [sorted(by_stem[stem], key=likelihood) for stem in sorted(by_stem, key=natural)]


def natural(text: str) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(20), text)
