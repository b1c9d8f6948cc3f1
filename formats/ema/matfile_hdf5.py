"""Loads a MAT-file of version 7.3, which is HDF5, through h5py. It gives the same plain values as `matfile` does."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from ..files import MAX_NESTING

MAX_OBJECTS = 200_000


class _Loader:
    """Follows groups and references within limits, since a damaged file can refer to itself."""

    def __init__(self, file: Any, max_bytes: int) -> None:
        self._file, self._bytes_left, self._objects_left = file, max_bytes, MAX_OBJECTS

    def members(self, group: Any) -> dict[str, Any]:
        import h5py

        # Links to other files are not followed, and "#refs#" holds what the references lead to.
        names = (name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink))
        return {name: group[name] for name in names if not name.startswith("#")}

    def value(self, node: Any, depth: int) -> Any:
        self._objects_left -= 1
        if depth > MAX_NESTING or self._objects_left < 0:
            raise ValueError("it is nested too deeply, or has too many parts")
        kind = bytes(np.bytes_(node.attrs.get("MATLAB_class", b"")))
        if "MATLAB_sparse" in node.attrs or "MATLAB_object_decode" in node.attrs:
            return None
        if not hasattr(node, "dtype"):
            return self._struct(self.members(node), depth)
        if node.attrs.get("MATLAB_empty"):
            return "" if kind == b"char" else np.zeros((0, 0))
        values = self._array(node)
        if values.dtype.kind == "O":
            return [self.value(self._file[reference], depth + 1) for reference in values.flat]
        if kind == b"char":
            rows = [
                row.astype("<u2").tobytes().decode("utf-16-le", "replace") for row in values.reshape(len(values), -1)
            ]
            return rows if len(rows) > 1 else "".join(rows)
        return values if values.dtype.kind in "fiu" else None

    def _array(self, node: Any) -> Any:
        self._bytes_left -= math.prod(node.shape) * node.dtype.itemsize
        if self._bytes_left < 0 or node.external or node.is_virtual:
            raise ValueError("it unpacks to more than the limit, or keeps its numbers in other files")
        return np.atleast_2d(node[()]).T  # MATLAB stores its arrays column by column.

    def _struct(self, fields: dict[str, Any], depth: int) -> list[dict[str, Any]]:
        """In an array of structs, each field is a classless array of references, with one for each element."""
        is_array = all(
            hasattr(node, "dtype") and node.dtype.kind == "O" and "MATLAB_class" not in node.attrs
            for node in fields.values()
        )
        values = {name: self.value(node, depth + 1) for name, node in fields.items()}
        if fields and is_array:
            return [dict(zip(values, element, strict=True)) for element in zip(*values.values(), strict=True)]
        return [values]


def load(path: Path, max_bytes: int) -> dict[str, Any]:
    import h5py

    with path.open("rb") as stream, h5py.File(stream, "r") as file:
        loader = _Loader(file, max_bytes)
        return {name: loader.value(node, 0) for name, node in loader.members(file).items()}
