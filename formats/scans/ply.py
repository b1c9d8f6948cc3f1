"""Stanford PLY, as text or in either byte order."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...core.errors import ArtirigError, quoted
from ...core.mesh import Mesh
from ...core.recording import Array
from ..files import read_bytes
from ..text import decode
from .polygons import EXPORT_AGAIN, mesh_of, numbers

TYPES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4", "float": "f4"}
TYPES |= {"double": "f8", **{np.dtype(code).name: code for code in (*TYPES.values(), "f8")}}
ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}


@dataclass
class Element:
    """Each property has a name, a type and, if it is a list, the type of its length."""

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
    order, elements = _header(path, decode(data[: end.start()]))
    body = data[end.end() :]
    if not order:  # as a run of doubles, text is read like any other body
        body = numbers(path, decode(body).split()).astype("<f8").tobytes()
    found, offset = {}, 0
    for element in elements:
        try:
            found[element.name], offset = _values(body, offset, element, order)
        except (ValueError, OverflowError) as error:
            cause = f"it is cut short or damaged in its {element.count:,} {quoted(element.name)} entries"
            raise ArtirigError(path, cause, "Copy or export it again") from error
    if body[offset:].strip(b"\r\n\0 ") or (not order and offset < len(body)):
        raise ArtirigError(path, "it holds more than its header declares", EXPORT_AGAIN)
    vertex, face = found.get("vertex", {}), found.get("face", {})
    if not vertex.keys() >= set("xyz"):
        raise ArtirigError(path, "its vertices have no x, y and z", EXPORT_AGAIN)
    corners, sizes = face.get("vertex_indices") or face.get("vertex_index") or (np.zeros(0), np.zeros(0, int))
    if (corners != np.floor(corners)).any():
        raise ArtirigError(path, "its faces do not match its header", EXPORT_AGAIN)
    return mesh_of(path, np.column_stack([vertex[axis][0] for axis in "xyz"]), corners, sizes)


def _header(path: Path, text: str) -> tuple[str, list[Element]]:
    order: str | None = None
    elements: list[Element] = []
    for line in text.split("\n")[1:]:
        match line.split():
            case ["format", name, _] if name in ORDERS:
                order = ORDERS[name]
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


def _values(body: bytes, offset: int, element: Element, order: str) -> tuple[dict[str, tuple[Array, Array]], int]:
    """For each property, its values in a row and how many each entry has; and where the element ends."""

    def layout(at: int) -> np.dtype:
        members: list[tuple[str, str, tuple[int, ...]]] = []
        for number, (_, kind, size) in enumerate(element.properties):
            length = 1
            if size:
                size = order + size if order else "<f8"
                length = int(np.frombuffer(body, size, 1, at + np.dtype(members).itemsize)[0])
                members.append((f"size{number}", size, ()))
            members.append((str(number), order + kind if order else "<f8", (length,)))
        return np.dtype(members)

    runs, left, most = [], element.count if element.properties else 0, element.count
    while left:  # each run has entries of one size, which is nearly always all of them
        entry = layout(offset)
        run = np.frombuffer(body, entry, max(1, min(left, most, (len(body) - offset) // entry.itemsize)), offset)
        for name in entry.names or ():
            if name.startswith("size") and (other := run[name] != run[name][0]).any():
                run = run[: other.argmax()]
        runs.append(run)
        left, offset, most = left - len(run), offset + run.nbytes, 2 * len(run) + 8
    found = {}
    for number, (name, _, _) in enumerate(element.properties):
        parts = [run[str(number)] for run in runs] or [np.zeros((0, 1))]
        sizes = np.concatenate([np.full(len(part), part.shape[1]) for part in parts])
        found[name] = np.concatenate([part.ravel() for part in parts]), sizes
    return found, offset
