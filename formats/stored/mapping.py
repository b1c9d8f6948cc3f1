"""Reads and writes, as JSON, the links that map speech signals onto a character."""

import json
import math
from dataclasses import asdict
from pathlib import Path

from ...core.errors import ArtirigError
from ...core.visible_speech import ACTIONS, SIGNALS, Link
from ..json_and_toml import parse_json
from ..text import read_text

KIND, VERSION = "Artirig mapping", 1
CURE = "Save it again from the sidebar"


def write(path: Path, links: list[Link]) -> None:
    contents = {"format": KIND, "version": VERSION, "links": [asdict(link) for link in links]}
    path.write_text(json.dumps(contents, indent=1, ensure_ascii=False) + "\n", "utf-8")


def read(path: Path) -> list[Link]:
    stored = parse_json(path, read_text(path, 2**22), CURE)
    try:
        if stored["format"] == KIND and stored["version"] > VERSION:
            raise ArtirigError(path, "it is from a newer Artirig", "Update Artirig")
        links = [Link(**entry) for entry in stored["links"]]
        for link in links:
            is_known = link.signal in SIGNALS and link.action in ACTIONS and isinstance(link.target, str)
            if not (is_known and math.isfinite(link.gain + link.low + link.high) and link.low <= link.high):
                raise ValueError
        return links
    except (ValueError, KeyError, TypeError, OverflowError) as error:
        cause = "it is no mapping, or a link has an unknown signal or action, or limits out of order"
        raise ArtirigError(path, cause, CURE) from error
