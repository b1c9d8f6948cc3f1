"""What the SVG pictures share."""

import base64
import re
import struct
import zlib
from html import escape

import numpy as np

from ..core.recording import Array

# Okabe and Ito's colour-blind-safe palette, without its yellow.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#56b4e9", "#e69f00")


def document(width: float, height: float, parts: list[str]) -> str:
    size = f'width="{width:g}" height="{height:g}"'
    head = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="13">'
    return "\n".join([head, '<rect width="100%" height="100%" fill="white"/>', *parts, "</svg>\n"])


def text(x: float, y: float, words: str, style: str = "") -> str:
    printable = re.sub(r"[\x00-\x1f\ud800-\udfff]", " ", words)
    return f'<text x="{x:.1f}" y="{y:.1f}" {style}>{escape(printable)}</text>'


def grid(size: int, origin: Array, scale: Array, direction: str) -> list[str]:
    """A square panel with anterior across and `direction` up, in which a point is at `point * scale + origin`."""
    step = 10 ** np.floor(np.log10(size / abs(scale[0]) / 2))
    step *= 2 if size / abs(scale[0]) / step > 12 else 1
    parts = [f'<rect width="{size}" height="{size}" fill="none" stroke="#999"/>']
    for axis in (0, 1):
        low, high = sorted((np.array([0, size]) - origin[axis]) / scale[axis])
        for value in np.arange(np.ceil(low / step), high / step) * step + 0:
            at, colour = value * scale[axis] + origin[axis], "#e6e6e6" if value else "#999"
            parts.append(f'<path d="M{f"0 {at:.1f}h" if axis else f"{at:.1f} 0v"}{size}" stroke="{colour}"/>')
            where = (-5, at + 4, "end") if axis else (at, size + 15, "middle")
            parts.append(text(where[0], where[1], f"{value:g}", f'text-anchor="{where[2]}" font-size="11"'))
    parts.append(text(size / 2, size + 34, "anterior (mm)", 'text-anchor="middle"'))
    return [*parts, text(-size / 2, -32, f"{direction} (mm)", 'text-anchor="middle" transform="rotate(-90)"')]


def image(greys: Array, size: int) -> str:
    """(rows, columns) bytes, filling a square panel."""

    def chunk(kind: bytes, data: bytes) -> bytes:
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))

    header = struct.pack(">IIBBBBB", greys.shape[1], greys.shape[0], 8, 0, 0, 0, 0)
    rows = zlib.compress(np.pad(greys.astype(np.uint8), ((0, 0), (1, 0))).tobytes())
    png = b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + chunk(b"IDAT", rows) + chunk(b"IEND", b"")
    return f'<image width="{size}" height="{size}" href="data:image/png;base64,{base64.b64encode(png).decode()}"/>'
