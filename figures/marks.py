"""The primitives of a 2-D drawing, which `svg` and `raster` render. Coordinates are pixels from the top left."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ..core.recording import Array


@dataclass(frozen=True, eq=False)
class Line:
    """A polyline through (n, 2) points."""

    points: Array
    colour: str
    width: float = 1
    opacity: float = 1


@dataclass(frozen=True, eq=False)
class Band:
    """The filled area between two polylines of (n, 2) points."""

    upper: Array
    lower: Array
    colour: str
    opacity: float


@dataclass(frozen=True)
class Dot:
    """A circle that is filled with `colour` and outlined with `edge`. Either may be None."""

    x: float
    y: float
    radius: float
    colour: str | None
    edge: str | None = None


@dataclass(frozen=True)
class Text:
    """A line of text with its baseline at `y`. A `halo` colour outlines it, which keeps it readable over a picture.

    Text that is not upright is turned by 90 degrees, to read upwards.
    """

    x: float
    y: float
    content: str
    anchor: Literal["start", "middle", "end"] = "start"
    size: float = 13
    is_upright: bool = True
    colour: str = "#000000"
    halo: str | None = None


@dataclass(frozen=True)
class Box:
    x: float
    y: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.x + self.width

    @property
    def bottom(self) -> float:
        return self.y + self.height


@dataclass(frozen=True, eq=False)
class Pixels:
    """An image of (rows, columns, 3) sRGB bytes, which is stretched over a box."""

    box: Box
    values: Array


Mark = Line | Band | Dot | Text | Pixels


@dataclass(eq=False)
class Figure:
    """A whole drawing. Later marks lie over earlier ones."""

    width: int
    height: int
    marks: list[Mark] = field(default_factory=list)


def unbroken_runs(is_shown: Array) -> list[Array]:
    """Returns the indices of the points in each unbroken piece of a line, given which points are shown."""
    shown = np.flatnonzero(is_shown)
    return np.split(shown, np.flatnonzero(np.diff(shown) > 1) + 1)
