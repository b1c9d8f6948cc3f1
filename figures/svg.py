"""Writes SVG: whole figures of marks, and the elements that the other SVG pictures are built from."""

import base64
import io
import re
from html import escape

import numpy as np

from ..core.recording import Array
from .marks import Area, Band, Box, Dot, Figure, Layer, Line, Mark, Pixels, bezier_controls

# Inkscape knows a layer by these attributes. Illustrator takes each outermost group for one, named by its id.
INKSCAPE_NAMESPACE = 'xmlns:inkscape="http://www.inkscape.org/namespaces/inkscape"'


def document(width: float, height: float, parts: list[str], printed_mm: float | None = None) -> str:
    """Returns an SVG document with the elements `parts` on white. `printed_mm` is its width on paper."""
    size = f'width="{width:g}" height="{height:g}"'
    if printed_mm:
        size = f'width="{printed_mm:g}mm" height="{printed_mm * height / width:g}mm" viewBox="0 0 {width:g} {height:g}"'
    head = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="13">'
    return "\n".join([head, '<rect width="100%" height="100%" fill="white"/>', *parts, "</svg>\n"])


def _escaped(content: str) -> str:
    return escape(re.sub(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]", " ", content))


def text(x: float, y: float, content: str, style: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" {style}>{_escaped(content)}</text>'


def grid(size: int, origin: Array, scale: Array, direction: str) -> list[str]:
    """Returns the frame, grid lines and axis labels of a square panel that is `size` pixels wide.

    The horizontal axis is anterior, and `direction` names the vertical one. A point in mm is drawn at `point * scale +
    origin`.
    """
    step = 10 ** np.floor(np.log10(size / abs(scale[0]) / 2))
    step *= 2 if size / abs(scale[0]) / step > 12 else 1
    parts = [f'<rect width="{size}" height="{size}" fill="none" stroke="#999"/>']
    for axis in (0, 1):
        low, high = sorted((np.array([0, size]) - origin[axis]) / scale[axis])
        for value in np.arange(np.ceil(low / step), high / step) * step + 0:
            position, colour = value * scale[axis] + origin[axis], "#e6e6e6" if value else "#999"
            parts.append(
                f'<path d="M{f"0 {position:.1f}h" if axis else f"{position:.1f} 0v"}{size}" stroke="{colour}"/>'
            )
            label_position = (-5, position + 4, "end") if axis else (position, size + 15, "middle")
            parts.append(
                text(
                    label_position[0],
                    label_position[1],
                    f"{value:g}",
                    f'text-anchor="{label_position[2]}" font-size="11"',
                )
            )
    parts.append(text(size / 2, size + 34, "anterior (mm)", 'text-anchor="middle"'))
    return [*parts, text(-size / 2, -32, f"{direction} (mm)", 'text-anchor="middle" transform="rotate(-90)"')]


def greyscale_image(greys: Array, size: int) -> str:
    """Returns an element in which the (rows, columns) grey bytes fill a square panel."""
    return _embed_png(Pixels(Box(0, 0, size, size), greys.astype(np.uint8)))


def _embed_png(mark: Pixels) -> str:
    from PIL import Image  # It is imported here, since few drawings need it.

    png, box = io.BytesIO(), mark.box
    Image.fromarray(mark.values).save(png, "PNG")
    place = f'x="{box.x:g}" y="{box.y:g}" width="{box.width:g}" height="{box.height:g}" preserveAspectRatio="none"'
    # Inkscape and Illustrator know only SVG 1.1's link.
    place += ' xmlns:xlink="http://www.w3.org/1999/xlink"'
    return f'<image {place} xlink:href="data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"/>'


def render_figure(figure: Figure, printed_mm: float | None = None) -> str:
    """Returns the figure as an SVG document. `printed_mm` is its width on paper."""
    return document(figure.width, figure.height, [_element(*item) for item in enumerate(figure.marks, 1)], printed_mm)


def _pairs(points: Array, digits: int = 1) -> str:
    return " ".join([f"%.{digits}f,%.{digits}f"] * len(points)) % tuple(points.ravel().tolist())


def _curve(points: Array) -> str:
    return f"M{_pairs(points[:1], 2)}C{_pairs(bezier_controls(points).reshape(-1, 2), 2)}"


def _element(number: int, mark: Mark) -> str:
    """Returns a mark as SVG. Its `number` keeps the id of a layer apart from those of others with a similar name."""
    if isinstance(mark, Layer):
        identifier = re.sub(r"[^A-Za-z0-9]+", "_", mark.name)
        identifier += f"_{number}" * (identifier != mark.name.replace(" ", "_") or not mark.name[0].isalpha())
        names = f'id="{"_" * identifier[0].isdigit()}{identifier}" inkscape:label="{_escaped(mark.name)}"'
        parts = (_element(number, each) for each in mark.marks)
        return "\n".join([f'<g {INKSCAPE_NAMESPACE} inkscape:groupmode="layer" {names}>', *parts, "</g>"])
    if isinstance(mark, Line):
        style = f'fill="none" stroke-linejoin="round" stroke="{mark.colour}" stroke-width="{mark.width:g}"'
        style += f' stroke-opacity="{mark.opacity:g}"'
        if mark.dashes:
            style += f' stroke-dasharray="{" ".join(f"{length:g}" for length in mark.dashes)}"'
        if mark.is_curved:
            style += ' stroke-linecap="round"' * mark.has_round_ends
            return f'<path d="{_curve(mark.points)}" {style}/>'
        return f'<polyline points="{_pairs(mark.points)}" {style}/>'
    if isinstance(mark, Area):
        return f'<path d="{_curve(mark.points)}Z" fill="{mark.colour}"/>'
    if isinstance(mark, Band):
        return f'<polygon points="{_pairs(mark.points)}" fill="{mark.colour}" fill-opacity="{mark.opacity:g}"/>'
    if isinstance(mark, Dot):
        style = f'fill="{mark.colour or "none"}" stroke="{mark.edge or "none"}"'
        return f'<circle cx="{mark.x:.1f}" cy="{mark.y:.1f}" r="{mark.radius:g}" {style}/>'
    if isinstance(mark, Pixels):
        return _embed_png(mark)
    style = f'text-anchor="{mark.anchor}" font-size="{mark.size:g}" fill="{mark.colour}"'
    if not mark.is_upright:
        style += f' transform="rotate(-90 {mark.x:.1f} {mark.y:.1f})"'
    # The halo is a copy under the text, since many programs ignore paint-order.
    styles = [f'{style} stroke="{mark.halo}" stroke-width="3"'] * bool(mark.halo) + [style]
    return "\n".join(text(mark.x, mark.y, mark.content, each) for each in styles)
