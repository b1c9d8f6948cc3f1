"""Reads and writes a preset: a lab's coil layout and preprocessing settings, as a small versioned JSON file."""

import json
from pathlib import Path
from typing import Any

from ...core.errors import ArtirigError
from ..json_and_toml import parse_json
from ..text import read_text

KIND, VERSION = "artirig-preset", 2
NEW_IN_VERSION_2 = "column_order"  # A preset without it is written as version 1, which the first release reads too.
CURE = "Save it again with `artirig info FILE --save-preset PRESET`"


def read(path: Path) -> dict[str, Any]:
    stored = parse_json(path, read_text(path, 2**20), CURE)
    if not isinstance(stored, dict) or stored.get("format") != KIND or not isinstance(stored.get("settings"), dict):
        raise ArtirigError(path, "it is not an Artirig preset", CURE)
    if stored.get("version") not in range(1, VERSION + 1):
        raise ArtirigError(path, "the preset is from a newer Artirig, or has no version", "Update Artirig")
    return dict(stored["settings"])


def write(path: Path, settings: dict[str, Any]) -> None:
    version = VERSION if NEW_IN_VERSION_2 in settings else 1
    path.write_text(json.dumps({"format": KIND, "version": version, "settings": settings}, indent=2) + "\n", "utf-8")
