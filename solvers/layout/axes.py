"""The file's axes as `--axes` writes them: which of them point anterior, left and up, such as `-x,+z,+y`."""

import itertools
import re

import numpy as np

from ...core.errors import ArtirigError, quoted
from ...core.recording import Array

_SIGNED = np.array(
    [
        np.diag(signs) @ order
        for order in itertools.permutations(np.eye(3))
        for signs in itertools.product((1, -1), repeat=3)
    ]
)
RIGHT_HANDED = _SIGNED[np.linalg.det(_SIGNED) > 0]  # the identity comes first


def parse(text: str) -> Array:
    parts = re.findall("([-+]?)([xyz])", text.lower())
    if not re.fullmatch(r"([-+]?[xyz][\s,/]*){3}", text.strip().lower()) or len({axis for _, axis in parts}) < 3:
        cure = "Name the file's anterior, left and up axes, each once, as in -x,+z,+y"
        raise ArtirigError("--axes", f"{quoted(text)} is not three axes", cure)
    return np.array([np.eye(3)["xyz".index(axis)] * (-1 if sign == "-" else 1) for sign, axis in parts])


def nearest(rotation: Array) -> Array:
    """The renaming of axes that comes closest to a rotation or reflection."""
    return np.asarray(_SIGNED[np.einsum("sij,ij->s", _SIGNED, rotation).argmax()])


def describe(rotation: Array) -> str:
    return ",".join("+-"[int(row.sum() < 0)] + "xyz"[np.abs(row).argmax()] for row in nearest(rotation))
