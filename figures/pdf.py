"""Writes a figure as a PDF of vectors with fpdf2. Its text stays text, and its layers are optional content groups."""

import logging
from contextlib import nullcontext
from typing import Any

from fpdf import FPDF
from fpdf.drawing import PaintedPath
from PIL import Image

from ..core.version import ARTIRIG_VERSION
from .marks import ANCHOR_SHARES, Area, Band, Dot, Figure, Layer, Line, Mark, Pixels, Text, bezier_controls, flattened
from .raster import Fonts, font_runs

POINTS_PER_MM = 72 / 25.4


def render_figure(figure: Figure, fonts: Fonts, printed_mm: float) -> bytes:
    """Returns a page that is `printed_mm` wide, with the letters that it uses of the `fonts` embedded."""
    logging.getLogger("fontTools.subset").setLevel(logging.ERROR)  # It lists each table that it drops.
    document = FPDF(unit=printed_mm * POINTS_PER_MM / figure.width, format=(figure.width, figure.height))
    document.set_creator(f"Artirig {ARTIRIG_VERSION}")
    document.set_auto_page_break(False)
    document.add_page()
    for number, mark in enumerate(figure.marks, 1):
        # fpdf2 gives layers with equal arguments one group, so each gets a true value of its own.
        with document.optional_content(number, True, mark.name) if isinstance(mark, Layer) else nullcontext():
            for each in flattened([mark]):
                _draw(document, each, fonts)
    return bytes(document.output())


def _draw(document: Any, mark: Mark, fonts: Fonts) -> None:
    if isinstance(mark, Text):
        _draw_text(document, mark, fonts)
    elif isinstance(mark, Pixels):
        document.image(Image.fromarray(mark.values), mark.box.x, mark.box.y, mark.box.width, mark.box.height)
    elif isinstance(mark, Dot):
        with document.new_path(mark.x, mark.y) as path:
            path.style.fill_color, path.style.stroke_color, path.style.stroke_width = mark.colour, mark.edge, 1
            path.circle(mark.x, mark.y, mark.radius)
    elif not isinstance(mark, Layer) and len(mark.points) > 1:
        with document.new_path(*mark.points[0].tolist()) as path:
            _trace(path, mark)


def _trace(path: PaintedPath, mark: Line | Area | Band) -> None:
    style: Any = path.style
    if isinstance(mark, Line):
        style.fill_color, style.stroke_color, style.stroke_width = None, mark.colour, mark.width
        style.stroke_opacity, style.stroke_join_style, style.auto_close = mark.opacity, "round", False
        style.stroke_dash_pattern, style.stroke_cap_style = (
            mark.dashes or None,
            "round" if mark.has_round_ends else "butt",
        )
    else:
        style.fill_color, style.stroke_color, style.fill_opacity = mark.colour, None, getattr(mark, "opacity", 1)
    if isinstance(mark, Area) or getattr(mark, "is_curved", False):
        for controls in bezier_controls(mark.points).reshape(-1, 6).tolist():
            path.curve_to(*controls)
    else:
        for x, y in mark.points[1:].tolist():
            path.line_to(x, y)


def _draw_text(document: Any, text: Text, fonts: Fonts) -> None:
    """Draws the text without its halo, which would be a second copy for an editor to keep in step."""
    runs, starts = [(font, run) for font, run in font_runs(text.printable, fonts) if font], [0.0]
    for font, run in runs:
        if font.stem.lower() not in document.fonts:
            document.add_font(font.stem, fname=font)
        document.set_font(font.stem, size=text.size * document.k)
        starts.append(starts[-1] + document.get_string_width(run))
    document.set_text_color(text.colour)
    with document.rotation(0 if text.is_upright else 90, text.x, text.y):
        for (font, run), start in zip(runs, starts, strict=False):
            document.set_font(font.stem, size=text.size * document.k)
            document.text(text.x + start - ANCHOR_SHARES[text.anchor] * starts[-1], text.y, run)
