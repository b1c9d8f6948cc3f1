"""Reads and writes an articulation model as JSON. Each table has one line for each phone or viseme."""

import json
from pathlib import Path

import numpy as np

from ...core.errors import ArtirigError
from ...core.phonetics import ipa
from ...core.recording import Array
from ...core.roles import ARTICULATORS
from ...core.speech_model import TABLES, ArticulationModel
from ..json_and_toml import parse_json
from ..text import read_text

KIND, VERSION = "Artirig speech model", 1
CURE = "Make it again with fit-speech"


def write(path: Path, model: ArticulationModel) -> None:
    def to_json(value: object) -> str:
        return json.dumps(value, ensure_ascii=False, default=lambda array: array.round(4).tolist())

    head = {
        "format": KIND,
        "version": VERSION,
        "kind": model.kind,
        "origin": model.origin,
        "by_viseme": model.by_viseme,
    }
    parameters = {
        "channels": model.channels,
        "lag": model.lag,
        "rest": model.rest,
        "closures": model.closures,
        "palate": model.palate,
    }
    entries = [f" {to_json(name)}: {to_json(value)}" for name, value in (head | parameters).items()]
    for name, table in model.tables.items():
        rows = ",\n".join(f"  {to_json(unit)}: {to_json(row)}" for unit, row in zip(model.units, table, strict=True))
        entries.append(f" {to_json(name)}: {{\n{rows}\n }}")
    path.write_text("{\n" + ",\n".join(entries) + "\n}\n", "utf-8")


def read(path: Path) -> ArticulationModel:
    stored = parse_json(path, read_text(path, 2**26), CURE)
    try:
        if stored["format"] != KIND:
            raise ValueError
        if stored["version"] > VERSION:
            raise ArtirigError(path, "it is from a newer Artirig", "Update Artirig")
        units, channels = list(stored["ideal"]), list(stored["channels"])
        tables: dict[str, Array] = {
            name: np.array([stored[name][unit] for unit in units], float).reshape(len(units), len(channels))
            for name in TABLES[stored["kind"]]
        }
        rest: dict[str, Array] = {
            role: np.array(position, float).reshape(3) for role, position in stored["rest"].items()
        }
        lag = np.array(stored["lag"], float).reshape(len(channels))
        palate = None if stored["palate"] is None else np.array(stored["palate"], float).reshape(-1, 3)
        is_valid = (
            all(np.isfinite(array).all() for array in (*tables.values(), *rest.values(), lag))
            and all((tables[name] > 0).all() for name in tables.keys() & {"strength", "left", "right"})
            and ("dominance" not in tables or (np.abs(tables["dominance"] - 0.5) <= 0.5).all())
            and all(name[:-2] in rest and name[-2:] in ("_x", "_y", "_z") for name in channels)
            and all(name in channels for names in stored["closures"].values() for name in names)
            and rest.keys() <= set(ARTICULATORS)
            and ipa.SILENCE in units
        )
        if not is_valid:
            raise ValueError
        return ArticulationModel(
            stored["kind"],
            channels,
            rest,
            units,
            tables,
            lag,
            stored["by_viseme"],
            palate,
            stored["closures"],
            stored["origin"],
        )
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError) as error:
        cause = "it is no speech model, or a value in it is missing or out of range"
        raise ArtirigError(path, cause, CURE) from error
