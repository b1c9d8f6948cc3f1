"""The marks that are drawn over a picture of the mouth: labels, a legend, a scale bar, a colour bar and a grid."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.colour import ColourScheme
from ..core.recording import Array
from .marks import Band, Box, Line, Mark, Pixels, Text

FONT_SIZE_PX, MARGIN_PX = 13, 12
BAR_WIDTH_PX, BAR_HEIGHT_PX, GRID_MM = 170, 10, 10
# A label's directions from its point are tried in this order: above, below, left, right, diagonal, further out.
LABEL_DIRECTIONS = np.array([(0, -1), (0, 1), (-1, 0), (1, 0), (-1, -1), (1, -1), (-1, 1), (1, 1), (0, -2.2), (0, 2.2)])
SAMPLE_LENGTH_PX, LEGEND_ROW_PX = 30, 20
LETTER_WIDTH = 0.6  # of the font's size, which is enough for any line of Latin letters


@dataclass(frozen=True)
class Series:
    """The name of one of several lines in a drawing, and how it is drawn."""

    name: str
    colour: str
    dashes: tuple[float, ...] = ()


def line_legend(series: Sequence[Series], box: Box, inks: ColourScheme) -> tuple[list[Mark], float]:
    """Returns a legend in as many columns as fit across the box, from its top down, and the y at which it ends."""
    step = SAMPLE_LENGTH_PX + 2 * MARGIN_PX + LETTER_WIDTH * FONT_SIZE_PX * max(len(each.name) for each in series)
    columns = max(1, int((box.width - MARGIN_PX) // step))
    samples, names = list[Mark](), list[Mark]()
    for number, each in enumerate(series):
        x, y = box.x + MARGIN_PX + number % columns * step, box.y + LEGEND_ROW_PX * (0.7 + number // columns)
        samples.append(Line(np.array([[x, y], [x + SAMPLE_LENGTH_PX, y]]), each.colour, 2.4, dashes=each.dashes))
        names.append(Text(x + SAMPLE_LENGTH_PX + 6, y + 4, each.name, colour=inks.text))
    return samples + names, y + 0.7 * LEGEND_ROW_PX


def caption(
    x: float, y: float, text: str, inks: ColourScheme, size: float = FONT_SIZE_PX, is_right_aligned: bool = False
) -> Text:
    """Returns text with a halo, which keeps it readable over a picture."""
    return Text(x, y, text, "end" if is_right_aligned else "start", size, colour=inks.text, halo=inks.paper)


def label_offsets(points: dict[str, Array], preferred: dict[str, tuple[int, int]]) -> dict[str, Array]:
    """Returns the offset in pixels from each point to the centre of its label.

    Labels are placed greedily, each where it overlaps the points and the earlier labels least. `preferred` gives the
    direction to try first for some of them.
    """
    taken = [(point, np.array([6, 6])) for point in points.values()]
    offsets = {}
    for name, point in points.items():
        half_size = np.array([0.27 * FONT_SIZE_PX * len(name) + 2, 0.6 * FONT_SIZE_PX])
        candidates = np.vstack([preferred.get(name, LABEL_DIRECTIONS[0]), LABEL_DIRECTIONS]) * (half_size + 7)
        overlaps = [
            sum(np.prod((half_size + size - np.abs(point + offset - middle)).clip(0)) for middle, size in taken)
            for offset in candidates
        ]
        offsets[name] = candidates[int(np.argmin(overlaps))]
        taken.append((point + offsets[name], half_size))
    return offsets


def point_label(point: Array, text: str, inks: ColourScheme) -> Text:
    """Returns a label that is centred on `point`."""
    return Text(
        point[0], point[1] + 0.35 * FONT_SIZE_PX, text, "middle", FONT_SIZE_PX, colour=inks.text, halo=inks.paper
    )


def scale_bar(box: Box, pixels_per_mm: float, inks: ColourScheme) -> list[Mark]:
    """Returns a scale bar of a round length in mm, at the bottom left of the box."""
    length = next((mm for mm in (50, 20, 10, 5, 2) if mm * pixels_per_mm < min(100, box.width / 4)), 1)
    x, y = box.x + MARGIN_PX, box.bottom - MARGIN_PX
    line = np.array([[x, y], [x + length * pixels_per_mm, y]])
    return [Line(line, inks.paper, 5), Line(line, inks.text, 2.5), caption(x, y - 7, f"{length} mm", inks)]


def colour_bar(box: Box, title: str, colours: Array, top: float, power: float, inks: ColourScheme) -> list[Mark]:
    """Returns a colour bar for values from 0 to `top`, at the bottom right of the box.

    The (n, 3) sRGB bytes in `colours` are evenly spaced in the value raised to `power`.
    """
    width = min(BAR_WIDTH_PX, box.width * 0.45)
    bar = Box(box.right - MARGIN_PX - 8 - width, box.bottom - MARGIN_PX - 24, width, BAR_HEIGHT_PX)
    edge = np.array([[bar.x - 12, bar.y - 22], [box.right, bar.y - 22]])
    marks: list[Mark] = [Band(edge, edge + (0, 46 + MARGIN_PX), inks.paper, 1), Pixels(bar, colours[None])]
    marks.append(Text(bar.x + width / 2, bar.y - 7, title, "middle", FONT_SIZE_PX - 1, colour=inks.text))
    for fraction in (0, 0.5, 1):
        x, text = bar.x + fraction * width, f"{float(f'{top * fraction ** (1 / power):.3g}'):g}"
        marks.append(Line(np.array([[x, bar.bottom], [x, bar.bottom + 3]]), inks.text))
        marks.append(Text(x, bar.bottom + 15, text, "middle", FONT_SIZE_PX - 2, colour=inks.text))
    return marks


def grid(box: Box, origin: Array, pixels_per_mm: float, inks: ColourScheme) -> list[Mark]:
    """Returns grid lines `GRID_MM` apart, which fill the box and pass through the pixel `origin`."""
    step = GRID_MM * pixels_per_mm
    columns = np.arange(box.x + (origin[0] - box.x) % step, box.right, step)
    rows = np.arange(box.y + (origin[1] - box.y) % step, box.bottom, step)
    ends = [[(x, box.y), (x, box.bottom)] for x in columns] + [[(box.x, y), (box.right, y)] for y in rows]
    return [Line(np.array(pair), inks.text, 0.7, 0.16) for pair in ends]
