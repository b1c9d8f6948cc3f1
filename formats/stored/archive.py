"""Nested plain data with arrays in it, as a zip of one JSON text and .npy files. Nothing is pickled."""

import json
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import ArtirigError
from ..files import read_bytes

CONTENTS, ARRAY = "contents.json", "$array"
MOST_BYTES = 2**31


def write(path: Path, kind: str, version: int, contents: dict[str, Any]) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:

        def stored(array: Any) -> dict[str, str]:
            name = f"{len(archive.namelist())}.npy"
            with archive.open(name, "w", force_zip64=True) as stream:
                np.save(stream, array, allow_pickle=False)
            return {ARRAY: name}

        text = json.dumps({"format": kind, "version": version, **contents}, default=stored, indent=1)
        archive.writestr(CONTENTS, text)


def read(path: Path, kind: str, version: int) -> dict[str, Any]:
    """Refuses another `kind`, and one that is newer than `version`."""
    read_bytes(path, MOST_BYTES, 1)
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MOST_BYTES:
                raise ValueError

            def loaded(item: dict[str, Any]) -> Any:
                return np.lib.format.read_array(archive.open(item[ARRAY])) if ARRAY in item else item

            contents = json.loads(archive.read(CONTENTS), object_hook=loaded)
            if contents["format"] != kind:
                raise ValueError
            if contents["version"] > version:
                raise ArtirigError(path, "it is from a newer Artirig", "Update Artirig")
            return dict(contents)
    except (
        zipfile.BadZipFile,
        zlib.error,
        KeyError,
        ValueError,
        TypeError,
        EOFError,
        MemoryError,
        RuntimeError,
    ) as error:
        raise ArtirigError(path, f"it is damaged, or no {kind} file", "Copy or save it again") from error
