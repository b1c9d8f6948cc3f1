"""A coil's measured path against its vertex's, axis by axis, as in figure 4 of Steiner et al. (2013)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.colour import PALETTE
from ..core.recording import Array, Label
from . import ticks
from .marks import Dot, Figure, Line, Text

LEFT, WIDTH, TOP, ROW, GAP, FOOT = 52, 420, 44, 76, 14, 38
AXES = ("anterior", "left", "up")
PENS = {"measured": ("#9ec9e8", 4.0), "animated": (PALETTE[1], 1.3)}
INK, FAINT = "#333333", "#e8e8e8"
MOST_POINTS, LEAST_SPAN_MM, LETTER, DENSE_HZ = 420, 4, 5.6, 25


@dataclass(frozen=True, eq=False)
class Trajectory:
    """(n, 3) head-frame mm, NaN where missing."""

    times: Array
    points: Array


def draw(
    title: str, measured: Trajectory, animated: Trajectory | None, duration: float, labels: Sequence[Label]
) -> Figure:
    """All axes on which there is a position have the same scale."""
    paths = [path.points for path in (measured, animated) if path]
    low, high = np.nanmin(np.concatenate(paths), 0), np.nanmax(np.concatenate(paths), 0)
    axes = [
        axis for axis in range(3) if axis != 1 or np.nanmax(measured.points[:, 1]) > np.nanmin(measured.points[:, 1])
    ]
    span, bottom = 1.12 * max((high - low).max(), LEAST_SPAN_MM), TOP + len(axes) * (ROW + GAP) - GAP
    figure = Figure(LEFT + WIDTH + 12, bottom + FOOT)
    marks = figure.marks

    def across(seconds: Array | float) -> Array:
        return LEFT + np.divide(seconds, duration) * WIDTH

    marks.append(Text(LEFT, 14, title, size=14))
    for number, (name, (colour, width)) in enumerate(list(PENS.items())[: len(paths)]):
        key = LEFT + WIDTH - 165 + 90 * number
        marks += [_line(key, 10, key + 18, 10, colour, width), Text(key + 23, 14, name, size=11)]
    shown = [label for label in labels if label.start >= 0 and label.end <= duration]
    for label in shown if len(shown) < WIDTH / LETTER else ():
        start, end = float(across(label.start)), float(across(label.end))
        marks.append(_line(start, TOP - 16, start, bottom, FAINT))
        if end - start > LETTER * len(label.text):
            marks.append(Text((start + end) / 2, TOP - 5, label.text, "middle", 10))
    for row, axis in enumerate(axes):
        top, ceiling = TOP + row * (ROW + GAP), (low[axis] + high[axis] + span) / 2
        for value in ticks.within(ceiling - span, ceiling, 4):
            y = top + (ceiling - value) / span * ROW
            marks += [
                _line(LEFT - 4, y, LEFT, y, INK),
                Text(LEFT - 7, y + 4, f"{value:g}".replace("-", "\u2212"), "end", 11),
            ]
        marks += [
            _line(LEFT, top, LEFT, top + ROW, INK),
            Text(13, top + ROW / 2, AXES[axis] + " (mm)", "middle", 11, False),
        ]
        for path, (colour, width) in zip((measured, animated), PENS.values(), strict=True):
            if path:
                points = np.column_stack([across(path.times), top + (ceiling - path.points[:, axis]) / span * ROW])
                if path is animated and len(points) < DENSE_HZ * duration and len(points) < len(measured.times):
                    marks += [Dot(x, y, 1.3, colour) for x, y in points.tolist()]  # a line would cut the corners
                else:
                    marks += [Line(run, colour, width if len(points) < 6 * WIDTH else 1.2) for run in _runs(points)]
    marks += [
        _line(LEFT, bottom, LEFT + WIDTH, bottom, INK),
        Text(LEFT + WIDTH / 2, bottom + 33, "time (s)", "middle", 11),
    ]
    for value in ticks.within(0, duration, 8):
        at = float(across(value))
        marks += [_line(at, bottom, at, bottom + 4, INK), Text(at, bottom + 17, f"{value:g}", "middle", 11)]
    return figure


def _line(x0: float, y0: float, x1: float, y1: float, colour: str, width: float = 1) -> Line:
    return Line(np.array([[x0, y0], [x1, y1]]), colour, width)


def _runs(points: Array) -> list[Array]:
    """The stretches between gaps. Of many points, only the highest and lowest of each short while are kept."""
    if len(points) > MOST_POINTS:
        size = -(-2 * len(points) // MOST_POINTS)
        bins = np.pad(points[:, 1], (0, -len(points) % size), "edge").reshape(-1, size)
        ends = [np.where(np.isnan(bins), np.inf, sign * bins).argmin(1) for sign in (1, -1)]
        points = points[np.unique(np.minimum(ends + size * np.arange(len(bins)), len(points) - 1))]
    is_known = ~np.isnan(points[:, 1])
    return [run for run in np.split(points, np.flatnonzero(np.diff(is_known)) + 1) if not np.isnan(run[0, 1])]
