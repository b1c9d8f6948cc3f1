"""Plots groups of curves with their mean and standard deviation, in panels side by side."""

from dataclasses import dataclass

import numpy as np

from ..core.colour import DARK_COLOUR_COUNT, PALETTE, round_up
from ..core.recording import Array
from . import ticks
from .marks import Band, Figure, Line, Text

PANEL_WIDTH_PX, PANEL_HEIGHT_PX, LEFT_PX, TOP_PX, GAP_PX, LEGEND_ROW_PX = 300, 250, 66, 36, 62, 20
COLOURS = PALETTE[:DARK_COLOUR_COUNT] + PALETTE[DARK_COLOUR_COUNT + 1 : -1]
MAX_TOKENS_SHOWN, MAX_POINTS = 12, 1200


@dataclass(frozen=True, eq=False)
class Series:
    """One group's mean and standard deviation (`spread`) at `times`. Each token is an (n, 2) curve over time."""

    times: Array
    mean: Array
    spread: Array
    tokens: list[Array]


def draw(panels: dict[str, dict[str, Series]], x_label: str, y_label: str) -> Figure:
    """Returns the figure. `panels` maps each title to its series by group name, and all have the same groups."""
    groups = next(iter(panels.values()))
    names = [
        f"{name[:30]} (n = {len(series.tokens)})" if len(series.tokens) > 1 else name[:38]
        for name, series in groups.items()
    ]
    legend_column_width = 60 + 8 * max(map(len, names))
    width = LEFT_PX + len(panels) * (PANEL_WIDTH_PX + GAP_PX) - GAP_PX + 24
    columns = max(1, (width - LEFT_PX) // legend_column_width)
    figure = Figure(width, TOP_PX + PANEL_HEIGHT_PX + 84 + LEGEND_ROW_PX * -(-len(names) // columns))
    for number, (title, panel) in enumerate(panels.items()):
        _draw_panel(figure, LEFT_PX + number * (PANEL_WIDTH_PX + GAP_PX), title, list(panel.values()), x_label)
    figure.marks.append(Text(20, TOP_PX + PANEL_HEIGHT_PX / 2, y_label, "middle", is_upright=False))
    for number, name in enumerate(names):
        x, y = (
            LEFT_PX + number % columns * legend_column_width,
            TOP_PX + PANEL_HEIGHT_PX + 62 + number // columns * LEGEND_ROW_PX,
        )
        figure.marks += [
            Line(np.array([[x, y], [x + 24, y]]), COLOURS[number % len(COLOURS)], 3),
            Text(x + 30, y + 4, name),
        ]
    if any(len(series.tokens) > 1 for series in groups.values()):
        figure.marks.append(
            Text(LEFT_PX, figure.height - 10, "Lines are means, and bands one standard deviation either way.", size=11)
        )
    return figure


def _draw_panel(figure: Figure, left: int, title: str, groups: list[Series], x_label: str) -> None:
    shown = [series.tokens if 1 < len(series.tokens) <= MAX_TOKENS_SHOWN else [] for series in groups]
    highs = [(series.mean + series.spread).max() for series in groups] + [
        token[:, 1].max() for group_tokens in shown for token in group_tokens
    ]
    end, top = max(series.times[-1] for series in groups), round_up(max(*highs, 1e-4))

    def to_pixels(times: Array, values: Array) -> Array:
        kept = np.flatnonzero(times <= end * (1 + 1e-9))[:: 1 + len(times) // MAX_POINTS]
        return np.column_stack(
            [left + times / end * PANEL_WIDTH_PX, TOP_PX + PANEL_HEIGHT_PX - values.clip(0) / top * PANEL_HEIGHT_PX]
        )[kept]

    marks = figure.marks
    for value in ticks.within(0, top):
        line = to_pixels(np.array([0, end]), np.full(2, value))
        marks += [Line(line, "#e6e6e6"), Text(left - 7, line[0, 1] + 4, f"{value:.4g}", "end", 12)]
    for value in ticks.within(0, end):
        tick_position = to_pixels(np.array([value]), np.zeros(1))
        marks += [
            Line(tick_position + [[0, 0], [0, 5]], "#333333"),
            Text(tick_position[0, 0], tick_position[0, 1] + 19, f"{value:.4g}", "middle", 12),
        ]
    colours = [COLOURS[number % len(COLOURS)] for number in range(len(groups))]
    for series, tokens, colour in zip(groups, shown, colours, strict=True):
        upper, lower = (to_pixels(series.times, series.mean + sign * series.spread) for sign in (1, -1))
        marks.append(Band(upper, lower, colour, 0.18))
        marks += [Line(to_pixels(*token.T), colour, 0.7, 0.4) for token in tokens]
    marks += [
        Line(to_pixels(series.times, series.mean), colour, 2.2) for series, colour in zip(groups, colours, strict=True)
    ]
    marks.append(Line(to_pixels(np.array([0, 0, end]), np.array([top, 0, 0])), "#333333"))
    marks += [
        Text(left, TOP_PX - 14, title, size=14),
        Text(left + PANEL_WIDTH_PX / 2, TOP_PX + PANEL_HEIGHT_PX + 38, x_label, "middle"),
    ]
