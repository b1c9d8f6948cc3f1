"""Reads Wavefront OBJ. The vertices and faces of all its objects become one mesh."""

from pathlib import Path

import numpy as np

from ...core.errors import ArtirigError
from ...core.mesh import Mesh
from ..text import read_text
from .polygons import EXPORT_AGAIN, parse_numbers, triangulate_polygons


def read(path: Path) -> Mesh:
    coordinates: list[str] = []
    corners: list[str] = []
    face_sizes, vertices_so_far = [], []
    for number, line in enumerate(read_text(path).replace("\\\n", " ").split("\n"), 1):
        kind, *words = line.partition("#")[0].split() or [""]
        if kind in ("v", "f") and len(words) < 3:
            raise ArtirigError(path, f"line {number} is cut short", EXPORT_AGAIN)
        if kind == "v":
            coordinates += words[:3]
        elif kind == "f":
            corners += [word.partition("/")[0] for word in words]
            face_sizes.append(len(words))
            vertices_so_far.append(len(coordinates) // 3)
    indices = parse_numbers(path, corners, int)
    # Indices count from 1, or backwards from the latest vertex if they are negative.
    indices = np.where(indices < 0, indices + np.repeat(vertices_so_far, face_sizes), indices - 1)
    return triangulate_polygons(
        path, parse_numbers(path, coordinates).reshape(-1, 3), indices, np.array(face_sizes, int)
    )
