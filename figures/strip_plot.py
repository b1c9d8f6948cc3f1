"""Signals in rows over one time axis: under a video, and beside the linked views."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..core.colour import Inks
from ..core.recording import Array, Label
from . import ticks
from .marks import Band, Box, Line, Mark, Pixels, Text, stretches

GAP, SIZE = 5, 11
TICK_SPACING = 70  # pixels, at least


@dataclass(frozen=True, eq=False)
class Curves:
    """Named values at `times`, on one scale; NaN leaves a gap."""

    title: str
    times: Array
    values: dict[str, Array]
    has_scale: bool = True
    height: float = 1


@dataclass(frozen=True, eq=False)
class Shades:
    """`at` gives (rows, times, 3) sRGB bytes for some times. `ends` name its bottom and its top."""

    title: str
    at: Callable[[Array], Array]
    ends: tuple[str, str]
    height: float = 1


@dataclass(frozen=True, eq=False)
class Tier:
    labels: Sequence[Label]
    height: float = 0.42
    title: str = field(default="", init=False)


Row = Curves | Shades | Tier


def draw(rows: Sequence[Row], box: Box, start: float, end: float, inks: Inks) -> list[Mark]:
    """The times run from one edge of the box to the other; the scales stand to its left."""
    marks: list[Mark] = []
    unit, top = (box.height - GAP * (len(rows) - 1)) / sum(row.height for row in rows), box.y
    for row in rows:
        own = Box(box.x, top, box.width, unit * row.height)
        if isinstance(row, Curves):
            marks += _curves(row, own, start, end, inks)
        elif isinstance(row, Shades):
            marks += [Pixels(own, row.at(np.linspace(start, end, round(1.5 * box.width)))), *_ends(own, row.ends, inks)]
        else:
            marks += _tier(row, own, start, end, inks)
        corners = [(own.x, own.y), (own.right, own.y), (own.right, own.bottom), (own.x, own.bottom), (own.x, own.y)]
        marks += [Line(np.array(corners), inks.faint, 0.8), _note(own.x + 4, own.y + SIZE + 1, row.title, inks)]
        top = own.bottom + GAP
    return marks


def axis(box: Box, start: float, end: float, inks: Inks) -> list[Mark]:
    """Under the box."""
    marks: list[Mark] = []
    for time in ticks.within(start, end, max(2, box.width / TICK_SPACING)):
        x = across(box, start, end, time)
        marks.append(Line(np.array([[x, box.bottom], [x, box.bottom + 3]]), inks.text))
        marks.append(Text(x, box.bottom + SIZE + 4, f"{time:.6g} s", "middle", SIZE, colour=inks.text))
    return marks


def across(box: Box, start: float, end: float, times: Any) -> Any:
    return box.x + (times - start) / (end - start) * box.width


def _note(x: float, y: float, words: str, inks: Inks, colour: str | None = None, is_last: bool = False) -> Text:
    return Text(x, y, words, "end" if is_last else "start", SIZE, colour=colour or inks.text, halo=inks.paper)


def _ends(box: Box, words: tuple[str, str], inks: Inks) -> list[Mark]:
    places = zip((box.bottom - 1, box.y + SIZE - 2), words, strict=True)
    return [Text(box.x - 4, y, text, "end", SIZE - 1, colour=inks.text) for y, text in places]


def _curves(row: Curves, box: Box, start: float, end: float, inks: Inks) -> list[Mark]:
    inside = slice(*np.searchsorted(row.times, (start, end + 1e-9)))
    known = [values[np.isfinite(values)] for values in row.values.values()]
    low = min((float(each.min()) for each in known if len(each)), default=0)
    high = max(max((float(each.max()) for each in known if len(each)), default=0), low + 1e-6)
    marks = _ends(box, (_number(low), _number(high)), inks) if row.has_scale else []
    names: list[Mark] = []
    x, right = np.asarray(across(box, start, end, row.times[inside])), box.right - 10
    colours = inks.lines if len(row.values) > 1 else (inks.text,)
    for number, (name, values) in reversed(list(enumerate(row.values.items()))):
        colour = colours[number % len(colours)]
        marks += _curve(x, box.bottom - 2 - (values[inside] - low) / (high - low) * (box.height - 4), colour, box)
        if name:
            names.append(_note(right, box.y + SIZE + 1, name, inks, colour, is_last=True))
            right -= 0.56 * SIZE * len(name) + 10
    return marks + names


def _curve(x: Array, y: Array, colour: str, box: Box) -> list[Mark]:
    if len(x) > 3 * box.width:  # too dense for a line: each column's lowest to its highest
        firsts = np.linspace(0, len(x), round(1.5 * box.width), endpoint=False).astype(int)
        x, y, lower = x[firsts], np.fmin.reduceat(y, firsts) - 0.4, np.fmax.reduceat(y, firsts) + 0.4
        return [
            Band(np.column_stack([x, y])[run], np.column_stack([x, lower])[run], colour, 1)
            for run in stretches(np.isfinite(y))
        ]
    return [Line(np.column_stack([x, y])[run], colour, 1.3) for run in stretches(np.isfinite(y))]


def _number(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 10 else f"{round(value, 4) + 0:.2g}"


def _tier(row: Tier, box: Box, start: float, end: float, inks: Inks) -> list[Mark]:
    marks: list[Mark] = []
    for label in row.labels:
        left, right = np.clip(across(box, start, end, np.array([label.start, label.end])), box.x, box.right)
        if right - left > 2:
            marks += [Line(np.array([[x, box.y], [x, box.bottom]]), inks.faint, 0.8) for x in (left, right)]
        size = min(SIZE + 1, box.height - 2)
        if right - left > 0.45 * size * len(label.text):
            y = box.y + box.height / 2 + 0.33 * size
            marks.append(Text((left + right) / 2, y, label.text, "middle", size, colour=inks.text))
    return marks
