"""The guides that a user gives. A guide names the markers and axes from which one component is found."""

import re
from collections.abc import Sequence

import numpy as np

from ...core.errors import ArtirigError, quoted
from ...solvers.face.components import Guide
from ..settings import split_commas
from .marker_names import marker_indices

MAX_NAME_BYTES = 48  # Blender holds 63, and a shape key's name adds its power
RESERVED_NAMES = re.compile(r"artirig|cycles|Basis|Mean|take|time|component_\d+")


def is_valid_name(name: str) -> bool:
    """Returns whether the text can name a slider, a shape key and a column, and stand unescaped in a data path."""
    return bool(re.fullmatch(r"[^\W_][\w -]*", name)) and len(name.encode()) <= MAX_NAME_BYTES


def make_guide(name: str, markers: list[int], axes: str, count: int, earlier: Sequence[Guide]) -> Guide:
    """Returns a guide on the `axes` of the `markers`, which are indices among `count`. Its name must be new."""
    if not is_valid_name(name):
        cure = f"Use up to {MAX_NAME_BYTES} letters, digits, spaces, - and _, starting with a letter or digit"
        raise ArtirigError("Guide", f"{quoted(name)} cannot name a slider", cure)
    if RESERVED_NAMES.fullmatch(name) or name in [guide.name for guide in earlier]:
        raise ArtirigError("Guide", f"the name {quoted(name)} is taken", "Choose another")
    if not markers or not axes:
        raise ArtirigError("Guide", f"{quoted(name)} has no marker or no axis", "Give at least one of each")
    sense = np.zeros((count, 3))
    sense[markers] = [axis in axes.lower() for axis in "xyz"]
    return Guide(name, sense)


def parse(text: str, markers: list[str]) -> list[Guide]:
    """Parses the text of `--guides`, for example `jaw=CHIN/z;round=LC,RC`."""
    guides: list[Guide] = []
    for part in filter(str.strip, text.split(";")):
        match = re.fullmatch(r"\s*([^=]*?)\s*=(.*?)(?:/\s*([xyzXYZ]+))?\s*", part)
        if not match:
            raise ArtirigError("--guides", f"{quoted(part)} has no =", "Write it as jaw=CHIN/z;round=LC,RC")
        indices = marker_indices(split_commas(match[2]), markers, "--guides")
        guides.append(make_guide(match[1], indices, match[3] or "xyz", len(markers), guides))
    return guides
