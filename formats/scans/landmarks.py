"""Reads and writes landmarks as a table. Each line has a name and x, y, z in the coordinates of the scan."""

import re
from collections.abc import Collection
from pathlib import Path

import numpy as np

from ...core.errors import ArtirigError, quoted
from ...core.recording import Array
from ..text import read_text


def read(path: Path, names: Collection[str]) -> dict[str, Array]:
    """Returns each landmark's (3,) position by its name, which must be one of `names`."""
    landmarks: dict[str, Array] = {}
    header: list[str] = []
    for number, line in enumerate(read_text(path, 2**20).split("\n"), 1):
        line = line.partition("#")[0].replace('"', "").strip()
        # Where another delimiter separates the cells, a comma is a decimal mark.
        line = line.replace(",", ".") if re.search(r"[;\t]", line) and not re.search(r",\s", line) else line
        cells = [cell.strip() for cell in re.split(r"[,;\t]" if re.search(r"[,;\t]", line) else r"\s+", line.lower())]
        if not any(cells) or line.startswith("sep="):
            continue
        if set(cells) > set("xyz") and not landmarks:
            header = cells
            continue
        name, *coordinates = [cell for cell in cells if cell]
        if "name" in header and len(cells) == len(header):
            name, *coordinates = (cells[header.index(column)] for column in ("name", *"xyz"))
        if name not in names or name in landmarks:
            cause = (
                f"line {number} has {quoted(name)}, which is {'there twice' if name in landmarks else 'no landmark'}"
            )
            raise ArtirigError(path, cause, f"Use each of these at most once: {', '.join(names)}")
        try:
            landmarks[name] = np.array(coordinates, float).reshape(3)
            if not np.isfinite(landmarks[name]).all():
                raise ValueError
        except ValueError:
            raise ArtirigError(path, f"line {number} does not have three numbers", "Write name,x,y,z") from None
    if not landmarks:
        raise ArtirigError(path, "it lists no landmark", "Write name,x,y,z on each line")
    return landmarks


def write(path: Path, landmarks: dict[str, Array]) -> None:
    rows = [",".join([name, *(f"{value:.2f}" for value in point)]) for name, point in landmarks.items()]
    path.write_text("\n".join(["name,x,y,z", *rows, ""]), "utf-8")
