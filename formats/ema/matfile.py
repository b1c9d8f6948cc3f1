"""Loads a MAT-file as plain Python values: arrays, strings, and lists for structs, cells and rows of text.

SciPy does the reading. Its compiled reader trusts the sizes and type codes in the file, and crashes the process on
damaged ones, so every element is walked and checked first.
"""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeGuard

import numpy as np

from ...core.errors import ArtirigError
from ...core.recording import Array
from ..files import MAX_NESTING, read_bytes
from . import matfile_hdf5

HEADER_BYTES, HDF5_START = 128, 512
MAX_UNPACKED_BYTES = 4 * 2**30
# These are the format's type codes of data elements, and the bytes in one item of each numeric or text type.
MATRIX, COMPRESSED = 14, 15
ITEM_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 4, 9: 8, 12: 8, 13: 8, 16: 1, 17: 2, 18: 4}
# These are its codes of array classes.
CELL, STRUCT, CHAR, NUMERIC = 1, 2, 4, range(6, 16)
COMPLEX_FLAG = 0x800


def load(path: Path) -> dict[str, Any]:
    """Returns the file's variables by name."""
    from scipy.io import loadmat

    head = read_bytes(path, MAX_UNPACKED_BYTES, HDF5_START + 4)
    is_hdf5 = head.startswith((b"MATLAB 7.3", b"\x89HDF")) or head[HDF5_START:] == b"\x89HDF"
    data = b"" if is_hdf5 else read_bytes(path)
    try:
        if is_hdf5:
            return matfile_hdf5.load(path, MAX_UNPACKED_BYTES)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            variables = loadmat(io.BytesIO(_validate_and_unpack(data)))
        return {name: _to_python(value) for name, value in variables.items() if not name.startswith("__")}
    except Exception as error:  # SciPy and h5py raise a dozen types for a damaged file.
        cause = f"the MATLAB file is truncated or damaged ({error})"
        raise ArtirigError(path, cause, "Copy it again, or save it again from MATLAB") from error


def is_numeric(value: Any) -> TypeGuard[Array]:
    return isinstance(value, np.ndarray) and value.size > 0


def scalar(value: Any) -> float:
    """Returns a variable's first number, or NaN if it has none."""
    return float(value.flat[0]) if is_numeric(value) else np.nan


def _validate_and_unpack(data: bytes) -> bytes:
    """Returns the same file uncompressed, without objects and sparse arrays, which hold no recording."""
    byte_order = "<" if data[126:128] == b"IM" else ">"
    parts: list[bytes | memoryview] = [data[:HEADER_BYTES]]
    bytes_left = MAX_UNPACKED_BYTES
    for kind, body in _iter_elements(memoryview(data)[HEADER_BYTES:], byte_order):
        if kind == COMPRESSED:
            size = struct.unpack(byte_order + "II", zlib.decompressobj().decompress(body, 8))[1]
            bytes_left -= size
            if bytes_left < 0:
                raise ValueError(f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**30} GiB")
            unpacker = zlib.decompressobj()
            kind, body = next(_iter_elements(memoryview(unpacker.decompress(body, size + 16)), byte_order))
            if not unpacker.eof:
                raise ValueError("a compressed variable does not end")
        if kind != MATRIX:
            raise ValueError("a variable has an unknown type")
        if plain := _validate_matrix(body, byte_order, 0):
            parts += _pack_element(MATRIX, plain, byte_order)
    return b"".join(parts)


def _iter_elements(data: memoryview, byte_order: str) -> Iterator[tuple[int, memoryview]]:
    """Yields the type code and the body of each data element, in the normal or the small element format."""
    offset = 0
    while offset < len(data):
        kind, size = struct.unpack_from(byte_order + "II", data, offset)
        small = kind >> 16
        start, size, kind = (offset + 4, small, kind & 0xFFFF) if small else (offset + 8, size, kind)
        if start + size > len(data) or small > 4:
            raise ValueError("a variable runs past its end")
        yield kind, data[start : start + size]
        offset = offset + 8 if small else start + size + (0 if kind == COMPRESSED else -size % 8)


def _pack_element(kind: int, body: bytes | memoryview, byte_order: str) -> list[bytes | memoryview]:
    return [struct.pack(byte_order + "II", kind, len(body)), body, bytes(-len(body) % 8)]


def _validate_matrix(body: memoryview, byte_order: str, depth: int) -> bytes | memoryview:
    """Checks a matrix element, and returns it with each field or cell of an unsupported class made empty.

    The result is empty if the matrix itself is of such a class.
    """
    if depth > MAX_NESTING:
        raise ValueError(f"it is nested deeper than the limit of {MAX_NESTING}")
    if not len(body):
        return body
    elements = list(_iter_elements(body, byte_order))
    flags = struct.unpack(byte_order + "II", elements[0][1])[0]
    array_class = flags & 0xFF
    if array_class not in (CELL, STRUCT, CHAR, *NUMERIC):
        return b""
    _, (_, shape), _, *content = elements
    sizes = struct.unpack(f"{byte_order}{len(shape) // 4}I", shape)
    count = math.prod(sizes)
    if array_class in (CELL, STRUCT):
        if array_class == STRUCT:
            (_, name_length), (_, names), *content = content
            count *= max(1, len(names) // struct.unpack(byte_order + "I", name_length)[0])
        if count > max(1, len(content)) or any(kind != MATRIX for kind, _ in content):
            raise ValueError("a struct or cell array does not match its size")
        inner = [(MATRIX, _validate_matrix(child, byte_order, depth + 1)) for _, child in content]
        kept = [*elements[: len(elements) - len(content)], *inner]
        return b"".join(part for kind, child in kept for part in _pack_element(kind, child, byte_order))
    if len(content) != 1 + bool(flags & COMPLEX_FLAG) or any(
        kind not in ITEM_BYTES or len(values) < count * ITEM_BYTES[kind] for kind, values in content
    ):
        raise ValueError("an array does not match its size")
    return body if len(sizes) > 1 else b""


def _to_python(value: Any) -> Any:
    if not isinstance(value, np.ndarray):
        return None
    if value.dtype.names:
        return [{name: _to_python(item[name]) for name in value.dtype.names} for item in value.flat]
    if value.dtype.kind == "O":
        return [_to_python(item) for item in value.flat]
    if value.dtype.kind == "U":
        rows = [str(row) for row in value.flat]
        return rows if len(rows) > 1 else "".join(rows)
    return value if value.dtype.kind in "fiu" else None
