"""Wavefront OBJ: the vertices and faces of all its objects."""

from pathlib import Path

import numpy as np

from ...core.errors import ArtirigError
from ...core.mesh import Mesh
from ..text import read_text
from .polygons import EXPORT_AGAIN, mesh_of, numbers


def read(path: Path) -> Mesh:
    coordinates: list[str] = []
    corners: list[str] = []
    sizes, known = [], []
    for number, line in enumerate(read_text(path).replace("\\\n", " ").split("\n"), 1):
        kind, *words = line.partition("#")[0].split() or [""]
        if kind in ("v", "f") and len(words) < 3:
            raise ArtirigError(path, f"line {number} is cut short", EXPORT_AGAIN)
        if kind == "v":
            coordinates += words[:3]
        elif kind == "f":
            corners += [word.partition("/")[0] for word in words]
            sizes.append(len(words))
            known.append(len(coordinates) // 3)
    indices = numbers(path, corners, int)
    indices = np.where(indices < 0, indices + np.repeat(known, sizes), indices - 1)
    return mesh_of(path, numbers(path, coordinates).reshape(-1, 3), indices, np.array(sizes, int))
