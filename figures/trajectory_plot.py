"""Plots a coil's measured path with its vertex's animated one, axis by axis, after Steiner et al. (2013), figure 4."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.colour import PALETTE
from ..core.recording import Array, Label
from . import ticks
from .marks import Dot, Figure, Line, Text

LEFT_PX, WIDTH_PX, TOP_PX, ROW_HEIGHT_PX, GAP_PX, BOTTOM_PX = 52, 420, 44, 76, 14, 38
AXES = ("anterior", "left", "up")
LINE_STYLES = {"measured": ("#9ec9e8", 4.0), "animated": (PALETTE[1], 1.3)}
AXIS_COLOUR, BOUNDARY_COLOUR = "#333333", "#e8e8e8"
MAX_POINTS, MIN_SPAN_MM, LETTER_WIDTH_PX, MIN_LINE_RATE_HZ = 420, 4, 5.6, 25


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A path at `times` in seconds. `points` is (n, 3) in head-frame mm, with NaN where a sample is missing."""

    times: Array
    points: Array


def draw(
    title: str, measured: Trajectory, animated: Trajectory | None, duration: float, labels: Sequence[Label]
) -> Figure:
    """Returns a figure with one row for each axis, all on the same scale. A constant lateral axis is left out."""
    paths = [path.points for path in (measured, animated) if path]
    low, high = np.nanmin(np.concatenate(paths), 0), np.nanmax(np.concatenate(paths), 0)
    axes = [
        axis for axis in range(3) if axis != 1 or np.nanmax(measured.points[:, 1]) > np.nanmin(measured.points[:, 1])
    ]
    span, bottom = 1.12 * max((high - low).max(), MIN_SPAN_MM), TOP_PX + len(axes) * (ROW_HEIGHT_PX + GAP_PX) - GAP_PX
    figure = Figure(LEFT_PX + WIDTH_PX + 12, bottom + BOTTOM_PX)
    marks = figure.marks

    def time_to_x(seconds: Array | float) -> Array:
        return LEFT_PX + np.divide(seconds, duration) * WIDTH_PX

    marks.append(Text(LEFT_PX, 14, title, size=14))
    for number, (name, (colour, width)) in enumerate(list(LINE_STYLES.items())[: len(paths)]):
        legend_x = LEFT_PX + WIDTH_PX - 165 + 90 * number
        marks += [_line(legend_x, 10, legend_x + 18, 10, colour, width), Text(legend_x + 23, 14, name, size=11)]
    shown = [label for label in labels if label.start >= 0 and label.end <= duration]
    for label in shown if len(shown) < WIDTH_PX / LETTER_WIDTH_PX else ():
        start, end = float(time_to_x(label.start)), float(time_to_x(label.end))
        marks.append(_line(start, TOP_PX - 16, start, bottom, BOUNDARY_COLOUR))
        if end - start > LETTER_WIDTH_PX * len(label.text):
            marks.append(Text((start + end) / 2, TOP_PX - 5, label.text, "middle", 10))
    for row, axis in enumerate(axes):
        top, ceiling = TOP_PX + row * (ROW_HEIGHT_PX + GAP_PX), (low[axis] + high[axis] + span) / 2
        for value in ticks.within(ceiling - span, ceiling, 4):
            y = top + (ceiling - value) / span * ROW_HEIGHT_PX
            marks += [
                _line(LEFT_PX - 4, y, LEFT_PX, y, AXIS_COLOUR),
                Text(LEFT_PX - 7, y + 4, f"{value:g}".replace("-", "\u2212"), "end", 11),
            ]
        marks += [
            _line(LEFT_PX, top, LEFT_PX, top + ROW_HEIGHT_PX, AXIS_COLOUR),
            Text(13, top + ROW_HEIGHT_PX / 2, AXES[axis] + " (mm)", "middle", 11, False),
        ]
        for path, (colour, width) in zip((measured, animated), LINE_STYLES.values(), strict=True):
            if path:
                points = np.column_stack(
                    [time_to_x(path.times), top + (ceiling - path.points[:, axis]) / span * ROW_HEIGHT_PX]
                )
                if path is animated and len(points) < MIN_LINE_RATE_HZ * duration and len(points) < len(measured.times):
                    marks += [Dot(x, y, 1.3, colour) for x, y in points.tolist()]  # A line would cut the corners.
                else:
                    marks += [
                        Line(run, colour, width if len(points) < 6 * WIDTH_PX else 1.2)
                        for run in _decimated_runs(points)
                    ]
    marks += [
        _line(LEFT_PX, bottom, LEFT_PX + WIDTH_PX, bottom, AXIS_COLOUR),
        Text(LEFT_PX + WIDTH_PX / 2, bottom + 33, "time (s)", "middle", 11),
    ]
    for value in ticks.within(0, duration, 8):
        tick_x = float(time_to_x(value))
        marks += [
            _line(tick_x, bottom, tick_x, bottom + 4, AXIS_COLOUR),
            Text(tick_x, bottom + 17, f"{value:g}", "middle", 11),
        ]
    return figure


def _line(x0: float, y0: float, x1: float, y1: float, colour: str, width: float = 1) -> Line:
    return Line(np.array([[x0, y0], [x1, y1]]), colour, width)


def _decimated_runs(points: Array) -> list[Array]:
    """Splits the (n, 2) points at their gaps. Many points are first reduced to each bin's minimum and maximum."""
    if len(points) > MAX_POINTS:
        bin_size = -(-2 * len(points) // MAX_POINTS)
        bins = np.pad(points[:, 1], (0, -len(points) % bin_size), "edge").reshape(-1, bin_size)
        extremes = [np.where(np.isnan(bins), np.inf, sign * bins).argmin(1) for sign in (1, -1)]
        points = points[np.unique(np.minimum(extremes + bin_size * np.arange(len(bins)), len(points) - 1))]
    is_known = ~np.isnan(points[:, 1])
    return [run for run in np.split(points, np.flatnonzero(np.diff(is_known)) + 1) if not np.isnan(run[0, 1])]
