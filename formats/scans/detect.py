"""Chooses the reader of a surface mesh by the file's ending, and finds the files that make up a scan."""

import os
from pathlib import Path

from ...core.errors import ArtirigError
from ...core.mesh import Mesh
from . import dicom, obj, ply, stl, tetgen

READERS = {".obj": obj.read, ".ply": ply.read, ".stl": stl.read}


def read_surface(path: Path) -> Mesh:
    if path.suffix.lower() not in READERS:
        raise ArtirigError(path, "its ending names no mesh format that Artirig reads", "Export it as OBJ, PLY or STL")
    return READERS[path.suffix.lower()](path)


def files_read_with(path: Path, is_volume: bool) -> list[Path]:
    """Returns all files that reading the scan at `path` depends on.

    TetGen's files come in pairs, and one slice of a DICOM series stands for its whole folder.
    """
    if path.suffix.lower() in tetgen.SUFFIXES:
        return [path.with_suffix(suffix) for suffix in tetgen.SUFFIXES]
    if os.path.isdir(path):
        return sorted(path.rglob("*"))
    is_slice = is_volume and ".nii" not in path.name.lower()
    return dicom.files_of(path) if is_slice else [path]
