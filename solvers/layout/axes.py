"""The file's axes as `--axes` writes them: which of them point anterior, left and up, such as `-x,+z,+y`."""

import itertools
import re

import numpy as np

from ...core.errors import ArtirigError, quoted
from ...core.recording import Array

_SIGNED_PERMUTATIONS = np.array(
    [
        np.diag(signs) @ order
        for order in itertools.permutations(np.eye(3))
        for signs in itertools.product((1, -1), repeat=3)
    ]
)
# These are the 24 rotations that map axes onto axes. The identity comes first.
RIGHT_HANDED = _SIGNED_PERMUTATIONS[np.linalg.det(_SIGNED_PERMUTATIONS) > 0]


def parse(text: str) -> Array:
    """Returns the (3, 3) matrix whose rows are the anterior, left and up axes that the text names."""
    parts = re.findall("([-+]?)([xyz])", text.lower())
    if not re.fullmatch(r"([-+]?[xyz][\s,/]*){3}", text.strip().lower()) or len({axis for _, axis in parts}) < 3:
        cure = "Name the file's anterior, left and up axes, each once, as in -x,+z,+y"
        raise ArtirigError("--axes", f"{quoted(text)} is not three axes", cure)
    return np.array([np.eye(3)["xyz".index(axis)] * (-1 if sign == "-" else 1) for sign, axis in parts])


def nearest_signed_permutation(rotation: Array) -> Array:
    """Returns the signed permutation of the axes that comes closest to a (3, 3) rotation or reflection."""
    return np.asarray(_SIGNED_PERMUTATIONS[np.einsum("sij,ij->s", _SIGNED_PERMUTATIONS, rotation).argmax()])


def describe(rotation: Array) -> str:
    """Writes the nearest signed permutation in the notation of `--axes`."""
    return ",".join(
        "+-"[int(row.sum() < 0)] + "xyz"[np.abs(row).argmax()] for row in nearest_signed_permutation(rotation)
    )
