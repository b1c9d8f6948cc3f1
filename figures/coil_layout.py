"""Draws the coils' paths as a labelled SVG picture, seen from the side and from above."""

from pathlib import Path

import numpy as np

from ..core.colour import DARK_COLOUR_COUNT, PALETTE
from ..core.recording import Array, Coil, Recording
from ..core.roles import ARTICULATORS, ROLES
from . import svg

GREY = "#777777"
PANEL_PX, MARGIN_PX, LINE_HEIGHT_PX, POINTS_PER_TRACK = 430, 56, 19, 2400
# Each view has a title, the head-frame axis that is drawn vertically, and that axis's name.
VIEWS = (("From the left", 2, "up"), ("From above", 1, "left"))


def write(path: Path, recording: Recording) -> None:
    coils = [coil for coil in recording.coils if coil.is_shown]
    coils.sort(key=lambda coil: ROLES.index(coil.role) if coil.role else len(ROLES))
    moving = [coil for coil in coils if coil.role in ARTICULATORS] or coils
    points = np.concatenate([np.zeros((1, 3)), *(_subsample_track(coil) for coil in moving)])
    middle, span = (points.min(0) + points.max(0)) / 2, max(np.ptp(points, axis=0).max() * 1.35, 10)
    parts = [svg.text(MARGIN_PX, 24, recording.source.name, 'font-weight="bold"')]
    for index, (title, axis, direction) in enumerate(VIEWS):
        # Anterior points left; seen from above, that puts the speaker's left at the bottom.
        scale = np.array([-1, -1 if axis == 2 else 1]) * PANEL_PX / span
        origin = PANEL_PX / 2 - middle[[0, axis]] * scale
        parts.append(f'<g transform="translate({MARGIN_PX + index * (PANEL_PX + MARGIN_PX)} {MARGIN_PX})">')
        parts += [
            svg.text(0, -8, title),
            *svg.grid(PANEL_PX, origin, scale, direction),
            f'<svg width="{PANEL_PX}" height="{PANEL_PX}">',
        ]
        if recording.palate is not None:
            dots = recording.palate[:: max(1, len(recording.palate) // 200), [0, axis]] * scale + origin
            parts += [f'<circle cx="{x:.1f}" cy="{y:.1f}" r="1.5"/>' for x, y in dots]
        tracks = [
            (_subsample_track(coil)[:, [0, axis]] * scale + origin, _coil_colour(coil, coils), coil) for coil in coils
        ]
        for track, colour, _ in tracks:
            line = " ".join(f"{x:.1f},{y:.1f}" for x, y in track)
            parts.append(f'<polyline points="{line}" fill="none" stroke="{colour}" stroke-opacity="0.55"/>')
        for track, colour, coil in tracks:
            x, y = np.median(track, 0)
            parts.append(f'<circle cx="{x:.1f}" cy="{y:.1f}" r="9" fill="white" stroke="{colour}" stroke-width="2"/>')
            parts.append(svg.text(x, y + 4, str(coil.channel), 'text-anchor="middle" font-size="11"'))
        parts.append("</svg></g>")
    left = 3 * MARGIN_PX + 2 * PANEL_PX - 30
    for row, coil in enumerate(coils):
        role = f"{coil.role}, {coil.confidence:.0%}" if coil.role else "not used"
        colour = _coil_colour(coil, coils)
        parts.append(f'<circle cx="{left}" cy="{MARGIN_PX + 8 + row * LINE_HEIGHT_PX}" r="5" fill="{colour}"/>')
        parts.append(
            svg.text(left + 12, MARGIN_PX + 12 + row * LINE_HEIGHT_PX, f"{coil.channel} {coil.name[:18]}: {role}")
        )
    path.write_text(
        svg.document(left + 290, 2 * MARGIN_PX + max(PANEL_PX, LINE_HEIGHT_PX * len(coils)), parts), "utf-8"
    )


def _subsample_track(coil: Coil) -> Array:
    points = coil.position[coil.present]
    return np.asarray(points[:: max(1, len(points) // POINTS_PER_TRACK)])


def _coil_colour(coil: Coil, coils: list[Coil]) -> str:
    return PALETTE[coils.index(coil) % DARK_COLOUR_COUNT] if coil.role in ARTICULATORS else GREY
