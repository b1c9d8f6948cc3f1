"""The evidence of a registration, in the midsagittal plane."""

from dataclasses import dataclass

from .recording import Array

# The square that is shown, in head-frame mm.
FRONT, TOP, SIDE = 20.0, 50.0, 120.0


@dataclass(frozen=True, eq=False)
class Overlay:
    """By name, `lines` are (k, 2, 2) segments and `dots` (k, 2) points, in x and z. `greys` is the MRI in that
    square, from its top and its front."""

    lines: dict[str, Array]
    dots: dict[str, Array]
    greys: Array | None = None
