"""Checking a speaker's recordings for faulty coils, each alone and against the others."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from ...core.errors import ArtirigError
from ...core.progress import Work, finish
from ...solvers.preprocess import coil_drift, coil_faults
from ..settings import Settings
from . import corpus
from .reading import read


def check_coils(paths: Iterable[Path | str], settings: Settings | None = None) -> dict[Path, list[str]]:
    """For each file, or each recording in a folder: what seems wrong with its coils, or why it cannot be read.

    The files are one speaker's, and their names must sort in the order of recording.
    """
    found: dict[Path, list[str]] = {}
    finish(checking(corpus.recordings(map(Path, paths)), settings or Settings(), found, alone=True))
    return found


def checking(paths: list[Path], settings: Settings, found: dict[Path, list[str]], alone: bool) -> Work[None]:
    """Fills `found`; with what each file shows on its own only if `alone`."""
    moments: dict[Path, coil_drift.Moments] = {}
    for done, path in enumerate(paths, 1):
        found[path] = []
        try:
            recording = read(path, replace(settings, companions=False, check_coils=False))
        except ArtirigError as error:
            found[path] += [f"It cannot be read: {error.cause}."] * alone
        else:
            found[path] += [note.text for note in coil_faults.faults(recording)] if alone else []
            if own := coil_drift.moments(recording):
                moments[path] = own
        yield "Checking coils", done / len(paths)
    for path, warnings in coil_drift.faults_by_group(moments, lambda path: path.parent).items():
        found[path] += warnings
