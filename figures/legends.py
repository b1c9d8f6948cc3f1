"""What is drawn over a picture of the mouth: names, scale bar, colour bar and grid."""

import numpy as np

from ..core.colour import Inks
from ..core.recording import Array
from .marks import Band, Box, Line, Mark, Pixels, Text

SIZE, EDGE = 13, 12
BAR_WIDTH, BAR_HEIGHT, GRID_MM = 170, 10, 10
# Where a name may stand, in the order of liking: above, below, left, right, and then the corners and further out.
PLACES = np.array([(0, -1), (0, 1), (-1, 0), (1, 0), (-1, -1), (1, -1), (-1, 1), (1, 1), (0, -2.2), (0, 2.2)])


def caption(x: float, y: float, words: str, inks: Inks, size: float = SIZE, is_last: bool = False) -> Text:
    return Text(x, y, words, "end" if is_last else "start", size, colour=inks.text, halo=inks.paper)


def name_offsets(points: dict[str, Array], liked: dict[str, tuple[int, int]]) -> dict[str, Array]:
    """From each point to the middle of its name, which covers no other name or point where that can be."""
    taken = [(point, np.array([6, 6])) for point in points.values()]
    offsets = {}
    for name, point in points.items():
        half = np.array([0.27 * SIZE * len(name) + 2, 0.6 * SIZE])
        tried = np.vstack([liked.get(name, PLACES[0]), PLACES]) * (half + 7)
        covered = [
            sum(np.prod((half + size - np.abs(point + offset - middle)).clip(0)) for middle, size in taken)
            for offset in tried
        ]
        offsets[name] = tried[int(np.argmin(covered))]
        taken.append((point + offsets[name], half))
    return offsets


def name(point: Array, words: str, inks: Inks) -> Text:
    return Text(point[0], point[1] + 0.35 * SIZE, words, "middle", SIZE, colour=inks.text, halo=inks.paper)


def scale_bar(box: Box, a_millimetre: float, inks: Inks) -> list[Mark]:
    """At the bottom left."""
    length = next((mm for mm in (50, 20, 10, 5, 2) if mm * a_millimetre < min(100, box.width / 4)), 1)
    x, y = box.x + EDGE, box.bottom - EDGE
    line = np.array([[x, y], [x + length * a_millimetre, y]])
    return [Line(line, inks.paper, 5), Line(line, inks.text, 2.5), caption(x, y - 7, f"{length} mm", inks)]


def colour_bar(box: Box, title: str, colours: Array, top: float, power: float, inks: Inks) -> list[Mark]:
    """At the bottom right. The (n, 3) sRGB bytes are evenly spaced in the value to that power."""
    width = min(BAR_WIDTH, box.width * 0.45)
    bar = Box(box.right - EDGE - 8 - width, box.bottom - EDGE - 24, width, BAR_HEIGHT)
    edge = np.array([[bar.x - 12, bar.y - 22], [box.right, bar.y - 22]])
    marks: list[Mark] = [Band(edge, edge + (0, 46 + EDGE), inks.paper, 1), Pixels(bar, colours[None])]
    marks.append(Text(bar.x + width / 2, bar.y - 7, title, "middle", SIZE - 1, colour=inks.text))
    for share in (0, 0.5, 1):
        x, words = bar.x + share * width, f"{float(f'{top * share ** (1 / power):.3g}'):g}"
        marks.append(Line(np.array([[x, bar.bottom], [x, bar.bottom + 3]]), inks.text))
        marks.append(Text(x, bar.bottom + 15, words, "middle", SIZE - 2, colour=inks.text))
    return marks


def grid(box: Box, origin: Array, a_millimetre: float, inks: Inks) -> list[Mark]:
    step = GRID_MM * a_millimetre
    columns = np.arange(box.x + (origin[0] - box.x) % step, box.right, step)
    rows = np.arange(box.y + (origin[1] - box.y) % step, box.bottom, step)
    ends = [[(x, box.y), (x, box.bottom)] for x in columns] + [[(box.x, y), (box.right, y)] for y in rows]
    return [Line(np.array(pair), inks.text, 0.7, 0.16) for pair in ends]
