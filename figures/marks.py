"""A flat drawing, in pixels from its top left, that can be written as SVG or as a picture."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ..core.recording import Array


@dataclass(frozen=True, eq=False)
class Line:
    points: Array
    colour: str
    width: float = 1
    opacity: float = 1


@dataclass(frozen=True, eq=False)
class Band:
    """Between two runs of (n, 2) points."""

    upper: Array
    lower: Array
    colour: str
    opacity: float


@dataclass(frozen=True)
class Dot:
    x: float
    y: float
    radius: float
    colour: str | None
    edge: str | None = None


@dataclass(frozen=True)
class Text:
    """`y` is its baseline. A `halo` of that colour keeps it readable over a picture."""

    x: float
    y: float
    words: str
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
    """(rows, columns, 3) sRGB bytes, stretched over a box."""

    box: Box
    values: Array


Mark = Line | Band | Dot | Text | Pixels


@dataclass(eq=False)
class Figure:
    """Later marks lie over earlier ones."""

    width: int
    height: int
    marks: list[Mark] = field(default_factory=list)


def stretches(is_shown: Array) -> list[Array]:
    """The numbers of the points in each unbroken piece of a line."""
    shown = np.flatnonzero(is_shown)
    return np.split(shown, np.flatnonzero(np.diff(shown) > 1) + 1)
