"""Palate outlines: two or three columns of points, as text or in a MATLAB variable."""

from pathlib import Path

import numpy as np

from ...core.recording import Array
from .. import table
from ..files import read_bytes
from ..text import is_text, read_text
from . import matfile, matlab


def read(path: Path) -> Array | None:
    """(points, 3), the third column 0 for a 2-D outline; None if the file is something else, such as a sweep."""
    head = read_bytes(path, count=4096)
    if head.startswith(b"MATLAB"):
        variables = matfile.load(path)
        return matlab.palate_in(variables | {f"pal {name}": value for name, value in variables.items()})
    if not is_text(head):
        return None
    found = table.parse(path, read_text(path))
    if not found.rows or found.width not in (2, 3):
        return None
    return np.pad(found.numbers(range(found.width)), ((0, 0), (0, 3 - found.width)))
