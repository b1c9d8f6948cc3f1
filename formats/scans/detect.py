"""Chooses the reader of a surface mesh by the file's ending."""

from pathlib import Path

from ...core.errors import ArtirigError
from ...core.mesh import Mesh
from . import obj, ply, stl

READERS = {".obj": obj.read, ".ply": ply.read, ".stl": stl.read}


def read_surface(path: Path) -> Mesh:
    if path.suffix.lower() not in READERS:
        raise ArtirigError(path, "its ending names no mesh format that Artirig reads", "Export it as OBJ, PLY or STL")
    return READERS[path.suffix.lower()](path)
