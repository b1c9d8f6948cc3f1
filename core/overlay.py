"""A midsagittal overlay, by which a user can check a registration."""

from dataclasses import dataclass

from .recording import Array

# The overlay shows a square of the head frame with this front edge (x), top edge (z) and side length.
OVERLAY_FRONT_MM, OVERLAY_TOP_MM, OVERLAY_SIZE_MM = 20.0, 50.0, 120.0


@dataclass(frozen=True, eq=False)
class Overlay:
    """Named `lines`, which are (k, 2, 2) segments, and `dots`, which are (k, 2) points, in x and z.

    `greys` is the MRI slice in the overlay's square. Its rows start at the top and its columns at the front.
    """

    lines: dict[str, Array]
    dots: dict[str, Array]
    greys: Array | None = None
