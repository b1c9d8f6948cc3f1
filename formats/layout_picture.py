"""A labelled SVG picture of where the coils went, from the side and from above."""

import re
from html import escape
from pathlib import Path

import numpy as np

from ..core.recording import Array, Coil, Recording
from ..core.roles import ARTICULATORS, ROLES

# Okabe and Ito's colour-blind-safe palette, without its yellow.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#56b4e9", "#e69f00")
GREY = "#777777"
PANEL, MARGIN, LINE, POINTS = 430, 56, 19, 2400
VIEWS = (("From the left", 2, "up"), ("From above", 1, "left"))


def write(path: Path, recording: Recording) -> None:
    coils = [coil for coil in recording.coils if coil.is_shown]
    coils.sort(key=lambda coil: ROLES.index(coil.role) if coil.role else len(ROLES))
    moving = [coil for coil in coils if coil.role in ARTICULATORS] or coils
    points = np.concatenate([np.zeros((1, 3)), *(_path(coil) for coil in moving)])
    middle, span = (points.min(0) + points.max(0)) / 2, max(np.ptp(points, axis=0).max() * 1.35, 10)
    parts = [_text(MARGIN, 24, recording.source.name, 'font-weight="bold"')]
    for index, (title, axis, direction) in enumerate(VIEWS):
        # Anterior points left; seen from above, that puts the speaker's left at the bottom.
        scale = np.array([-1, -1 if axis == 2 else 1]) * PANEL / span
        origin = PANEL / 2 - middle[[0, axis]] * scale
        parts.append(f'<g transform="translate({MARGIN + index * (PANEL + MARGIN)} {MARGIN})">')
        parts += [_text(0, -8, title), *_grid(origin, scale, direction), f'<svg width="{PANEL}" height="{PANEL}">']
        if recording.palate is not None:
            dots = recording.palate[:: max(1, len(recording.palate) // 200), [0, axis]] * scale + origin
            parts += [f'<circle cx="{x:.1f}" cy="{y:.1f}" r="1.5"/>' for x, y in dots]
        tracks = [(_path(coil)[:, [0, axis]] * scale + origin, _colour(coil, coils), coil) for coil in coils]
        for track, colour, _ in tracks:
            line = " ".join(f"{x:.1f},{y:.1f}" for x, y in track)
            parts.append(f'<polyline points="{line}" fill="none" stroke="{colour}" stroke-opacity="0.55"/>')
        for track, colour, coil in tracks:
            x, y = np.median(track, 0)
            parts.append(f'<circle cx="{x:.1f}" cy="{y:.1f}" r="9" fill="white" stroke="{colour}" stroke-width="2"/>')
            parts.append(_text(x, y + 4, str(coil.channel), 'text-anchor="middle" font-size="11"'))
        parts.append("</svg></g>")
    left = 3 * MARGIN + 2 * PANEL - 30
    for row, coil in enumerate(coils):
        role = f"{coil.role}, {coil.confidence:.0%}" if coil.role else "not used"
        parts.append(f'<circle cx="{left}" cy="{MARGIN + 8 + row * LINE}" r="5" fill="{_colour(coil, coils)}"/>')
        parts.append(_text(left + 12, MARGIN + 12 + row * LINE, f"{coil.channel} {coil.name[:18]}: {role}"))
    size = f'width="{left + 290}" height="{2 * MARGIN + max(PANEL, LINE * len(coils))}"'
    head = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="13">'
    path.write_text("\n".join([head, '<rect width="100%" height="100%" fill="white"/>', *parts, "</svg>\n"]), "utf-8")


def _path(coil: Coil) -> Array:
    points = coil.position[coil.present]
    return np.asarray(points[:: max(1, len(points) // POINTS)])


def _colour(coil: Coil, coils: list[Coil]) -> str:
    return COLOURS[coils.index(coil) % len(COLOURS)] if coil.role in ARTICULATORS else GREY


def _text(x: float, y: float, text: str, style: str = "") -> str:
    printable = re.sub(r"[\x00-\x1f\ud800-\udfff]", " ", text)
    return f'<text x="{x:.1f}" y="{y:.1f}" {style}>{escape(printable)}</text>'


def _grid(origin: Array, scale: Array, direction: str) -> list[str]:
    step = 10 ** np.floor(np.log10(PANEL / abs(scale[0]) / 2))
    step *= 2 if PANEL / abs(scale[0]) / step > 12 else 1
    parts = [f'<rect width="{PANEL}" height="{PANEL}" fill="none" stroke="#999"/>']
    for axis in (0, 1):
        low, high = sorted((np.array([0, PANEL]) - origin[axis]) / scale[axis])
        for value in np.arange(np.ceil(low / step), high / step) * step + 0:
            at, colour = value * scale[axis] + origin[axis], "#e6e6e6" if value else "#999"
            parts.append(f'<path d="M{f"0 {at:.1f}h" if axis else f"{at:.1f} 0v"}{PANEL}" stroke="{colour}"/>')
            where = (-5, at + 4, "end") if axis else (at, PANEL + 15, "middle")
            parts.append(_text(where[0], where[1], f"{value:g}", f'text-anchor="{where[2]}" font-size="11"'))
    parts.append(_text(PANEL / 2, PANEL + 34, "anterior (mm)", 'text-anchor="middle"'))
    return [*parts, _text(-PANEL / 2, -32, f"{direction} (mm)", 'text-anchor="middle" transform="rotate(-90)"')]
