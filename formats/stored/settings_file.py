"""Settings as TOML: `name = value`, at the top or under any headings."""

import json
from pathlib import Path
from typing import Any

from ...core.errors import ArtirigError, quoted
from ..files import read_bytes
from ..json_and_toml import parse_toml
from ..text import LEGACY, decode, encoding_of

VERSION = 2
NEW_IN_VERSION_2 = {"phone_tier"}
CURE = 'Write a line for each setting, such as engine = "fem", or save the file from the sidebar'


def read(path: Path) -> dict[str, Any]:
    """Names may have - for _, as the flags do."""
    data = read_bytes(path, 2**20)
    if encoding_of(data) == LEGACY:
        raise ArtirigError(path, "it is not in UTF-8, so its letters would be a guess", "Save it as UTF-8")
    stored = parse_toml(path, decode(data), CURE)
    if str(stored.pop("version", VERSION)) not in map(str, range(1, VERSION + 1)):
        raise ArtirigError(path, "it is from a newer Artirig", "Update Artirig")
    found: dict[str, Any] = {}
    for key, item in stored.items():
        for name, value in item.items() if isinstance(item, dict) else [(key, item)]:
            if name.replace("-", "_") in found:
                raise ArtirigError(path, f"it sets {quoted(name)} twice", "Keep one of them")
            found[name.replace("-", "_")] = value
    return found


def write(path: Path, values: dict[str, Any], comments: dict[str, str]) -> None:
    """It states the oldest version that has all its settings, so that an older Artirig on a cluster can read it."""
    version = 2 if values.keys() & NEW_IN_VERSION_2 else 1
    lines = ["# For artirig bake --settings FILE. What is not named here has its default.", f"version = {version}"]
    for name, value in values.items():
        # JSON's numbers, booleans and strings are TOML's too, but for DEL.
        lines += [
            "",
            f"# {comments[name]}",
            f"{name} = {json.dumps(value, ensure_ascii=False)}".replace("\x7f", "\\u007f"),
        ]
    path.write_text("\n".join([*lines, ""]), "utf-8")
