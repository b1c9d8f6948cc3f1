"""Plots signals in rows over one time axis, for the strip under a video and for the linked views."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..core.colour import ColourScheme
from ..core.recording import Array, Label
from . import ticks
from .marks import Band, Box, Line, Mark, Pixels, Text, unbroken_runs

GAP_PX, FONT_SIZE_PX = 5, 11
MIN_TICK_SPACING_PX = 70


@dataclass(frozen=True, eq=False)
class Curves:
    """A row of named curves on one scale, sampled at `times`. NaN leaves a gap. Row heights are relative."""

    title: str
    times: Array
    values: dict[str, Array]
    has_scale: bool = True
    height: float = 1


@dataclass(frozen=True, eq=False)
class Heatmap:
    """A row that is an image, such as a spectrogram.

    `colours_at` returns (rows, times, 3) sRGB bytes for an array of times. `scale_labels` label its bottom and its top.
    """

    title: str
    colours_at: Callable[[Array], Array]
    scale_labels: tuple[str, str]
    height: float = 1


@dataclass(frozen=True, eq=False)
class Tier:
    """A row of labelled intervals, like a tier in Praat."""

    labels: Sequence[Label]
    height: float = 0.42
    title: str = field(default="", init=False)


Row = Curves | Heatmap | Tier


def draw(rows: Sequence[Row], box: Box, start: float, end: float, inks: ColourScheme) -> list[Mark]:
    """Returns the rows' marks. Time runs from `start` to `end` across the box, and the scales are to its left."""
    marks: list[Mark] = []
    unit_height, top = (box.height - GAP_PX * (len(rows) - 1)) / sum(row.height for row in rows), box.y
    for row in rows:
        row_box = Box(box.x, top, box.width, unit_height * row.height)
        if isinstance(row, Curves):
            marks += _draw_curves(row, row_box, start, end, inks)
        elif isinstance(row, Heatmap):
            marks += [
                Pixels(row_box, row.colours_at(np.linspace(start, end, round(1.5 * box.width)))),
                *_scale_labels(row_box, row.scale_labels, inks),
            ]
        else:
            marks += _draw_tier(row, row_box, start, end, inks)
        corners = [
            (row_box.x, row_box.y),
            (row_box.right, row_box.y),
            (row_box.right, row_box.bottom),
            (row_box.x, row_box.bottom),
            (row_box.x, row_box.y),
        ]
        marks += [
            Line(np.array(corners), inks.faint, 0.8),
            _caption(row_box.x + 4, row_box.y + FONT_SIZE_PX + 1, row.title, inks),
        ]
        top = row_box.bottom + GAP_PX
    return marks


def time_axis(box: Box, start: float, end: float, inks: ColourScheme) -> list[Mark]:
    """Returns the ticks and labels of the time axis, under the box."""
    marks: list[Mark] = []
    for time in ticks.within(start, end, max(2, box.width / MIN_TICK_SPACING_PX)):
        x = time_to_x(box, start, end, time)
        marks.append(Line(np.array([[x, box.bottom], [x, box.bottom + 3]]), inks.text))
        marks.append(Text(x, box.bottom + FONT_SIZE_PX + 4, f"{time:.6g} s", "middle", FONT_SIZE_PX, colour=inks.text))
    return marks


def time_to_x(box: Box, start: float, end: float, times: Any) -> Any:
    """Returns the x in pixels of one time or an array of times."""
    return box.x + (times - start) / (end - start) * box.width


def _caption(
    x: float, y: float, text: str, inks: ColourScheme, colour: str | None = None, is_right_aligned: bool = False
) -> Text:
    return Text(
        x, y, text, "end" if is_right_aligned else "start", FONT_SIZE_PX, colour=colour or inks.text, halo=inks.paper
    )


def _scale_labels(box: Box, labels: tuple[str, str], inks: ColourScheme) -> list[Mark]:
    places = zip((box.bottom - 1, box.y + FONT_SIZE_PX - 2), labels, strict=True)
    return [Text(box.x - 4, y, text, "end", FONT_SIZE_PX - 1, colour=inks.text) for y, text in places]


def _draw_curves(row: Curves, box: Box, start: float, end: float, inks: ColourScheme) -> list[Mark]:
    inside = slice(*np.searchsorted(row.times, (start, end + 1e-9)))
    known = [values[np.isfinite(values)] for values in row.values.values()]
    low = min((float(curve.min()) for curve in known if len(curve)), default=0)
    high = max(max((float(curve.max()) for curve in known if len(curve)), default=0), low + 1e-6)
    marks = _scale_labels(box, (_format_number(low), _format_number(high)), inks) if row.has_scale else []
    names: list[Mark] = []
    x, right = np.asarray(time_to_x(box, start, end, row.times[inside])), box.right - 10
    colours = inks.lines if len(row.values) > 1 else (inks.text,)
    for number, (name, values) in reversed(list(enumerate(row.values.items()))):
        colour = colours[number % len(colours)]
        marks += _draw_curve(x, box.bottom - 2 - (values[inside] - low) / (high - low) * (box.height - 4), colour, box)
        if name:
            names.append(_caption(right, box.y + FONT_SIZE_PX + 1, name, inks, colour, is_right_aligned=True))
            right -= 0.56 * FONT_SIZE_PX * len(name) + 10
    return marks + names


def _draw_curve(x: Array, y: Array, colour: str, box: Box) -> list[Mark]:
    if len(x) > 3 * box.width:  # The samples are too dense for a line, so each column's range is drawn.
        bin_starts = np.linspace(0, len(x), round(1.5 * box.width), endpoint=False).astype(int)
        x, y, lower = x[bin_starts], np.fmin.reduceat(y, bin_starts) - 0.4, np.fmax.reduceat(y, bin_starts) + 0.4
        return [
            Band(np.column_stack([x, y])[run], np.column_stack([x, lower])[run], colour, 1)
            for run in unbroken_runs(np.isfinite(y))
        ]
    return [Line(np.column_stack([x, y])[run], colour, 1.3) for run in unbroken_runs(np.isfinite(y))]


def _format_number(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 10 else f"{round(value, 4) + 0:.2g}"


def _draw_tier(row: Tier, box: Box, start: float, end: float, inks: ColourScheme) -> list[Mark]:
    marks: list[Mark] = []
    for label in row.labels:
        left, right = np.clip(time_to_x(box, start, end, np.array([label.start, label.end])), box.x, box.right)
        if right - left > 2:
            marks += [Line(np.array([[x, box.y], [x, box.bottom]]), inks.faint, 0.8) for x in (left, right)]
        size = min(FONT_SIZE_PX + 1, box.height - 2)
        if right - left > 0.45 * size * len(label.text):
            y = box.y + box.height / 2 + 0.33 * size
            marks.append(Text((left + right) / 2, y, label.text, "middle", size, colour=inks.text))
    return marks
