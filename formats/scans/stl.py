"""Reads STL, binary or text. Triangles share no vertices in this format."""

import re
from pathlib import Path

import numpy as np

from ...core.errors import ArtirigError
from ...core.mesh import Mesh
from ..files import read_bytes
from ..text import decode, is_text
from .polygons import EXPORT_AGAIN, parse_numbers, triangulate_polygons

HEADER_BYTES = 84
TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])


def read(path: Path) -> Mesh:
    data = read_bytes(path)
    # A binary file may begin with "solid" too.
    if is_text(data[:4096]):
        text = decode(data).lower()
        if "endsolid" not in text:
            raise ArtirigError(path, "it is cut short or no STL file: endsolid is missing", EXPORT_AGAIN)
        words = [word for vertex in re.findall(r"^\s*vertex\s+(\S+)\s+(\S+)\s+(\S+)", text, re.M) for word in vertex]
        if len(words) != 9 * len(re.findall(r"^\s*endfacet", text, re.M)):
            raise ArtirigError(path, "not every facet has three vertices", EXPORT_AGAIN)
        vertices = parse_numbers(path, words).reshape(-1, 3)
    else:
        count = int.from_bytes(data[HEADER_BYTES - 4 : HEADER_BYTES], "little")
        if len(data) < HEADER_BYTES + count * TRIANGLE.itemsize:
            raise ArtirigError(path, f"it is cut short: it declares {count:,} triangles", "Copy or export it again")
        if len(data) >= HEADER_BYTES + (count + 1) * TRIANGLE.itemsize:
            raise ArtirigError(path, f"it holds more than the {count:,} triangles that it declares", EXPORT_AGAIN)
        vertices = np.frombuffer(data, TRIANGLE, count, HEADER_BYTES)["corners"].reshape(-1, 3)
    return triangulate_polygons(path, vertices, np.arange(len(vertices)), np.full(len(vertices) // 3, 3))
