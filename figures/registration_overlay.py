"""Draws sections through the registered scans, together with the coils, so that a registration can be checked."""

import numpy as np

from ..core.colour import DARK_COLOUR_COUNT, PALETTE, colour_map, to_hex, to_srgb
from ..core.overlay import (
    MAX_RESIDUAL_MM,
    OVERLAY_FRONT_MM,
    OVERLAY_SIZE_MM,
    OVERLAY_TOP_MM,
    RESIDUAL_RAMP,
    FitSection,
    Overlay,
)
from ..core.recording import Array
from . import svg

PANEL_PX, MARGIN_PX, LINE_HEIGHT_PX = 720, 56, 21
SECTION_HEIGHT_PX, SECTION_PX_PER_MM, BAR_HEIGHT_PX = 180, 5.5, 120
SECTION_PLACES_PX = {"midsagittal": (0, 355), "coronal": (365, 355)}  # the left edge and the width


def draw(overlay: Overlay, title: str, captions: list[str]) -> str:
    """Returns an SVG document with the overlay, a legend, the `captions` below it, and then each fit in section."""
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
            style = f'stroke="{colour}" stroke-width="2" stroke-linecap="round"'
            parts.append(f'<path d="{_path(shape * scale + origin)}" {style}/>')
            legend.append(f'<path d="M{PANEL_PX + 16} {y}h18" {style}/>')
        else:
            style = f'r="2.6" fill="{colour if number % 2 else "white"}" stroke="black"'
            parts += [f'<circle cx="{x:.1f}" cy="{z:.1f}" {style}/>' for x, z in shape * scale + origin]
            legend.append(f'<circle cx="{PANEL_PX + 25}" cy="{y}" {style}/>')
        legend.append(svg.text(PANEL_PX + 42, y + 4, name))
    below = [svg.text(0, PANEL_PX + 62 + row * LINE_HEIGHT_PX, caption) for row, caption in enumerate(captions)]
    top = PANEL_PX + MARGIN_PX + 10 + LINE_HEIGHT_PX * len(captions)
    if overlay.sections:
        below += _colour_bar(PANEL_PX + 42, top + 40)
    for section in overlay.sections:
        if section.plane == "midsagittal":
            below.append(svg.text(0, top + 24, section.title, 'font-weight="bold"'))
            top += SECTION_HEIGHT_PX + 50
        below += _section(section, top - SECTION_HEIGHT_PX - 14)
    return svg.document(PANEL_PX + MARGIN_PX + 260, top + MARGIN_PX + 10, [*parts, "</svg>", *legend, *below, "</g>"])


def _path(segments: Array) -> str:
    return "".join("M{:.1f} {:.1f}L{:.1f} {:.1f}".format(*ends.ravel()) for ends in segments)


def _residual_colours(residuals: Array) -> list[str]:
    colours = to_hex(to_srgb(colour_map(RESIDUAL_RAMP, np.nan_to_num(residuals) / MAX_RESIDUAL_MM)))
    return ["none" if np.isnan(mm) else colour for mm, colour in zip(residuals, colours, strict=True)]


def _section(section: FitSection, top: float) -> list[str]:
    """Returns a panel with the fixed surface as a line, and the registered points in the colours of their residuals."""
    left, width = SECTION_PLACES_PX[section.plane]
    middle = (section.points.min(0) + section.points.max(0)) / 2
    size = np.array([width, SECTION_HEIGHT_PX])
    ends, dots = ((middle - each) * SECTION_PX_PER_MM + size / 2 for each in (section.line, section.points))
    # Not every viewer clips a panel.
    line, is_shown = _path(ends[((ends > 0) & (ends < size)).all((1, 2))]), ((dots > 0) & (dots < size)).all(1)
    coloured = zip(dots[is_shown], _residual_colours(section.residuals[is_shown]), strict=True)
    return [
        f'<g transform="translate({left} {top})">',
        f'<rect width="{width}" height="{SECTION_HEIGHT_PX}" fill="none" stroke="#999"/>',
        f'<path d="{line}" stroke="black" stroke-width="1.5" stroke-linecap="round"/>',
        *(
            f'<circle cx="{x:.1f}" cy="{z:.1f}" r="3" fill="{fill}" stroke="#555" stroke-width="0.5"/>'
            for (x, z), fill in coloured
        ),
        svg.text(8, 18, section.plane),
        f'<path d="M{width - 10} {SECTION_HEIGHT_PX - 10}h{-10 * SECTION_PX_PER_MM}" stroke="black" stroke-width="2"/>',
        svg.text(width - 10, SECTION_HEIGHT_PX - 16, "10 mm", 'text-anchor="end" font-size="11"'),
        "</g>",
    ]


def _colour_bar(left: float, top: float) -> list[str]:
    colours = _residual_colours(np.linspace(MAX_RESIDUAL_MM, 0, BAR_HEIGHT_PX // 4))
    parts = [svg.text(left, top + 10, "residual (mm)")]
    parts += [
        f'<rect x="{left}" y="{top + 24 + 4 * n}" width="16" height="5" fill="{fill}"/>'
        for n, fill in enumerate(colours)
    ]
    for mm in range(MAX_RESIDUAL_MM + 1):
        label = f"{mm} or more" if mm == MAX_RESIDUAL_MM else str(mm)
        parts.append(svg.text(left + 24, top + 28 + BAR_HEIGHT_PX * (1 - mm / MAX_RESIDUAL_MM), label))
    bottom = top + BAR_HEIGHT_PX + 48
    parts.append(f'<circle cx="{left + 8}" cy="{bottom}" r="3" fill="none" stroke="#555" stroke-width="0.5"/>')
    return [*parts, svg.text(left + 24, bottom + 4, "not compared")]
