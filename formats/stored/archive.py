"""Stores nested plain data with arrays in it, as a zip of one JSON text and .npy files. Nothing is pickled."""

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

CONTENTS_NAME, ARRAY_KEY = "contents.json", "$array"
MAX_BYTES = 2**31
DAMAGE_ERRORS = (zipfile.BadZipFile, zlib.error, KeyError, ValueError, TypeError, EOFError, MemoryError, RuntimeError)


def write(path: Path, kind: str, version: int, contents: dict[str, Any]) -> None:
    _pack(path, {"format": kind, "version": version, **contents}, zipfile.ZIP_DEFLATED)


def read(path: Path, kind: str, version: int, keys: Collection[str] | None = None) -> dict[str, Any]:
    """Returns the contents, or only those under `keys`. It refuses a file of another `kind` or a newer `version`."""
    read_bytes(path, MAX_BYTES, 1)
    try:
        contents = _unpack(path, keys and ("format", "version", *keys))
        if contents["format"] != kind:
            raise ValueError
        if contents["version"] > version:
            raise ArtirigError(path, "it is from a newer Artirig", "Update Artirig")
        return contents
    except DAMAGE_ERRORS as error:
        raise ArtirigError(path, f"it is damaged, or no {kind} file", "Copy or save it again") from error


def to_bytes(contents: dict[str, Any]) -> bytes:
    """Packs the contents uncompressed, for a container such as a .blend that has its own compression and version."""
    _pack(stream := io.BytesIO(), contents, zipfile.ZIP_STORED)
    return stream.getvalue()


def from_bytes(data: bytes) -> dict[str, Any]:
    """Unpacks the result of `to_bytes`. It raises one of `DAMAGE_ERRORS` if the data is damaged."""
    return _unpack(io.BytesIO(data), None)


def _pack(target: Path | IO[bytes], contents: dict[str, Any], compression: int) -> None:
    with zipfile.ZipFile(target, "w", compression, compresslevel=1) as archive:

        def store_array(array: Any) -> dict[str, str]:
            name = f"{len(archive.namelist())}.npy"
            with archive.open(name, "w", force_zip64=True) as stream:
                np.save(stream, array, allow_pickle=False)
            return {ARRAY_KEY: name}

        archive.writestr(CONTENTS_NAME, json.dumps(contents, default=store_array, indent=1))


def _unpack(source: Path | IO[bytes], keys: Collection[str] | None) -> dict[str, Any]:
    with zipfile.ZipFile(source) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_BYTES:
            raise ValueError

        def load_arrays(item: Any) -> Any:
            if isinstance(item, list):
                return [load_arrays(element) for element in item]
            if not isinstance(item, dict):
                return item
            if ARRAY_KEY in item:
                return np.lib.format.read_array(archive.open(item[ARRAY_KEY]))
            return {key: load_arrays(value) for key, value in item.items()}

        contents = dict(json.loads(archive.read(CONTENTS_NAME)))
        return {key: load_arrays(value) for key, value in contents.items() if not keys or key in keys}
