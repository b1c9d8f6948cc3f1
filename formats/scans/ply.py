"""Reads Stanford PLY, as text or as binary in either byte order."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...core.errors import ArtirigError, quoted
from ...core.mesh import Mesh
from ...core.recording import Array
from ..files import read_bytes
from ..text import decode
from .polygons import EXPORT_AGAIN, parse_numbers, triangulate_polygons

TYPES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4", "float": "f4"}
TYPES |= {"double": "f8", **{np.dtype(code).name: code for code in (*TYPES.values(), "f8")}}
BYTE_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}


@dataclass
class Element:
    """An element that the header declares. Each property has a name, a type and, for a list, the type of its length."""

    name: str
    count: int
    properties: list[tuple[str, str, str | None]] = field(default_factory=list)


def read(path: Path) -> Mesh:
    data = read_bytes(path)
    if not data.startswith(b"ply"):  # text with a byte-order mark
        data = decode(data).lstrip().encode()
    end = re.search(rb"end_header[ \t]*(\r?\n|\r)", data)
    if not data.startswith(b"ply") or not end:
        raise ArtirigError(path, "it has no PLY header", EXPORT_AGAIN)
    order, elements = _parse_header(path, decode(data[: end.start()]))
    body = data[end.end() :]
    if not order:  # Text is converted to doubles, and then read like a binary body.
        body = parse_numbers(path, decode(body).split()).astype("<f8").tobytes()
    contents, offset = {}, 0
    for element in elements:
        try:
            contents[element.name], offset = _read_element(body, offset, element, order)
        except (ValueError, OverflowError) as error:
            cause = f"it is cut short or damaged in its {element.count:,} {quoted(element.name)} entries"
            raise ArtirigError(path, cause, "Copy or export it again") from error
    if body[offset:].strip(b"\r\n\0 ") or (not order and offset < len(body)):
        raise ArtirigError(path, "it holds more than its header declares", EXPORT_AGAIN)
    vertex, face = contents.get("vertex", {}), contents.get("face", {})
    if not vertex.keys() >= set("xyz"):
        raise ArtirigError(path, "its vertices have no x, y and z", EXPORT_AGAIN)
    corners, sizes = face.get("vertex_indices") or face.get("vertex_index") or (np.zeros(0), np.zeros(0, int))
    if (corners != np.floor(corners)).any():
        raise ArtirigError(path, "its faces do not match its header", EXPORT_AGAIN)
    return triangulate_polygons(path, np.column_stack([vertex[axis][0] for axis in "xyz"]), corners, sizes)


def _parse_header(path: Path, text: str) -> tuple[str, list[Element]]:
    """Returns the byte order, which is empty for text, and the declared elements."""
    order: str | None = None
    elements: list[Element] = []
    for line in text.split("\n")[1:]:
        match line.split():
            case ["format", name, _] if name in BYTE_ORDERS:
                order = BYTE_ORDERS[name]
            case ["element", name, count] if count.isdecimal() and len(count) < 12:
                elements.append(Element(name, int(count)))
            case ["property", "list", size, kind, name] if elements and {size, kind} <= TYPES.keys():
                elements[-1].properties.append((name, TYPES[kind], TYPES[size]))
            case ["property", kind, name] if elements and kind in TYPES:
                elements[-1].properties.append((name, TYPES[kind], None))
            case ["format" | "element" | "property", *_]:
                raise ArtirigError(path, f"the header line {quoted(line)} is not understood", EXPORT_AGAIN)
    if order is None:
        raise ArtirigError(path, "its header names no format", EXPORT_AGAIN)
    return order, elements


def _read_element(body: bytes, offset: int, element: Element, order: str) -> tuple[dict[str, tuple[Array, Array]], int]:
    """Reads the element that starts at `offset`, and returns its properties and the offset at which it ends.

    Each property is a flat array of its values, with an array of how many of them each entry has.
    """

    def entry_dtype(start: int) -> np.dtype:
        members: list[tuple[str, str, tuple[int, ...]]] = []
        for number, (_, kind, size) in enumerate(element.properties):
            length = 1
            if size:
                size = order + size if order else "<f8"
                length = int(np.frombuffer(body, size, 1, start + np.dtype(members).itemsize)[0])
                members.append((f"size{number}", size, ()))
            members.append((str(number), order + kind if order else "<f8", (length,)))
        return np.dtype(members)

    runs, remaining, max_run = [], element.count if element.properties else 0, element.count
    while remaining:  # The entries of a run have one size. Nearly always, one run holds them all.
        entry = entry_dtype(offset)
        run = np.frombuffer(
            body, entry, max(1, min(remaining, max_run, (len(body) - offset) // entry.itemsize)), offset
        )
        for name in entry.names or ():
            if name.startswith("size") and (other := run[name] != run[name][0]).any():
                run = run[: other.argmax()]
        runs.append(run)
        remaining, offset, max_run = remaining - len(run), offset + run.nbytes, 2 * len(run) + 8
    properties = {}
    for number, (name, _, _) in enumerate(element.properties):
        parts = [run[str(number)] for run in runs] or [np.zeros((0, 1))]
        sizes = np.concatenate([np.full(len(part), part.shape[1]) for part in parts])
        properties[name] = np.concatenate([part.ravel() for part in parts]), sizes
    return properties, offset
