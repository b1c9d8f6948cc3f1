"""A speaker as a file: anatomy, registration, attachments and modes."""

from dataclasses import asdict, dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import ArtirigError
from ...core.mesh import Anatomy, Mesh, Outline
from ...core.overlay import Overlay
from ...core.recording import Array, Note
from ...core.solid import Solid
from ...formats.files import stamp
from ...formats.stored import archive
from ...solvers.anatomy.speaker import Handle, Linear, Speaker
from ...solvers.layout.session import Sitting

KIND, VERSION = "Artirig speaker", 1


@dataclass(frozen=True, eq=False)
class Saved:
    """`shapes` and `stiffness` are the modes of the speaker's solid at that Poisson's ratio; `settings` are those that
    it was made with, for the record."""

    speaker: Speaker
    sitting: Sitting
    anchors: dict[str, Array]
    poisson: float
    shapes: Array
    stiffness: Array
    settings: dict[str, Any]


def write(path: Path, saved: Saved) -> None:
    contents = asdict(saved)
    for mesh in contents["speaker"]["anatomy"]["meshes"].values():
        mesh["tissues"] = mesh["tissues"].astype(str)
    archive.write(path, KIND, VERSION, contents | {"shapes": saved.shapes.astype(np.float32)})


def read(path: Path) -> Saved:
    """A corpus asks for the same one again and again, so the last is kept while its file stays the same."""
    return _read(path, stamp(path))


@lru_cache(1)
def _read(path: Path, _: object) -> Saved:
    contents = archive.read(path, KIND, VERSION)
    try:
        speaker = _speaker(contents["speaker"])
        anchors, count = contents["anchors"], len(speaker.anatomy.meshes["Tongue"].vertices)
        shapes, stiffness = contents["shapes"].astype(float), contents["stiffness"]
        _require(speaker.solid is not None and shapes.shape == (len(stiffness), *speaker.solid.nodes.shape))
        _require(all(anchors[name].shape == (count,) for name in ("jaw", "hyoid")) and np.isfinite(shapes).all())
        return Saved(
            speaker,
            Sitting(**contents["sitting"]),
            anchors,
            contents["poisson"],
            shapes,
            stiffness,
            contents["settings"],
        )
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise ArtirigError(
            path, "parts of the speaker are missing or do not match", "Save the speaker again"
        ) from error


def _require(holds: Any) -> None:
    if not holds:
        raise ValueError


def _speaker(stored: dict[str, Any]) -> Speaker:
    meshes = {name: _mesh(mesh) for name, mesh in stored["anatomy"]["meshes"].items()}
    _require(meshes.keys() >= {"Tongue", "Palate", "Maxilla", "Mandible", "Lips"})
    handles = {
        name: Handle(**each | {"follows": Linear(**each["follows"])}) for name, each in stored["handles"].items()
    }
    parts = {
        "anatomy": Anatomy(meshes, stored["anatomy"]["landmarks"]),
        "handles": handles,
        "notes": tuple(Note(**note) for note in stored["notes"]),
        "solid": Solid(**stored["solid"]),
        "overlay": stored["overlay"] and Overlay(**stored["overlay"]),
    }
    return Speaker(**stored | parts)


def _mesh(stored: dict[str, Any]) -> Mesh:
    """Blender trusts the numbers that it is given, so they are checked here."""
    mesh = Mesh(
        **stored
        | {
            "tissues": stored["tissues"].astype(object),
            "outlines": tuple(Outline(**each) for each in stored["outlines"]),
        }
    )
    count = len(mesh.vertices)
    _require(mesh.vertices.shape == (count, 3) and np.isfinite(mesh.vertices).all())
    _require(
        mesh.faces.shape == (len(mesh.tissues), 4) and ((mesh.faces >= (0, 0, 0, -1)) & (mesh.faces < count)).all()
    )
    _require(all(values.shape == (count,) for values in (*mesh.weights.values(), *mesh.fields.values())))
    return mesh
