"""Curves with their mean and spread, side by side in panels."""

from dataclasses import dataclass

import numpy as np

from ..core.colour import DARK_COLOURS, PALETTE, round_up
from ..core.recording import Array
from . import ticks
from .marks import Band, Figure, Line, Text

WIDTH, HEIGHT, LEFT, TOP, GAP, ROW = 300, 250, 66, 36, 62, 20
INKS = PALETTE[:DARK_COLOURS] + PALETTE[DARK_COLOURS + 1 : -1]
MOST_TOKENS, MOST_POINTS = 12, 1200


@dataclass(frozen=True, eq=False)
class Series:
    """`tokens` are (n, 2) curves."""

    times: Array
    mean: Array
    spread: Array
    tokens: list[Array]


def draw(panels: dict[str, dict[str, Series]], across: str, up: str) -> Figure:
    """`panels` by title, each with the same groups by name."""
    groups = next(iter(panels.values()))
    names = [
        f"{name[:30]} (n = {len(series.tokens)})" if len(series.tokens) > 1 else name[:38]
        for name, series in groups.items()
    ]
    column = 60 + 8 * max(map(len, names))
    width = LEFT + len(panels) * (WIDTH + GAP) - GAP + 24
    columns = max(1, (width - LEFT) // column)
    figure = Figure(width, TOP + HEIGHT + 84 + ROW * -(-len(names) // columns))
    for number, (title, panel) in enumerate(panels.items()):
        _panel(figure, LEFT + number * (WIDTH + GAP), title, list(panel.values()), across)
    figure.marks.append(Text(20, TOP + HEIGHT / 2, up, "middle", is_upright=False))
    for number, name in enumerate(names):
        x, y = LEFT + number % columns * column, TOP + HEIGHT + 62 + number // columns * ROW
        figure.marks += [Line(np.array([[x, y], [x + 24, y]]), INKS[number % len(INKS)], 3), Text(x + 30, y + 4, name)]
    if any(len(series.tokens) > 1 for series in groups.values()):
        figure.marks.append(
            Text(LEFT, figure.height - 10, "Lines are means, and bands one standard deviation either way.", size=11)
        )
    return figure


def _panel(figure: Figure, left: int, title: str, groups: list[Series], across: str) -> None:
    shown = [series.tokens if 1 < len(series.tokens) <= MOST_TOKENS else [] for series in groups]
    highs = [(series.mean + series.spread).max() for series in groups] + [t[:, 1].max() for each in shown for t in each]
    end, top = max(series.times[-1] for series in groups), round_up(max(*highs, 1e-4))

    def placed(times: Array, values: Array) -> Array:
        kept = np.flatnonzero(times <= end * (1 + 1e-9))[:: 1 + len(times) // MOST_POINTS]
        return np.column_stack([left + times / end * WIDTH, TOP + HEIGHT - values.clip(0) / top * HEIGHT])[kept]

    marks = figure.marks
    for value in ticks.within(0, top):
        line = placed(np.array([0, end]), np.full(2, value))
        marks += [Line(line, "#e6e6e6"), Text(left - 7, line[0, 1] + 4, f"{value:.4g}", "end", 12)]
    for value in ticks.within(0, end):
        foot = placed(np.array([value]), np.zeros(1))
        marks += [
            Line(foot + [[0, 0], [0, 5]], "#333333"),
            Text(foot[0, 0], foot[0, 1] + 19, f"{value:.4g}", "middle", 12),
        ]
    colours = [INKS[number % len(INKS)] for number in range(len(groups))]
    for series, tokens, colour in zip(groups, shown, colours, strict=True):
        upper, lower = (placed(series.times, series.mean + sign * series.spread) for sign in (1, -1))
        marks.append(Band(upper, lower, colour, 0.18))
        marks += [Line(placed(*token.T), colour, 0.7, 0.4) for token in tokens]
    marks += [
        Line(placed(series.times, series.mean), colour, 2.2) for series, colour in zip(groups, colours, strict=True)
    ]
    marks.append(Line(placed(np.array([0, 0, end]), np.array([top, 0, 0])), "#333333"))
    marks += [Text(left, TOP - 14, title, size=14), Text(left + WIDTH / 2, TOP + HEIGHT + 38, across, "middle")]
