"""Reads and writes settings as TOML. Each is a line `name = value`, at the top or under any heading."""

import json
from pathlib import Path
from typing import Any

from ...core.errors import ArtirigError, quoted
from ..files import read_bytes
from ..json_and_toml import parse_toml
from ..text import LEGACY_ENCODING, decode, detect_encoding

VERSION = 2
NEW_IN_VERSION_2 = {"phone_tier", "measured_only", "superimpose", "coil_distance", "diagram"}  # names, and choices
NEW_IN_VERSION_2 |= {"cues", "start_frame", "word_markers", "jaw_strength", "lips_strength", "tongue_strength"}
NEW_IN_VERSION_2 |= {"point_pairs", "series", "usdz", "column_order", "select"}
CURE = 'Write a line for each setting, such as engine = "fem", or save the file from the sidebar'


def read(path: Path) -> dict[str, Any]:
    """Returns the settings by name. In the file, names may have hyphens for underscores, as the flags do."""
    data = read_bytes(path, 2**20)
    if detect_encoding(data) == LEGACY_ENCODING:
        raise ArtirigError(path, "it is not in UTF-8, so its letters would be a guess", "Save it as UTF-8")
    stored = parse_toml(path, decode(data), CURE)
    if str(stored.pop("version", VERSION)) not in map(str, range(1, VERSION + 1)):
        raise ArtirigError(path, "it is from a newer Artirig", "Update Artirig")
    settings: dict[str, Any] = {}
    for key, item in stored.items():
        for name, value in item.items() if isinstance(item, dict) else [(key, item)]:
            if name.replace("-", "_") in settings:
                raise ArtirigError(path, f"it sets {quoted(name)} twice", "Keep one of them")
            settings[name.replace("-", "_")] = value
    return settings


def write(path: Path, values: dict[str, Any], comments: dict[str, str]) -> None:
    """Writes each setting under its comment.

    The file states the oldest version that has all its settings, so that an older Artirig on a cluster can read it.
    """
    choices = {choice.strip() for value in values.values() for choice in str(value).split(",")}
    version = 2 if (values.keys() | choices) & NEW_IN_VERSION_2 else 1
    lines = ["# For artirig bake --settings FILE. What is not named here has its default.", f"version = {version}"]
    for name, value in values.items():
        # JSON's numbers, booleans and strings are valid TOML too, except that TOML needs DEL escaped.
        lines += [
            "",
            f"# {comments[name]}",
            f"{name} = {json.dumps(value, ensure_ascii=False)}".replace("\x7f", "\\u007f"),
        ]
    path.write_text("\n".join([*lines, ""]), "utf-8")
