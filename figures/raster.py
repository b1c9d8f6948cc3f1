"""Drawing marks, smoothly, onto a Pillow image."""

from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ..core.recording import Array
from .marks import Band, Dot, Figure, Line, Mark, Pixels, Text

FINER = 3  # Pillow's shapes are jagged, so they are drawn this many times larger
ANCHORS = {"start": "ls", "middle": "ms", "end": "rs"}
Fonts = tuple[Path, ...]


def of_figure(figure: Figure, fonts: Fonts, scale: float) -> Any:
    image = Image.new("RGBA", (round(figure.width * scale), round(figure.height * scale)), "white")
    draw(image, figure.marks, fonts, scale)
    return image.convert("RGB")


def draw(image: Any, marks: Iterable[Mark], fonts: Fonts, scale: float = 1) -> None:
    """Onto an RGBA image with `scale` pixels to one of the marks'. A text takes the first font that has its letters."""
    for mark in marks:
        if isinstance(mark, Line):
            _shape(image, mark.points * scale, mark.colour, mark.opacity, mark.width * scale)
        elif isinstance(mark, Band):
            _shape(image, np.concatenate([mark.upper, mark.lower[::-1]]) * scale, mark.colour, mark.opacity)
        elif isinstance(mark, Dot):
            _dot(image, mark, scale)
        elif isinstance(mark, Pixels):
            box = mark.box
            left, top, right, bottom = (round(at * scale) for at in (box.x, box.y, box.right, box.bottom))
            size = max(1, right - left), max(1, bottom - top)
            image.paste(Image.fromarray(mark.values).resize(size, Image.Resampling.BILINEAR), (left, top))
        else:
            _text(image, mark, fonts, scale)


def _dot(image: Any, dot: Dot, scale: float) -> None:
    turn = np.linspace(0, 2 * np.pi, 25)
    ring = (np.column_stack([np.cos(turn), np.sin(turn)]) * dot.radius + (dot.x, dot.y)) * scale
    if dot.colour:
        _shape(image, ring, dot.colour, 1)
    if dot.edge:
        _shape(image, ring, dot.edge, 1, scale)


def _shape(image: Any, points: Array, colour: str, opacity: float, width: float = 0) -> None:
    """A line of that width, or else a filled outline."""
    if len(points) < 2:
        return
    low = np.floor(points.min(0) - width - 1).clip(0, image.size).astype(int)
    high = np.ceil(points.max(0) + width + 1).clip(0, image.size).astype(int)
    if (high <= low).any():
        return
    mask = Image.new("L", tuple(((high - low) * FINER).tolist()))
    pen, path, ink = ImageDraw.Draw(mask), ((points - low) * FINER - 0.5).ravel().tolist(), round(255 * opacity)
    if width:
        pen.line(path, ink, max(1, round(width * FINER)), "curve")
    else:
        pen.polygon(path, ink)
    _paint(image, mask.reduce(FINER), colour, int(low[0]), int(low[1]))


def _paint(image: Any, mask: Any, colour: str, x: int, y: int) -> None:
    layer = Image.new("RGBA", mask.size, colour)
    layer.putalpha(mask)
    if x + mask.width > 0 and y + mask.height > 0:
        image.alpha_composite(layer, (max(x, 0), max(y, 0)), (max(-x, 0), max(-y, 0)))


def _text(image: Any, text: Text, fonts: Fonts, scale: float) -> None:
    words = "".join(char if char.isprintable() else " " for char in text.words[:200])
    if not words.strip():
        return
    for colour, stroke in ((text.halo, 1.8 * scale), (text.colour, 0)):
        if colour:
            mask, left, top = _lettered(words, fonts, text.size * scale, text.anchor, stroke)
            if not text.is_upright:
                mask, left, top = mask.transpose(Image.Transpose.ROTATE_90), top, -left - mask.width
            _paint(image, mask, colour, round(text.x * scale) + left, round(text.y * scale) + top)


@lru_cache(256)
def _lettered(words: str, fonts: Fonts, size: float, anchor: str, stroke: float) -> tuple[Any, int, int]:
    """A mask, and its corner from the anchor. Set small, letters would be snapped unevenly to the pixels."""
    font = _font(_font_for(words, fonts), max(1, round(size * FINER)))
    style: dict[str, Any] = {"anchor": ANCHORS[anchor], "stroke_width": round(stroke * FINER)}
    left, top, right, bottom = (int(edge // FINER) for edge in font.getbbox(words, **style))
    mask = Image.new("L", ((right + 1 - left) * FINER, (bottom + 1 - top) * FINER))
    ImageDraw.Draw(mask).text((-left * FINER, -top * FINER), words, 255, font, **style)
    return mask.reduce(FINER), left, top


@lru_cache(32)
def _font(path: Path | None, size: int) -> Any:
    # Pillow's finer layout clashes with the HarfBuzz that some Blenders load.
    return (
        ImageFont.truetype(path, size, layout_engine=ImageFont.Layout.BASIC) if path else ImageFont.load_default(size)
    )


@lru_cache(512)
def _font_for(words: str, fonts: Fonts) -> Path | None:
    def has_all(path: Path) -> bool:
        font = _font(path, 16)
        unknown = bytes(font.getmask("\uffff"))
        return all(bytes(font.getmask(char)) != unknown for char in set(words) if not char.isspace())

    return next(filter(has_all, fonts), fonts[0] if fonts else None)
