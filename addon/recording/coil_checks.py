"""Checking a speaker's recordings for faulty coils, each alone and against the others."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from ...core.errors import ArtirigError
from ...core.notices import announce
from ...core.progress import Work, finish
from ...solvers.preprocess import coil_drift, coil_faults
from ..settings import Settings
from . import corpus
from .reading import read


def check_coils(paths: Iterable[Path | str], settings: Settings | None = None) -> dict[Path, list[str]]:
    """Returns, for each file or each recording in a folder, what seems wrong with its coils or why it cannot be read.

    The files are one speaker's, and their names must sort in the order of recording.
    """
    warnings: dict[Path, list[str]] = {}
    finish(checking(corpus.expand_folders(map(Path, paths)), settings or Settings(), warnings, alone=True))
    return warnings


def checking(paths: list[Path], settings: Settings, warnings: dict[Path, list[str]], alone: bool) -> Work[None]:
    """Fills `warnings` for each file, with the faults that a comparison of the files shows.

    If `alone`, the faults that each file shows by itself are included.
    """
    moments: dict[Path, coil_drift.Moments] = {}
    for done, path in enumerate(paths, 1):
        warnings[path] = []
        try:
            recording = read(path, replace(settings, companions=False, check_coils=False))
        except ArtirigError as error:
            if alone:
                warnings[path].append(f"It cannot be read: {error.cause}.")
        else:
            if alone:
                warnings[path] += [note.text for note in coil_faults.find_faults(recording)]
            if file_moments := coil_drift.coil_moments(recording):
                moments[path] = file_moments
        yield "Checking coils", done / len(paths)
    if alone and 1 < len(moments) < (needed := 2 * coil_drift.MIN_SEGMENT_FILES):
        announce(f"Each file was checked by itself. To find a coil that was glued on again, it takes {needed} files.")
    for path, drift_warnings in coil_drift.find_drift_by_group(moments, lambda path: path.parent).items():
        warnings[path] += drift_warnings
