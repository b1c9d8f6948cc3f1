"""Draws marks onto a Pillow image, anti-aliased by supersampling."""

from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ..core.recording import Array
from .marks import Band, Dot, Figure, Line, Mark, Pixels, Text

SUPERSAMPLING = 3  # Pillow's shapes are jagged, so they are drawn this many times larger.
ANCHORS = {"start": "ls", "middle": "ms", "end": "rs"}
Fonts = tuple[Path, ...]


def render_figure(figure: Figure, fonts: Fonts, scale: float) -> Any:
    """Returns the figure as an RGB image on white, enlarged by `scale`."""
    image = Image.new("RGBA", (round(figure.width * scale), round(figure.height * scale)), "white")
    draw(image, figure.marks, fonts, scale)
    return image.convert("RGB")


def draw(image: Any, marks: Iterable[Mark], fonts: Fonts, scale: float = 1) -> None:
    """Draws the marks onto an RGBA image, enlarged by `scale`. A text takes the first font that has all its letters."""
    for mark in marks:
        if isinstance(mark, Line):
            _draw_shape(image, mark.points * scale, mark.colour, mark.opacity, mark.width * scale)
        elif isinstance(mark, Band):
            _draw_shape(image, np.concatenate([mark.upper, mark.lower[::-1]]) * scale, mark.colour, mark.opacity)
        elif isinstance(mark, Dot):
            _draw_dot(image, mark, scale)
        elif isinstance(mark, Pixels):
            box = mark.box
            left, top, right, bottom = (round(edge * scale) for edge in (box.x, box.y, box.right, box.bottom))
            size = max(1, right - left), max(1, bottom - top)
            image.paste(Image.fromarray(mark.values).resize(size, Image.Resampling.BILINEAR), (left, top))
        else:
            _draw_text(image, mark, fonts, scale)


def _draw_dot(image: Any, dot: Dot, scale: float) -> None:
    angles = np.linspace(0, 2 * np.pi, 25)
    ring = (np.column_stack([np.cos(angles), np.sin(angles)]) * dot.radius + (dot.x, dot.y)) * scale
    if dot.colour:
        _draw_shape(image, ring, dot.colour, 1)
    if dot.edge:
        _draw_shape(image, ring, dot.edge, 1, scale)


def _draw_shape(image: Any, points: Array, colour: str, opacity: float, width: float = 0) -> None:
    """Draws a line of that `width`, or a filled polygon if the width is 0."""
    if len(points) < 2:
        return
    low = np.floor(points.min(0) - width - 1).clip(0, image.size).astype(int)
    high = np.ceil(points.max(0) + width + 1).clip(0, image.size).astype(int)
    if (high <= low).any():
        return
    mask = Image.new("L", tuple(((high - low) * SUPERSAMPLING).tolist()))
    pen, path, alpha = (
        ImageDraw.Draw(mask),
        ((points - low) * SUPERSAMPLING - 0.5).ravel().tolist(),
        round(255 * opacity),
    )
    if width:
        pen.line(path, alpha, max(1, round(width * SUPERSAMPLING)), "curve")
    else:
        pen.polygon(path, alpha)
    _paint_mask(image, mask.reduce(SUPERSAMPLING), colour, int(low[0]), int(low[1]))


def _paint_mask(image: Any, mask: Any, colour: str, x: int, y: int) -> None:
    layer = Image.new("RGBA", mask.size, colour)
    layer.putalpha(mask)
    if x + mask.width > 0 and y + mask.height > 0:
        image.alpha_composite(layer, (max(x, 0), max(y, 0)), (max(-x, 0), max(-y, 0)))


def _draw_text(image: Any, text: Text, fonts: Fonts, scale: float) -> None:
    content = "".join(char if char.isprintable() else " " for char in text.content[:200])
    if not content.strip():
        return
    for colour, stroke in ((text.halo, 1.8 * scale), (text.colour, 0)):
        if colour:
            mask, left, top = _text_mask(content, fonts, text.size * scale, text.anchor, stroke)
            if not text.is_upright:
                mask, left, top = mask.transpose(Image.Transpose.ROTATE_90), top, -left - mask.width
            _paint_mask(image, mask, colour, round(text.x * scale) + left, round(text.y * scale) + top)


@lru_cache(256)
def _text_mask(content: str, fonts: Fonts, size: float, anchor: str, stroke: float) -> tuple[Any, int, int]:
    """Returns the text's mask, and the offset of its top left corner from the anchor.

    The text is supersampled, since small letters would be snapped unevenly to the pixels.
    """
    font = _load_font(_font_for(content, fonts), max(1, round(size * SUPERSAMPLING)))
    style: dict[str, Any] = {"anchor": ANCHORS[anchor], "stroke_width": round(stroke * SUPERSAMPLING)}
    left, top, right, bottom = (int(edge // SUPERSAMPLING) for edge in font.getbbox(content, **style))
    mask = Image.new("L", ((right + 1 - left) * SUPERSAMPLING, (bottom + 1 - top) * SUPERSAMPLING))
    ImageDraw.Draw(mask).text((-left * SUPERSAMPLING, -top * SUPERSAMPLING), content, 255, font, **style)
    return mask.reduce(SUPERSAMPLING), left, top


@lru_cache(32)
def _load_font(path: Path | None, size: int) -> Any:
    # Pillow's Raqm layout engine clashes with the HarfBuzz that some builds of Blender load.
    return (
        ImageFont.truetype(path, size, layout_engine=ImageFont.Layout.BASIC) if path else ImageFont.load_default(size)
    )


@lru_cache(512)
def _font_for(content: str, fonts: Fonts) -> Path | None:
    def has_all(path: Path) -> bool:
        font = _load_font(path, 16)
        unknown = bytes(font.getmask("\uffff"))
        return all(bytes(font.getmask(char)) != unknown for char in set(content) if not char.isspace())

    return next(filter(has_all, fonts), fonts[0] if fonts else None)
