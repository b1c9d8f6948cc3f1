"""A face model in the open Blender file. Operators, commands and scripts all use these."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...core.errors import ArtirigError
from ...core.progress import Progress, Work, finish
from ...core.recording import Recording
from ...scene.face import rig
from ...scene.face.objects import Face
from ...scene.timing import retiming
from ...solvers.face.components import Guide
from ...solvers.face.marker_mesh import triangulate_markers
from ...solvers.face.model import FaceModel, Take
from ..recording.reading import expand_sources
from ..settings import Settings
from . import fitting, guides, model_file, skinning

SWEEP_S, SWEEP_KEY_RATE_HZ = 2.0, 20
SELECTED_TRAVEL_FRACTION = 0.7  # a sweep selects the markers that move this much of the furthest travel


def model_of(face: Face) -> FaceModel:
    face.check_version()
    return model_file.parse(face.root.name, face.stored["model"])


def add_face(model: FaceModel, takes: list[Take], files: list[Path], mesh: Path | str | None) -> tuple[Face, list[str]]:
    """Adds a rigged face, named after its first file, and returns it with any warnings.

    A bad mesh is refused before anything is added.
    """
    skin = skinning.bind_mesh(mesh, model.layout) if mesh else None
    face = Face.new(bpy.context.scene, files[0].stem)
    rig.put_markers(face, model.layout, *triangulate_markers(model.layout))
    if skin:
        skinning.add_skin(face, skin)
    _put_model(face, model)
    add_takes(face, model, takes, files)
    return face, skin.warnings if skin else []


def _put_model(face: Face, model: FaceModel) -> None:
    rig.put_sliders(face, model.model)
    rig.put_shape_keys(face, model.model, model.layout.rest)
    face.stored["model"] = model_file.to_json(model)


def _key_take(face: Face, model: FaceModel, number: int, take: Take) -> Any:
    holder = face.stored["takes"][str(number)]
    return rig.put_action(face, holder, take.name, model.model, take.times, model.model.encode(take.points))


def add_takes(face: Face, model: FaceModel, takes: list[Take], files: list[Path]) -> None:
    """Makes an action of each take, and plays the first of them."""
    actions = []
    face.add_files(files)
    for number, take in enumerate(takes, len(face.stored["takes"])):
        face.add_take(take)
        actions.append(_key_take(face, model, number, take))
    if actions:
        rig.activate_action(face, actions[0])


def add_mesh(face: Face, mesh: Path | str) -> list[str]:
    """Skins a mesh to the face's markers, and returns any warnings."""
    model = model_of(face)
    skin = skinning.bind_mesh(mesh, model.layout)
    skinning.add_skin(face, skin)
    rig.put_shape_keys(face, model.model, model.layout.rest)
    return skin.warnings


def refitting(face: Face, chosen: Sequence[Guide], count: int, rigged: str) -> Work[None]:
    """Fits the models again with other guides, and replaces the sliders, their shape keys and the takes' actions."""
    old, takes = model_of(face), face.takes()
    model = yield from fitting.fitting(old.layout, takes, chosen, count, rigged, old.notes)
    retiming.retime(bpy.context.scene)
    _put_model(face, model)
    actions = [_key_take(face, model, number, take) for number, take in enumerate(takes)]
    if sweep := face.stored.pop("action", None):
        bpy.data.actions.remove(sweep)
    rig.activate_action(face, face.root.animation_data.action or actions[0])


def sweeping(face: Face) -> Work[None]:
    """Shows what is left to guide, as the first half of the interactive loop in Fagel (2008).

    The first principal component of the guides' residual swings between its extremes, and the markers that it moves
    furthest are selected.
    """
    model = model_of(face)
    number = len(model.guides)
    if model.rigged != model.guided or number == len(model.model.components):
        yield from refitting(face, model.guides, max(number + 1, len(model.model.components)), model.guided)
        model = model_of(face)
    component = model.model.components[number]
    if not component.moves:
        raise ArtirigError(face.root.name, "the guides leave no motion", "Remove a guide, or stop here")
    retiming.retime(bpy.context.scene)
    seconds = max(SWEEP_S, rig.scene_seconds())
    times = np.linspace(0, seconds, round(seconds * SWEEP_KEY_RATE_HZ) + 1)
    swing = np.sin(2 * np.pi * times / seconds * round(seconds / SWEEP_S))
    sliders = np.zeros((len(times), len(model.model.components)))
    sliders[:, number] = swing * np.where(swing > 0, component.high, -component.low)
    rig.activate_action(face, rig.put_action(face, face.stored, "Sweep", model.model, times, sliders))
    travel = np.linalg.norm(np.diff(component.at(np.array([component.low, component.high])), axis=0)[0], axis=1)
    rig.select_markers(face, travel >= SELECTED_TRAVEL_FRACTION * travel.max())


def guiding(face: Face, name: str, markers: list[int], axes: str) -> Work[None]:
    """Adds a guide, as the second half of that loop: the next component is found on these markers alone."""
    model = model_of(face)
    chosen = [*model.guides, guides.make_guide(name, markers, axes, len(model.layout.markers), model.guides)]
    yield from refitting(face, chosen, max(len(chosen), len(model.model.components)), model.guided)
    if name not in face.model["sliders"]:
        raise ArtirigError(name, "the earlier guides leave no motion on these markers and axes", "Choose others")


def import_face(
    takes: Iterable[Recording | Path | str], settings: Settings | None = None, progress: Progress | None = None
) -> Any:
    """Fits the four models to the takes (or folders of them) and adds the rigged one to the current scene.

    Returns the empty whose custom properties are the sliders.
    """
    settings = settings or Settings()
    model, data = finish(fitting.learning(expand_sources(takes), settings), progress)
    return add_face(model, data.takes, data.files, settings.face_mesh)[0].root
