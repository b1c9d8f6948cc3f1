"""The recordings in a corpus, each with a name of its own for its outputs."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

from ...core.errors import ArtirigError
from ...formats import companions, ownership
from ..recording import calibration, corpus

SUMMARY, RESERVED = "summary.csv", ("index", "summary")


@dataclass(frozen=True)
class Entry:
    """`name` is where its outputs go in the output folder, without an ending. `corpus.Found` explains the next two.

    `companions` are its own audio and labels, which get no entry.
    """

    path: Path
    name: PurePosixPath
    taken_for: str | None = None
    is_doubtful: bool = False
    companions: tuple[Path, ...] = ()


def entries(given: Sequence[Path], output: Path, with_companions: bool = True) -> list[Entry]:
    """Every file that was named or lies in a folder that was named, but for the batch's own outputs."""
    found: dict[Path, Entry] = {}
    with companions.remembering():
        for path in given:
            if not os.path.isdir(path):
                own = [_named(path)]
            else:
                is_output = len(given) > 1 and path.resolve() == output.resolve()
                own = [] if is_output else list(_walk(path, PurePosixPath(), {output.resolve()}))
            for entry in own:
                found.setdefault(Path(os.path.abspath(entry.path)), entry)
        # A file that was named is meant, unless a shell's corpus/* has named it along with its recording.
        named = {Path(os.path.abspath(path)) for path in given}
        found = {
            path: replace(entry, path=path)
            for path, entry in found.items()
            if path in named or not _is_output(path, output)
        }
        _claim_companions(found, named, with_companions)
    if all(entry.taken_for for entry in found.values()):
        if os.path.isdir(given[0]):
            raise corpus.no_recording(given[0])
        raise ArtirigError(given[0], "it is a companion, not a recording", "Name the file that holds the coils")
    baked = iter(_distinct([entry for entry in found.values() if not entry.taken_for]))
    return [entry if entry.taken_for else next(baked) for entry in found.values()]


def _named(path: Path) -> Entry:
    return Entry(path, PurePosixPath(path.stem), is_doubtful=path.suffix.lower() == ".txt")


def _is_output(path: Path, output: Path) -> bool:
    """Where a corpus is baked into its own folder. A recording that `convert` or `speak` wrote is still baked."""
    is_result = path.suffix.lower() not in ownership.RECORDED_SUFFIXES or path.name.partition(".")[0] in RESERVED
    return is_result and ownership.was_written(path) and path.resolve().is_relative_to(output.resolve())


def _claim_companions(found: dict[Path, Entry], named: set[Path], are_used: bool) -> None:
    for path in [path for path, entry in found.items() if not entry.taken_for]:
        if path not in found:
            continue
        traces = calibration.files_of(path)
        for trace in (trace for trace in traces if trace in found):
            found[trace] = replace(found[trace], taken_for=calibration.kind_of(trace))
        own = [each for each in corpus.companions_of(path) if each != path and each not in traces]
        if are_used:
            found[path] = replace(found[path], companions=tuple(own))
        for companion in (each for each in own if each in found):
            if are_used:
                del found[companion]
            elif companion in named:
                found[companion] = replace(found[companion], taken_for=f"a companion of {path.name}")


def _walk(folder: Path, name: PurePosixPath, seen: set[Path]) -> Iterator[Entry]:
    """Links are followed, but no folder is entered twice."""
    seen.add(folder.resolve())
    try:
        below = [Path(each.path) for each in os.scandir(folder) if each.is_dir() and not each.name.startswith(".")]
    except OSError:
        yield Entry(folder, name / "unreadable")
        return
    for each in corpus.survey(folder):
        # The first of a stem keeps its name whatever else lies beside it.
        stem = f"{each.path.stem}-{each.path.suffix[1:]}" if each.rank else each.path.stem
        yield Entry(each.path, name / stem, each.taken_for, each.is_doubtful)
    for path in sorted(below, key=lambda path: companions.natural(path.name)):
        if path.resolve() not in seen:
            yield from _walk(path, name / path.name, seen)


def _distinct(found: list[Entry]) -> list[Entry]:
    """Equal names get their folders' in front until they differ; those from one folder, their format's behind."""

    def key(entry: Entry) -> str:
        return str(entry.name).casefold()

    for _ in range(max(len(entry.path.parts) for entry in found)):
        homes: dict[str, set[Path]] = {}
        for entry in found:
            homes.setdefault(key(entry), set()).add(entry.path.parent)
        if all(len(each) == 1 for each in homes.values()):
            break
        found = [_deeper(entry) if len(homes[key(entry)]) > 1 else entry for entry in found]
    taken, counts, distinct = {*RESERVED, *map(key, found)}, Counter(RESERVED), []
    for entry in found:
        counts[key(entry)] += 1
        if counts[key(entry)] > 1:
            while key(entry) in taken:
                entry = replace(entry, name=entry.name.with_name(f"{entry.name.name}-{entry.path.suffix[1:]}"))
            taken.add(key(entry))
        distinct.append(entry)
    return distinct


def _deeper(entry: Entry) -> Entry:
    above = entry.path.parts[1 : -len(entry.name.parts)]
    return replace(entry, name=above[-1] / entry.name) if above else entry
