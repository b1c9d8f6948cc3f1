"""A registration's overlay as SVG."""

import numpy as np

from ..core.colour import DARK_COLOURS, PALETTE
from ..core.overlay import FRONT, SIDE, TOP, Overlay
from . import svg

PANEL, MARGIN, LINE = 720, 56, 21


def draw(overlay: Overlay, title: str, captions: list[str]) -> str:
    scale = np.full(2, -PANEL / SIDE)
    origin = -np.array([FRONT, TOP]) * scale
    parts = [svg.text(MARGIN, 32, title, 'font-weight="bold"'), f'<g transform="translate({MARGIN} {MARGIN})">']
    parts += [*svg.grid(PANEL, origin, scale, "up"), f'<svg width="{PANEL}" height="{PANEL}">']
    parts += [] if overlay.greys is None else [svg.image(overlay.greys, PANEL)]
    legend: list[str] = []
    for number, (name, shape) in enumerate([*overlay.lines.items(), *overlay.dots.items()]):
        colour, y = PALETTE[number % DARK_COLOURS], 10 + len(legend) // 2 * LINE
        if not len(shape):  # it keeps its colour, so that pictures can be compared
            continue
        if name in overlay.lines:
            path = "".join("M{:.1f} {:.1f}L{:.1f} {:.1f}".format(*ends.ravel()) for ends in shape * scale + origin)
            style = f'stroke="{colour}" stroke-width="2" stroke-linecap="round"'
            parts.append(f'<path d="{path}" {style}/>')
            legend.append(f'<path d="M{PANEL + 16} {y}h18" {style}/>')
        else:
            style = f'r="2.6" fill="{colour if number % 2 else "white"}" stroke="black"'
            parts += [f'<circle cx="{x:.1f}" cy="{z:.1f}" {style}/>' for x, z in shape * scale + origin]
            legend.append(f'<circle cx="{PANEL + 25}" cy="{y}" {style}/>')
        legend.append(svg.text(PANEL + 42, y + 4, name))
    below = [svg.text(0, PANEL + 62 + row * LINE, caption) for row, caption in enumerate(captions)]
    height = PANEL + 2 * MARGIN + 10 + LINE * len(captions)
    return svg.document(PANEL + MARGIN + 260, height, [*parts, "</svg>", *legend, *below, "</g>"])
