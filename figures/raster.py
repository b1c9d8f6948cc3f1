"""Draws marks onto a Pillow image: shapes with aggdraw (Anti-Grain Geometry), and text with Pillow."""

from collections.abc import Iterable
from functools import lru_cache
from itertools import groupby
from pathlib import Path
from typing import Any

import aggdraw
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ..core.mesh import arc_lengths
from ..core.recording import Array
from .marks import ANCHOR_SHARES, Area, Band, Dot, Figure, Line, Mark, Pixels, Text, flattened

SUPERSAMPLING = 3  # of text
Fonts = tuple[Path, ...]


def render_figure(figure: Figure, fonts: Fonts, scale: float) -> Any:
    """Returns the figure as an RGB image on white, enlarged by `scale`."""
    image = Image.new("RGB", (round(figure.width * scale), round(figure.height * scale)), "white")
    draw(image, figure.marks, fonts, scale)
    return image


def draw(image: Any, marks: Iterable[Mark], fonts: Fonts, scale: float = 1) -> None:
    """Draws the marks onto an RGB or RGBA image, enlarged by `scale`."""
    # A canvas copies the image, so one serves all the shapes that follow each other.
    for is_shape, run in groupby(flattened(marks), lambda mark: not isinstance(mark, Text | Pixels)):
        if is_shape:
            _draw_shapes(image, list(run), scale)
            continue
        for mark in run:
            if isinstance(mark, Text):
                _draw_text(image, mark, fonts, scale)
            elif isinstance(mark, Pixels):
                box = mark.box
                left, top, right, bottom = (round(edge * scale) for edge in (box.x, box.y, box.right, box.bottom))
                size = max(1, right - left), max(1, bottom - top)
                image.paste(Image.fromarray(mark.values).resize(size, Image.Resampling.BILINEAR), (left, top))


def _draw_shapes(image: Any, shapes: list[Any], scale: float) -> None:
    places = [np.array([[mark.x, mark.y]]) if isinstance(mark, Dot) else mark.points for mark in shapes]
    margin = 2 + 2 * scale * max(getattr(mark, "width", 0) + getattr(mark, "radius", 0) for mark in shapes)
    if not len(points := np.concatenate(places) * scale):
        return
    low = np.floor(points.min(0) - margin).clip(0, image.size).astype(int)
    high = np.ceil(points.max(0) + margin).clip(0, image.size).astype(int)
    if (high <= low).any():
        return
    if image.mode == "RGB" and np.prod(high - low) > np.prod(image.size) / 2:  # Cropping would save no time.
        return _draw_on(image, shapes, [place * scale for place in places], scale)
    patch = image.crop((*low.tolist(), *high.tolist()))
    if image.mode == "RGBA":  # The canvas blends as if the colours were premultiplied by alpha.
        patch = Image.frombytes("RGBA", patch.size, patch.convert("RGBa").tobytes())
    _draw_on(patch, shapes, [place * scale - low for place in places], scale)
    if image.mode == "RGBA":
        patch = Image.frombytes("RGBa", patch.size, patch.tobytes()).convert("RGBA")
    image.paste(patch, tuple(low.tolist()))


def _draw_on(image: Any, shapes: list[Any], places: list[Array], scale: float) -> None:
    canvas = aggdraw.Draw(image)
    for mark, points in zip(shapes, places, strict=True):
        _draw_shape(canvas, mark, points, scale)
    canvas.flush()


def _draw_shape(canvas: Any, mark: Line | Area | Band | Dot, points: Array, scale: float) -> None:
    alpha = round(255 * getattr(mark, "opacity", 1))
    if isinstance(mark, Dot):
        bounds = np.concatenate([points[0] - mark.radius * scale, points[0] + mark.radius * scale]).tolist()
        canvas.ellipse(bounds, mark.edge and aggdraw.Pen(mark.edge, scale), mark.colour and aggdraw.Brush(mark.colour))
    elif len(points) < 2:
        return
    elif isinstance(mark, Line):
        pen, radius = aggdraw.Pen(mark.colour, mark.width * scale, alpha), mark.width * scale / 2
        for dash in _dashes(points, np.multiply(mark.dashes, scale)) if mark.dashes else [points]:
            canvas.line(dash.ravel().tolist(), pen)
        for x, y in points[[0, -1]].tolist() if mark.has_round_ends else ():
            canvas.ellipse((x - radius, y - radius, x + radius, y + radius), None, aggdraw.Brush(mark.colour))
    else:
        canvas.polygon(points.ravel().tolist(), None, aggdraw.Brush(mark.colour, alpha))


def _dashes(points: Array, pattern: Array) -> list[Array]:
    """Returns the pieces of a polyline that a pattern of dashes and gaps leaves, since aggdraw has no dashed pen."""
    along = arc_lengths(points)
    edges = np.append(0, np.tile(pattern, 1 + int(along[-1] / pattern.sum())).cumsum()[:-1]).reshape(-1, 2)
    starts, ends = np.minimum(edges[edges[:, 0] < along[-1]], along[-1]).T
    spans = np.linspace(starts, ends, 4).T
    return list(np.stack([np.interp(spans, along, axis) for axis in points.T], -1))


def _paint_mask(image: Any, mask: Any, colour: str, x: int, y: int) -> None:
    if image.mode == "RGB":
        image.paste(colour, (x, y), mask)
    elif x + mask.width > 0 and y + mask.height > 0:
        layer = Image.new("RGBA", mask.size, colour)
        layer.putalpha(mask)
        image.alpha_composite(layer, (max(x, 0), max(y, 0)), (max(-x, 0), max(-y, 0)))


def _draw_text(image: Any, text: Text, fonts: Fonts, scale: float) -> None:
    if not (content := text.printable).strip():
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
    runs = [(_load_font(font, max(1, round(size * SUPERSAMPLING))), run) for font, run in font_runs(content, fonts)]
    starts = np.cumsum([0, *(font.getlength(run) for font, run in runs)])
    starts = np.round(starts[:-1] - ANCHOR_SHARES[anchor] * starts[-1])
    style: dict[str, Any] = {"anchor": "ls", "stroke_width": round(stroke * SUPERSAMPLING)}
    boxes = np.array([font.getbbox(run, **style) for font, run in runs]) + np.outer(starts, (1, 0, 1, 0))
    left, top, right, bottom = (int(edge // SUPERSAMPLING) for edge in (*boxes.min(0)[:2], *boxes.max(0)[2:]))
    mask = Image.new("L", ((right + 1 - left) * SUPERSAMPLING, (bottom + 1 - top) * SUPERSAMPLING))
    for start, (font, run) in zip(starts.tolist(), runs, strict=True):
        ImageDraw.Draw(mask).text((start - left * SUPERSAMPLING, -top * SUPERSAMPLING), run, 255, font, **style)
    return mask.reduce(SUPERSAMPLING), left, top


@lru_cache(32)
def _load_font(path: Path | None, size: int) -> Any:
    # Pillow's Raqm layout engine clashes with the HarfBuzz that some builds of Blender load.
    return (
        ImageFont.truetype(path, size, layout_engine=ImageFont.Layout.BASIC) if path else ImageFont.load_default(size)
    )


def font_runs(content: str, fonts: Fonts) -> list[tuple[Path | None, str]]:
    """Splits a text into runs of letters, each with the first font that has them, as for the IPA beside Chinese."""
    return [(font, "".join(run)) for font, run in groupby(content, lambda letter: _font_for(letter, fonts))]


@lru_cache(512)
def _font_for(letter: str, fonts: Fonts) -> Path | None:
    def has_it(path: Path) -> bool:
        font = _load_font(path, 16)
        return letter.isspace() or bytes(font.getmask(letter)) != bytes(font.getmask("\uffff"))

    return next(filter(has_it, fonts), fonts[0] if fonts else None)
