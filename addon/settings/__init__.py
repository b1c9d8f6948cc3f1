"""Every setting, defined once. The entry point is this module, whose `Settings` joins one class for each feature.

The command line's flags (`commands`), the sidebar's properties (`properties`) and the TOML file (`stored`) are all made
from its fields. The features' classes have no generated methods, since making those delays every command.
"""

import math
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from ...core.errors import ArtirigError, quoted
from . import spelling
from .analysis import AnalysisSettings
from .bake import BakeSettings
from .face import FaceSettings
from .mouth import MouthSettings
from .option import Option, flag, split_commas
from .recording import RecordingSettings
from .render import RenderSettings
from .speech import SpeechSettings

ORGANS = ("tongue", "palate", "maxilla", "mandible")
MIN_POINT_PAIRS = 3
OBJECT_PREFIX = "object:"  # marks a value as the name of a Blender object, not a path


@dataclass(frozen=True, kw_only=True)
class Settings(
    RenderSettings, BakeSettings, FaceSettings, SpeechSettings, AnalysisSettings, MouthSettings, RecordingSettings
):
    """Holds all settings, as keyword arguments. A value of None means that Artirig finds and reports the value.

    Each of `tongue`, `palate`, `maxilla` and `mandible` is a path or a mesh object.
    """

    def __post_init__(self) -> None:
        for name in ORGANS:
            if hasattr(getattr(self, name), "bl_rna"):
                object.__setattr__(self, name, OBJECT_PREFIX + getattr(self, name).name)
        for name in ("nudge", "mri_nudge"):
            if getattr(self, name):
                parse_nudge(flag(name), getattr(self, name))
        if self.point_pairs:
            parse_point_pairs(self.point_pairs)
        for name, option in OPTIONS.items():
            value = getattr(self, name)
            if value is None:
                continue
            if option.several:
                words = value if isinstance(value, str) else ",".join(value)
                words = {"all": ",".join(option.choices), "none": ""}.get(words.lower(), words)
                object.__setattr__(self, name, ",".join(_choice(name, word) for word in split_commas(words)))
            elif option.choices:
                object.__setattr__(self, name, _choice(name, str(value)))
            low, high = option.limits
            if option.kind in (int, float) and not (low <= value <= high and math.isfinite(value)):
                cure = f"Give a number from {low:g}" + (f" to {high:g}" if math.isfinite(high) else " up")
                raise ArtirigError(flag(name), f"{value:g} is out of range", cure)
        if self.hold and self.modes != "constraint":
            raise ArtirigError("--hold", "a rigid part cannot be held to single places", "Use --modes constraint")
        if self.at is not None and (self.label or self.syllables or (self.start, self.end) != (None, None)):
            raise ArtirigError("--at", "one moment has no range, label or syllables", "Give one or the other")
        if self.colour == "strain_energy" and self.engine != "fem":
            raise ArtirigError("--colour", "the spline rig has no strain energy", "Add --engine fem")

    @property
    def has_scans(self) -> bool:
        return any(getattr(self, name) for name in (*ORGANS, "mri"))

    def stored(self) -> dict[str, Any]:
        """Returns the settings that differ from their defaults, as plain values with absolute paths."""
        changed = {name: value for name in OPTIONS if (value := getattr(self, name)) != DEFAULTS[name]}
        return changed | {name: str(path.absolute()) for name, path in self._paths().items()}

    def with_group(self, group: str, other: "Settings") -> "Settings":
        """Returns a copy in which the settings of one group are taken from `other`."""
        return replace(
            self, **{name: getattr(other, name) for name, option in OPTIONS.items() if option.group == group}
        )

    def files(self) -> list[Path]:
        """Returns the input files that the settings name."""
        return list(self._paths().values())

    def _paths(self) -> dict[str, Path]:
        values = {name: getattr(self, name) for name, option in OPTIONS.items() if option.kind is Path}
        return {name: Path(value) for name, value in values.items() if value and not object_name(value)}


OPTIONS: dict[str, Option] = {item.name: item.metadata["option"] for item in fields(Settings)}
DEFAULTS: dict[str, Any] = {item.name: item.default for item in fields(Settings)}
READING_GROUPS = ("layout", "companions", "labels", "text", "preparation")
RENDER_GROUPS = ("picture", "film", "sheet")
BUILDING_GROUPS = ("mouth", "anatomy", "fem")
GROUP_TITLES = {
    "layout": "How the file is laid out",
    "companions": "Companion files",
    "labels": "Phone labels",
    "text": "The spoken text",
    "preparation": "Preprocessing",
    "mouth": "The mouth",
    "anatomy": "The speaker's own anatomy",
    "fem": "The elastic tongue",
    "output": "What a bake writes",
    "batch": "Batches",
    "picture": "Figures and videos",
    "film": "Videos",
    "sheet": "Figures",
    "speech": "Speech synthesis",
    "models": "Speech models",
    "cues": "Mouth cues",
    "character": "Characters",
    "strength": "A line's strength",
    "time": "The time to analyse",
    "syllables": "Syllables",
    "segments": "Segments",
    "comparison": "Comparison",
    "face": "Face markers",
}


def _choice(name: str, word: str) -> str:
    """Returns the setting's choice that the word means. It may be the sidebar's title of it."""
    option = OPTIONS[name]
    known = {option.title(choice): choice for choice in option.choices} | {choice: choice for choice in option.choices}
    if found := spelling.meant(word, option.choices) or spelling.meant(word, known):
        return known[found]
    close = spelling.suggestion(word, option.choices)
    cure = f"Did you mean {close}?" if close else f"Use one of {', '.join(option.choices)}"
    raise ArtirigError(flag(name), f"{quoted(word)} is not known", cure)


def object_name(source: Path | str | None) -> str:
    """Returns the name of the Blender object that a setting refers to, or "" if it holds a path or nothing."""
    return source.removeprefix(OBJECT_PREFIX) if isinstance(source, str) and source.startswith(OBJECT_PREFIX) else ""


def parse_nudge(source: str, text: str) -> list[float]:
    """Parses a translation in mm and three angles in degrees. The angles may be left out."""
    try:
        values = [float(word) for word in text.split(",")]
    except ValueError:
        values = []
    if len(values) not in (3, 6) or not all(abs(value) <= 180 for value in values):
        raise ArtirigError(
            source, f"{quoted(text)} is not three or six numbers up to 180", "Write it as 1,0,-0.5,0,2,0"
        )
    return values + [0.0] * (6 - len(values))


def parse_point_pairs(text: str) -> list[list[float]]:
    """Parses pairs that are set apart by semicolons. Each is x, y and z on the palate, and then on the maxilla."""
    try:
        pairs = [[float(word) for word in pair.split(",")] for pair in text.split(";") if pair.strip()]
    except ValueError:
        pairs = []
    if len(pairs) < MIN_POINT_PAIRS or not all(len(pair) == 6 and all(map(math.isfinite, pair)) for pair in pairs):
        cause = f"{quoted(text)} is not {MIN_POINT_PAIRS} or more pairs of points"
        cure = "Write x,y,z on the palate and x,y,z on the maxilla, with commas, and a semicolon after each pair"
        raise ArtirigError("--point-pairs", cause, cure)
    return pairs
