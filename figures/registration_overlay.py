"""Draws sections through the registered scans, together with the coils, so that a registration can be checked."""

import numpy as np

from ..core.colour import DARK_COLOUR_COUNT, PALETTE
from ..core.overlay import OVERLAY_FRONT_MM, OVERLAY_SIZE_MM, OVERLAY_TOP_MM, Overlay
from . import svg

PANEL_PX, MARGIN_PX, LINE_HEIGHT_PX = 720, 56, 21


def draw(overlay: Overlay, title: str, captions: list[str]) -> str:
    """Returns an SVG document with the overlay, a legend beside it, and the `captions` below it."""
    scale = np.full(2, -PANEL_PX / OVERLAY_SIZE_MM)
    origin = -np.array([OVERLAY_FRONT_MM, OVERLAY_TOP_MM]) * scale
    parts = [
        svg.text(MARGIN_PX, 32, title, 'font-weight="bold"'),
        f'<g transform="translate({MARGIN_PX} {MARGIN_PX})">',
    ]
    parts += [*svg.grid(PANEL_PX, origin, scale, "up"), f'<svg width="{PANEL_PX}" height="{PANEL_PX}">']
    parts += [] if overlay.greys is None else [svg.greyscale_image(overlay.greys, PANEL_PX)]
    legend: list[str] = []
    for number, (name, shape) in enumerate([*overlay.lines.items(), *overlay.dots.items()]):
        colour, y = PALETTE[number % DARK_COLOUR_COUNT], 10 + len(legend) // 2 * LINE_HEIGHT_PX
        if not len(shape):  # An empty shape still uses up its colour, so that pictures can be compared.
            continue
        if name in overlay.lines:
            path = "".join("M{:.1f} {:.1f}L{:.1f} {:.1f}".format(*ends.ravel()) for ends in shape * scale + origin)
            style = f'stroke="{colour}" stroke-width="2" stroke-linecap="round"'
            parts.append(f'<path d="{path}" {style}/>')
            legend.append(f'<path d="M{PANEL_PX + 16} {y}h18" {style}/>')
        else:
            style = f'r="2.6" fill="{colour if number % 2 else "white"}" stroke="black"'
            parts += [f'<circle cx="{x:.1f}" cy="{z:.1f}" {style}/>' for x, z in shape * scale + origin]
            legend.append(f'<circle cx="{PANEL_PX + 25}" cy="{y}" {style}/>')
        legend.append(svg.text(PANEL_PX + 42, y + 4, name))
    below = [svg.text(0, PANEL_PX + 62 + row * LINE_HEIGHT_PX, caption) for row, caption in enumerate(captions)]
    height = PANEL_PX + 2 * MARGIN_PX + 10 + LINE_HEIGHT_PX * len(captions)
    return svg.document(PANEL_PX + MARGIN_PX + 260, height, [*parts, "</svg>", *legend, *below, "</g>"])
