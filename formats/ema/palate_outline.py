"""Reads a palate outline: two or three columns of points, as text or in a MATLAB variable."""

from pathlib import Path

import numpy as np

from ...core.recording import Array
from .. import table
from ..files import read_bytes
from ..text import is_text, read_text
from . import matfile, matlab


def read(path: Path) -> Array | None:
    """Returns the (points, 3) outline, or None if the file is something else, such as a sweep. A 2-D one gets z = 0."""
    head = read_bytes(path, count=4096)
    if head.startswith(b"MATLAB"):
        variables = matfile.load(path)
        return matlab.find_palate(variables | {f"pal {name}": value for name, value in variables.items()})
    if not is_text(head):
        return None
    parsed = table.parse(path, read_text(path))
    if not parsed.rows or parsed.width not in (2, 3):
        return None
    return np.pad(parsed.numbers(range(parsed.width)), ((0, 0), (0, 3 - parsed.width)))
