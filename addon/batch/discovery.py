"""Finding the recordings in a corpus, and giving each a unique name for its outputs."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

from ...core.errors import ArtirigError
from ...formats import companions, ownership
from ...formats.emu import bundle
from ..recording import calibration, corpus

SUMMARY_FILE, RESERVED_STEMS = "summary.csv", ("index", "summary")


@dataclass(frozen=True)
class CorpusEntry:
    """A file of the corpus. `name` is where its outputs go in the output folder, without a suffix.

    `taken_for` and `is_doubtful` are as in `corpus.ClassifiedFile`. `companions` are its audio and labels, which get no
    entry of their own.
    """

    path: Path
    name: PurePosixPath
    taken_for: str | None = None
    is_doubtful: bool = False
    companions: tuple[Path, ...] = ()


def find_entries(given: Sequence[Path], output: Path, with_companions: bool = True) -> list[CorpusEntry]:
    """Returns every file that was named or lies below a folder that was named, except the batch's own outputs."""
    by_path: dict[Path, CorpusEntry] = {}
    with companions.cached_listings():
        for path in given:
            if not os.path.isdir(path):
                new_entries = [_entry_for_file(path)]
            else:
                is_output = len(given) > 1 and path.resolve() == output.resolve()
                new_entries = [] if is_output else list(_walk(path, PurePosixPath(), {output.resolve()}))
            for entry in new_entries:
                by_path.setdefault(Path(os.path.abspath(entry.path)), entry)
        # A file that was named is meant, unless a shell's corpus/* has named it along with its recording.
        named = {Path(os.path.abspath(path)) for path in given}
        by_path = {
            path: replace(entry, path=path)
            for path, entry in by_path.items()
            if path in named or not _is_output(path, output)
        }
        _claim_companions(by_path, named, with_companions)
    if all(entry.taken_for for entry in by_path.values()):
        if os.path.isdir(given[0]):
            raise corpus.no_recording_error(given[0])
        raise ArtirigError(given[0], "it is a companion, not a recording", "Name the file that holds the coils")
    baked = iter(_make_names_unique([entry for entry in by_path.values() if not entry.taken_for]))
    return [entry if entry.taken_for else next(baked) for entry in by_path.values()]


def _entry_for_file(path: Path) -> CorpusEntry:
    return CorpusEntry(path, PurePosixPath(path.stem), is_doubtful=path.suffix.lower() == ".txt")


def _is_output(path: Path, output: Path) -> bool:
    """Recognises outputs where a corpus is baked into its own folder.

    A recording that `convert` or `speak` wrote is not one, and is still baked.
    """
    is_result = path.suffix.lower() not in ownership.PROTECTED_SUFFIXES or path.name.partition(".")[0] in RESERVED_STEMS
    return is_result and ownership.was_written(path) and path.resolve().is_relative_to(output.resolve())


def _claim_companions(by_path: dict[Path, CorpusEntry], named: set[Path], are_used: bool) -> None:
    """Attaches each recording's audio and labels to its entry, and marks palate traces and bite plates as such."""
    for path in [path for path, entry in by_path.items() if not entry.taken_for]:
        if path not in by_path:
            continue
        for track in bundle.other_tracks(path):  # They are one recording with this one.
            by_path.pop(track, None)
        for trace in (trace for trace in calibration.find_files(path) if trace in by_path):
            kind = calibration.calibration_kind(trace) or calibration.PALATE_TRACE  # An EMU track is one by content.
            by_path[trace] = replace(by_path[trace], taken_for=kind)
        companion_paths = [file for file in corpus.audio_and_labels_of(path) if file != path]
        if are_used:
            by_path[path] = replace(by_path[path], companions=tuple(companion_paths))
        for companion in (file for file in companion_paths if file in by_path):
            if are_used:
                del by_path[companion]
            elif companion in named:
                by_path[companion] = replace(by_path[companion], taken_for=f"a companion of {path.name}")


def _walk(folder: Path, name: PurePosixPath, seen: set[Path]) -> Iterator[CorpusEntry]:
    """Yields the entries in and below a folder. Links are followed, but no folder is entered twice."""
    seen.add(folder.resolve())
    try:
        subfolders = [Path(item.path) for item in os.scandir(folder) if item.is_dir() and not item.name.startswith(".")]
    except OSError:
        yield CorpusEntry(folder, name / "unreadable")
        return
    for file in corpus.classify_folder(folder):
        # The first of a stem keeps its name whatever else lies beside it.
        stem = f"{file.path.stem}-{file.path.suffix[1:]}" if file.rank else file.path.stem
        yield CorpusEntry(file.path, name / stem, file.taken_for, file.is_doubtful)
    for path in sorted(subfolders, key=lambda path: companions.natural_sort_key(path.name)):
        if path.resolve() not in seen:
            yield from _walk(path, name / path.name, seen)


def _make_names_unique(entries: list[CorpusEntry]) -> list[CorpusEntry]:
    """Prefixes equal names with their folders until they differ. Those from one folder get their format appended."""

    def key(entry: CorpusEntry) -> str:
        return str(entry.name).casefold()

    for _ in range(max(len(entry.path.parts) for entry in entries)):
        folders: dict[str, set[Path]] = {}
        for entry in entries:
            folders.setdefault(key(entry), set()).add(entry.path.parent)
        if all(len(parents) == 1 for parents in folders.values()):
            break
        entries = [_prefix_parent_folder(entry) if len(folders[key(entry)]) > 1 else entry for entry in entries]
    taken, counts, distinct = {*RESERVED_STEMS, *map(key, entries)}, Counter(RESERVED_STEMS), []
    for entry in entries:
        counts[key(entry)] += 1
        if counts[key(entry)] > 1:
            while key(entry) in taken:
                entry = replace(entry, name=entry.name.with_name(f"{entry.name.name}-{entry.path.suffix[1:]}"))
            taken.add(key(entry))
        distinct.append(entry)
    return distinct


def _prefix_parent_folder(entry: CorpusEntry) -> CorpusEntry:
    above = entry.path.parts[1 : -len(entry.name.parts)]
    return replace(entry, name=above[-1] / entry.name) if above else entry
