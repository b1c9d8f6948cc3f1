"""A midsagittal overlay, by which a user can check a registration."""

from dataclasses import dataclass

from .recording import Array

# The overlay shows a square of the head frame with this front edge (x), top edge (z) and side length.
OVERLAY_FRONT_MM, OVERLAY_TOP_MM, OVERLAY_SIZE_MM = 20.0, 50.0, 120.0
RESIDUAL_RAMP, MAX_RESIDUAL_MM = "sea", 3  # the residuals' colour map, and its far end


@dataclass(frozen=True, eq=False)
class FitSection:
    """A fit in the "midsagittal" or a "coronal" `plane`, with x or y first and then z.

    `line` holds the (k, 2, 2) segments of the fixed surface, `points` the (n, 2) registered points near the plane, and
    `residuals` their distances from that surface in mm, which are NaN beyond its edge.
    """

    title: str
    plane: str
    line: Array
    points: Array
    residuals: Array


@dataclass(frozen=True, eq=False)
class Overlay:
    """Named `lines`, which are (k, 2, 2) segments, and `dots`, which are (k, 2) points, in x and z.

    `greys` is the MRI slice in the overlay's square. Its rows start at the top and its columns at the front.
    """

    lines: dict[str, Array]
    dots: dict[str, Array]
    greys: Array | None = None
    sections: tuple[FitSection, ...] = ()
