"""A flat drawing, in pixels from its top left, that can be written as SVG or rendered."""

from dataclasses import dataclass, field
from typing import Literal

from .recording import Array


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
class Text:
    x: float
    y: float
    words: str
    anchor: Literal["start", "middle", "end"] = "start"
    size: float = 13
    is_upright: bool = True


@dataclass(eq=False)
class Figure:
    """Later marks lie over earlier ones."""

    width: int
    height: int
    marks: list[Line | Band | Text] = field(default_factory=list)
