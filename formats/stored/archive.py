"""Nested plain data with arrays in it, as a zip of one JSON text and .npy files. Nothing is pickled."""

import io
import json
import zipfile
import zlib
from collections.abc import Collection
from pathlib import Path
from typing import IO, Any

import numpy as np

from ...core.errors import ArtirigError
from ..files import read_bytes

CONTENTS, ARRAY = "contents.json", "$array"
MOST_BYTES = 2**31
ERRORS = (zipfile.BadZipFile, zlib.error, KeyError, ValueError, TypeError, EOFError, MemoryError, RuntimeError)


def write(path: Path, kind: str, version: int, contents: dict[str, Any]) -> None:
    _pack(path, {"format": kind, "version": version, **contents}, zipfile.ZIP_DEFLATED)


def read(path: Path, kind: str, version: int, keys: Collection[str] | None = None) -> dict[str, Any]:
    """Refuses another `kind`, and one that is newer than `version`. With `keys`, only those entries are read."""
    read_bytes(path, MOST_BYTES, 1)
    try:
        contents = _unpack(path, keys and ("format", "version", *keys))
        if contents["format"] != kind:
            raise ValueError
        if contents["version"] > version:
            raise ArtirigError(path, "it is from a newer Artirig", "Update Artirig")
        return contents
    except ERRORS as error:
        raise ArtirigError(path, f"it is damaged, or no {kind} file", "Copy or save it again") from error


def to_bytes(contents: dict[str, Any]) -> bytes:
    """Uncompressed, for a place such as a .blend that has its own compression and version."""
    _pack(stream := io.BytesIO(), contents, zipfile.ZIP_STORED)
    return stream.getvalue()


def from_bytes(data: bytes) -> dict[str, Any]:
    """Raises one of ERRORS if the data is damaged."""
    return _unpack(io.BytesIO(data), None)


def _pack(target: Path | IO[bytes], contents: dict[str, Any], compression: int) -> None:
    with zipfile.ZipFile(target, "w", compression, compresslevel=1) as archive:

        def stored(array: Any) -> dict[str, str]:
            name = f"{len(archive.namelist())}.npy"
            with archive.open(name, "w", force_zip64=True) as stream:
                np.save(stream, array, allow_pickle=False)
            return {ARRAY: name}

        archive.writestr(CONTENTS, json.dumps(contents, default=stored, indent=1))


def _unpack(source: Path | IO[bytes], keys: Collection[str] | None) -> dict[str, Any]:
    with zipfile.ZipFile(source) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MOST_BYTES:
            raise ValueError

        def loaded(item: Any) -> Any:
            if isinstance(item, list):
                return [loaded(each) for each in item]
            if not isinstance(item, dict):
                return item
            if ARRAY in item:
                return np.lib.format.read_array(archive.open(item[ARRAY]))
            return {key: loaded(value) for key, value in item.items()}

        contents = dict(json.loads(archive.read(CONTENTS)))
        return {key: loaded(value) for key, value in contents.items() if not keys or key in keys}
