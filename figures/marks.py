"""The primitives of a 2-D drawing, which `svg`, `pdf` and `raster` render. Coordinates run from the top left."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from ..core.recording import Array


@dataclass(frozen=True, eq=False)
class Line:
    """A polyline through (n, 2) points. `dashes` are the lengths of its dashes and gaps in turn.

    If it `is_curved`, a vector format draws it as smooth curves through the points.
    """

    points: Array
    colour: str
    width: float = 1
    opacity: float = 1
    dashes: tuple[float, ...] = ()
    is_curved: bool = False

    @property
    def has_round_ends(self) -> bool:
        return self.is_curved and not self.dashes


@dataclass(frozen=True, eq=False)
class Area:
    """The filled inside of a closed curve through (n, 2) points, of which the last is the first."""

    points: Array
    colour: str


@dataclass(frozen=True, eq=False)
class Band:
    """The filled area between two polylines of (n, 2) points."""

    upper: Array
    lower: Array
    colour: str
    opacity: float

    @property
    def points(self) -> Array:
        return np.concatenate([self.upper, self.lower[::-1]])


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

    @property
    def printable(self) -> str:
        return "".join(char if char.isprintable() else " " for char in self.content[:200])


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


@dataclass(frozen=True, eq=False)
class Layer:
    """Marks that a vector format keeps together under a name, so that an editor can hide or restyle them."""

    name: str
    marks: list["Mark"]


Mark = Line | Area | Band | Dot | Text | Pixels | Layer
ANCHOR_SHARES = {"start": 0, "middle": 0.5, "end": 1}  # of a text's length, that lies before its anchor
MAX_SMOOTH_TURN_DEG = 40  # a curve keeps a corner where it turns by more than this


@dataclass(eq=False)
class Figure:
    """A whole drawing. Later marks lie over earlier ones."""

    width: float
    height: float
    marks: list[Mark] = field(default_factory=list)


def unbroken_runs(is_shown: Array) -> list[Array]:
    """Returns the indices of the points in each unbroken piece of a line, given which points are shown."""
    shown = np.flatnonzero(is_shown)
    return np.split(shown, np.flatnonzero(np.diff(shown) > 1) + 1)


def flattened(marks: Iterable[Mark]) -> Iterator[Mark]:
    """Yields the marks with each layer replaced by what it holds."""
    for mark in marks:
        yield from flattened(mark.marks) if isinstance(mark, Layer) else [mark]


def shifted(mark: Mark, x: float, y: float) -> Mark:
    """Returns a copy of the mark that is moved to the right and down."""
    if isinstance(mark, Layer):
        return Layer(mark.name, [shifted(each, x, y) for each in mark.marks])
    if isinstance(mark, Line | Area):
        return replace(mark, points=mark.points + (x, y))
    if isinstance(mark, Band):
        return replace(mark, upper=mark.upper + (x, y), lower=mark.lower + (x, y))
    if isinstance(mark, Pixels):
        return replace(mark, box=replace(mark.box, x=mark.box.x + x, y=mark.box.y + y))
    return replace(mark, x=mark.x + x, y=mark.y + y)


def merged_layers(layers: Iterable[Layer]) -> list[Layer]:
    """Returns one layer for each name that has any marks, in the order in which the names first come."""
    by_name: dict[str, list[Mark]] = {}
    for layer in layers:
        by_name.setdefault(layer.name, []).extend(layer.marks)
    return [Layer(name, marks) for name, marks in by_name.items() if marks]


def bezier_controls(points: Array) -> Array:
    """Returns the (n - 1, 3, 2) control and end points of cubic Bézier curves through (n, 2) points.

    The tangents are Bessel's, those of the parabola through three neighbours, except at the ends and at corners.
    """
    chords = np.diff(points, axis=0)
    lengths = np.maximum(np.linalg.norm(chords, axis=1, keepdims=True), 1e-9)
    headings = chords / lengths
    tangents = (headings[:-1] * lengths[1:] + headings[1:] * lengths[:-1]) / (lengths[:-1] + lengths[1:])
    is_smooth = (headings[:-1] * headings[1:]).sum(1, keepdims=True) > np.cos(np.radians(MAX_SMOOTH_TURN_DEG))
    # A long chord beside a short one is straight, so a handle is never longer than the shorter one.
    reach = np.minimum(lengths[:-1], lengths[1:])
    leaving, arriving = chords / 3, chords / 3
    leaving[1:] = np.where(is_smooth, tangents * np.minimum(lengths[1:] / 3, reach), leaving[1:])
    arriving[:-1] = np.where(is_smooth, tangents * np.minimum(lengths[:-1] / 3, reach), arriving[:-1])
    return np.stack([points[:-1] + leaving, points[1:] - arriving, points[1:]], 1)
