"""The guides that a user gives."""

import re
from collections.abc import Sequence

import numpy as np

from ...core.errors import ArtirigError, quoted
from ...solvers.face.components import Guide
from ..settings import listed
from .marker_names import numbers

LONGEST_NAME_BYTES = 48  # Blender holds 63, and a shape key's name adds its power
TAKEN = re.compile(r"artirig|cycles|Basis|Mean|take|time|component_\d+")


def is_name(name: str) -> bool:
    """Whether it can name a slider, a shape key and a column, and stand in a data path as it is."""
    return bool(re.fullmatch(r"[^\W_][\w -]*", name)) and len(name.encode()) <= LONGEST_NAME_BYTES


def made(name: str, markers: list[int], axes: str, count: int, earlier: Sequence[Guide]) -> Guide:
    """On those `axes` of some of `count` markers."""
    if not is_name(name):
        cure = f"Use up to {LONGEST_NAME_BYTES} letters, digits, spaces, - and _, starting with a letter or digit"
        raise ArtirigError("Guide", f"{quoted(name)} cannot name a slider", cure)
    if TAKEN.fullmatch(name) or name in [guide.name for guide in earlier]:
        raise ArtirigError("Guide", f"the name {quoted(name)} is taken", "Choose another")
    if not markers or not axes:
        raise ArtirigError("Guide", f"{quoted(name)} has no marker or no axis", "Give at least one of each")
    sense = np.zeros((count, 3))
    sense[markers] = [axis in axes.lower() for axis in "xyz"]
    return Guide(name, sense)


def parse(text: str, markers: list[str]) -> list[Guide]:
    """As in `jaw=CHIN/z;round=LC,RC`."""
    guides: list[Guide] = []
    for part in filter(str.strip, text.split(";")):
        found = re.fullmatch(r"\s*([^=]*?)\s*=(.*?)(?:/\s*([xyzXYZ]+))?\s*", part)
        if not found:
            raise ArtirigError("--guides", f"{quoted(part)} has no =", "Write it as jaw=CHIN/z;round=LC,RC")
        chosen = numbers(listed(found[2]), markers, "--guides")
        guides.append(made(found[1], chosen, found[3] or "xyz", len(markers), guides))
    return guides
