"""Reads and writes the container of a speaker file. `addon/mouth/speaker_file.py` turns its contents into a speaker."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from . import archive

KIND, VERSION = "Artirig speaker", 2
DAMAGED = "parts of the speaker are missing or do not match", "Save the speaker again"


def read(path: Path, keys: Collection[str] | None = None) -> dict[str, Any]:
    return archive.read(path, KIND, VERSION, keys)


def write(path: Path, contents: dict[str, Any]) -> None:
    archive.write(path, KIND, VERSION, contents)
