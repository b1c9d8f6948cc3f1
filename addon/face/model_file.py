"""A face model as JSON: the markers, and for each of the four models its measures and components."""

import json
import re
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import ArtirigError
from ...core.recording import Array, Note
from ...core.roles import ROLES
from ...formats.json_and_toml import parse_json
from ...formats.text import read_text
from ...solvers.face.comparison import KINDS, MEASURES, ModelEvaluation
from ...solvers.face.components import Component, ComponentModel, Guide
from ...solvers.face.model import FaceModel, MarkerLayout
from .guides import is_valid_name

FORMAT_NAME, VERSION = "Artirig face model", 1
MAX_FILE_BYTES = 2**30
CURE = "Give the model.json that face-model wrote"


def summary(face: FaceModel) -> dict[str, Any]:
    """Returns everything that the file holds except the geometry."""
    return {
        "format": FORMAT_NAME,
        "version": VERSION,
        "frames": face.frames,
        "markers": face.layout.markers,
        "references": [face.layout.markers[number] for number in face.layout.references],
        "rigged": face.rigged,
        "sliders": [component.name for component in face.model.moving],
        "warnings": [note.text for note in face.notes if note.kind == "warning"] + face.remarks,
        "notes": [asdict(note) for note in face.notes],
        "models": {kind: result.training | {"held_out": result.held_out} for kind, result in face.results.items()},
    }


def to_json(face: FaceModel) -> str:
    layout, stored = face.layout, summary(face)
    for kind, result in face.results.items():
        stored["models"][kind]["components"] = [
            vars(component) | {"guide": component.guide and component.guide.sense}
            for component in result.model.components
        ]
    sites = {site: [layout.markers[number] for number in indices] for site, indices in layout.sites.items()}
    stored |= {"sites": sites, "channels": layout.channels, "rotation": layout.rotation, "shift": layout.shift}
    stored |= {"mean": face.model.mean, "rest": layout.rest}
    text = json.dumps(stored, indent=1, default=lambda array: array.tolist())
    # This puts each list of numbers on one line. No string can match, since none holds a line break.
    return re.sub(r"\[\n[-+\de.,\s]+\]", lambda match: "".join(match[0].split()).replace(",", ", "), text) + "\n"


def read(path: Path) -> FaceModel:
    return parse(path, read_text(path, MAX_FILE_BYTES))


def parse(source: Path | str, text: str) -> FaceModel:
    stored = parse_json(source, text, CURE)
    try:
        _require(stored["format"] == FORMAT_NAME)
        if stored["version"] > VERSION:
            raise ArtirigError(source, "it is from a newer Artirig", "Update Artirig")
        layout = _parse_layout(stored)
        mean = _parse_array(stored["mean"], layout.rest.shape)
        results = {kind: _parse_result(stored["models"][kind], mean, KINDS[kind][1]) for kind in KINDS}
        notes = tuple(Note(note["kind"], str(note["text"])) for note in stored["notes"])
        _require(results[stored["rigged"]].model.moving)
        return FaceModel(layout, results, stored["rigged"], int(stored["frames"]), notes)
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError) as error:
        cause = "it is no face model, or a value in it is missing or out of range"
        raise ArtirigError(source, cause, CURE) from error


def _require(condition: object) -> None:
    if not condition:
        raise ValueError


def _parse_array(values: Any, shape: tuple[int, ...]) -> Array:
    array = np.array(values, float)
    _require(array.shape == shape and (np.abs(array) < 1e12).all())
    return array


def _parse_layout(stored: dict[str, Any]) -> MarkerLayout:
    markers, channels = list(stored["markers"]), dict(stored["channels"])
    sites = {site: [markers.index(name) for name in names] for site, names in stored["sites"].items()}
    references = [markers.index(name) for name in stored["references"]]
    rotation, shift = _parse_array(stored["rotation"], (3, 3)), _parse_array(stored["shift"], (3,))
    _require(all(isinstance(name, str) for name in markers) and len(set(markers)) == len(markers))
    _require(all(sites.values()) and set(channels.values()) <= set(ROLES) and len(references) not in (1, 2))
    _require(np.allclose(rotation @ rotation.T, np.eye(3), atol=1e-3))
    return MarkerLayout(
        markers, _parse_array(stored["rest"], (len(markers), 3)), sites, references, rotation, shift, channels
    )


def _parse_result(stored: dict[str, Any], mean: Array, degree: int) -> ModelEvaluation:
    components = []
    for entry in stored["components"]:
        guide = None if entry["guide"] is None else Guide(entry["name"], _parse_array(entry["guide"], mean.shape))
        direction, terms = (
            _parse_array(entry["direction"], mean.shape),
            _parse_array(entry["terms"], (degree + 1, *mean.shape)),
        )
        minimum, maximum, low, high = _parse_array([*entry["limits"], entry["low"], entry["high"]], (4,)).tolist()
        _require(is_valid_name(entry["name"]) and minimum <= low <= 0 <= high <= maximum)
        components.append(Component(entry["name"], guide, direction, terms, low, high, (minimum, maximum)))
    _require(0 < len(components) == len({component.name for component in components}))
    training, held_out = (
        {name: _parse_array(measures[name], (len(components),)).tolist() for name in MEASURES}
        for measures in (stored, stored["held_out"])
    )
    return ModelEvaluation(ComponentModel(mean, tuple(components)), training, held_out)
