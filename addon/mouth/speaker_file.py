"""A speaker as a file: anatomy, registration, attachments and modes."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.errors import ArtirigError
from ...core.mesh import Anatomy, Mesh, Outline
from ...core.overlay import FitSection, Overlay
from ...core.recording import Array, Note
from ...core.solid import TetMesh
from ...formats.stored import archive
from ...formats.stored import speaker as container
from ...solvers.anatomy.speaker import Handle, LinearCombination, Speaker
from ...solvers.layout.session import RecordingSession

if TYPE_CHECKING:
    from ...solvers.fem.modal_model import ModalModel


@dataclass(frozen=True, eq=False)
class SavedSpeaker:
    """The contents of a speaker file. `settings` are those that it was made with, and are kept only for the record."""

    speaker: Speaker
    session: RecordingSession
    anchors: dict[str, Array]
    model: "ModalModel"
    settings: dict[str, Any]


def write(path: Path, saved: SavedSpeaker) -> None:
    contents = {
        "speaker": to_plain(replace(saved.speaker, solid=saved.model.solid)),
        "sitting": asdict(saved.session),
        "anchors": saved.anchors,
        "poisson": saved.model.poisson,
        "shapes": saved.model.modes.shapes.astype(np.float32),
        "stiffness": saved.model.modes.stiffness,
        "settings": saved.settings,
    }
    container.write(path, contents)


def read(path: Path) -> SavedSpeaker:
    contents = container.read(path)
    try:
        speaker, anchors = from_plain(contents["speaker"]), contents["anchors"]
        mesh, shapes, stiffness = speaker.anatomy.meshes["Tongue"], contents["shapes"], contents["stiffness"]
        if speaker.solid is None or shapes.shape != (len(stiffness), *speaker.solid.nodes.shape):
            raise ValueError
        _require(all(anchors[name].shape == (len(mesh.vertices),) for name in ("jaw", "hyoid")))
        _require(np.isfinite(shapes).all())
        model = _modal_model(mesh, speaker.solid, contents["poisson"], shapes.astype(float), stiffness)
        return SavedSpeaker(speaker, RecordingSession(**contents["sitting"]), anchors, model, contents["settings"])
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise ArtirigError(path, *container.DAMAGED) from error


def model_to_bytes(model: "ModalModel") -> bytes:
    return archive.to_bytes({"solid": asdict(model.solid), "poisson": model.poisson, "modes": asdict(model.modes)})


def model_from_bytes(mesh: Mesh, data: bytes) -> "ModalModel":
    stored = archive.from_bytes(data)
    return _modal_model(mesh, TetMesh(**stored["solid"]), stored["poisson"], **stored["modes"])


def _modal_model(mesh: Mesh, solid: TetMesh, poisson: float, shapes: Array, stiffness: Array) -> "ModalModel":
    from ...solvers.fem.elasticity import Modes
    from ...solvers.fem.modal_model import ModalModel

    return ModalModel(mesh, solid, poisson, Modes(shapes, stiffness))


def to_plain(speaker: Speaker) -> dict[str, Any]:
    """Returns the speaker as dictionaries, lists and arrays.

    The dataclasses' field names are thus part of the format.
    """
    meshes = {name: replace(mesh, tissues=mesh.tissues.astype(str)) for name, mesh in speaker.anatomy.meshes.items()}
    return asdict(replace(speaker, anatomy=replace(speaker.anatomy, meshes=meshes)))


def _require(condition: Any) -> None:
    if not condition:
        raise ValueError


def from_plain(stored: dict[str, Any]) -> Speaker:
    """Undoes `to_plain`. Damaged data raises a built-in error such as KeyError or ValueError."""
    meshes = {name: _mesh_from_plain(mesh) for name, mesh in stored["anatomy"]["meshes"].items()}
    _require(meshes.keys() >= {"Tongue", "Palate", "Maxilla", "Mandible", "Lips"})
    handles = {
        name: Handle(**handle | {"follows": LinearCombination(**handle["follows"])})
        for name, handle in stored["handles"].items()
    }
    parts = {
        "anatomy": Anatomy(meshes, stored["anatomy"]["landmarks"]),
        "handles": handles,
        "notes": tuple(Note(**note) for note in stored["notes"]),
        "solid": stored["solid"] and TetMesh(**stored["solid"]),
        "overlay": stored["overlay"] and _overlay_from_plain(stored["overlay"]),
    }
    return Speaker(**stored | parts)


def _overlay_from_plain(stored: dict[str, Any]) -> Overlay:
    return Overlay(**stored | {"sections": tuple(FitSection(**section) for section in stored.get("sections", ()))})


def _mesh_from_plain(stored: dict[str, Any]) -> Mesh:
    """Blender trusts the numbers that it is given, so they are checked here."""
    mesh = Mesh(
        **stored
        | {
            "tissues": stored["tissues"].astype(object),
            "outlines": tuple(Outline(**outline) for outline in stored["outlines"]),
        }
    )
    count = len(mesh.vertices)
    _require(mesh.vertices.shape == (count, 3) and np.isfinite(mesh.vertices).all())
    _require(
        mesh.faces.shape == (len(mesh.tissues), 4) and ((mesh.faces >= (0, 0, 0, -1)) & (mesh.faces < count)).all()
    )
    _require(all(values.shape == (count,) for values in (*mesh.weights.values(), *mesh.fields.values())))
    return mesh
