"""Turning takes into finished files. Where those include a .blend, it starts from an empty Blender file."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...core.errors import ArtirigError
from ...core.progress import Progress, finish
from ...core.recording import Recording
from ...figures import svg
from ...formats import results
from ...formats.outputs import replacing_all
from ...scene.blender import fonts
from ...scene.blender.files import save_copy
from ...scene.face import rig
from ...scene.face.objects import Face
from ...scene.mouth import stage
from ...solvers.face.model import FaceModel, Take
from ..recording.reading import expand_sources
from ..settings import Settings, object_name
from ..speech.synthesis import synthesise
from . import fitting, model_file, plots, rigging
from .takes import reading


def write_model(output: Callable[[str], Path], model: FaceModel, takes: list[Take]) -> None:
    """Writes the model's JSON, its two plots and the sliders' values. `output` gives the scratch file for a suffix."""
    output(".json").write_text(model_file.to_json(model), "utf-8")
    for name, figure in (("comparison", plots.draw_comparison(model)), ("poses", plots.draw_extreme_poses(model))):
        output(f"-{name}.svg").write_text(svg.render_figure(figure), "utf-8")
        fonts.write_png(figure, output(f"-{name}.png"))
    _write_sliders(output("-sliders.csv"), model, takes)


def _write_sliders(path: Path, face: FaceModel, takes: list[Take]) -> None:
    names = [component.name for component in face.model.moving]
    rows = (
        [take.name, time, *sliders[: len(names)]]
        for take in takes
        for time, sliders in zip(take.times.tolist(), face.model.encode(take.points).tolist(), strict=True)
    )
    results.write_table(path, ["take", "time", *names], rows)


def _build_scene(model: FaceModel, takes: list[Take], files: list[Path], settings: Settings) -> tuple[Face, list[str]]:
    if object_name(settings.face_mesh):
        raise ArtirigError("--face-mesh", "an object would be lost with the open file", "Name a file instead")
    scene = stage.empty_scene(settings.fps)
    face, warnings = rigging.add_face(model, takes, files, settings.face_mesh)
    rig.set_up_scene(scene, face)
    return face, warnings


def face_model(
    takes: Iterable[Recording | Path | str],
    folder: Path | str,
    settings: Settings | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Fits the four models to the takes (or folders of them). Writes FOLDER/model.json, model.blend, two plots and
    the sliders' values, all or none, and returns model.json without its geometry.

    It replaces the open Blender file, so it is for headless use.
    """
    settings = settings or Settings()
    model, data = finish(fitting.learning(expand_sources(takes), settings), progress)
    warnings, report = _build_scene(model, data.takes, data.files, settings)[1], model_file.summary(model)
    with replacing_all(Path(folder), "model", data.files) as output:
        write_model(output, model, data.takes)
        save_copy(output(".blend"))
    return report | {"warnings": report["warnings"] + warnings}


def animate_face(
    model: Path | str,
    takes: Iterable[Recording | Path | str],
    folder: Path | str,
    settings: Settings | None = None,
    progress: Progress | None = None,
    *,
    phones: Path | str | None = None,
) -> dict[str, Any]:
    """Drives a saved model's sliders by new takes, and by a file of `phones` or `settings.text`. Writes
    FOLDER/takes.blend and takes-sliders.csv, and returns each take's `marker_error_mm`, and `warnings`.

    It replaces the open Blender file, so it is for headless use.
    """
    settings, face, sources = settings or Settings(), model_file.read(Path(model)), expand_sources(takes)
    if not (sources or phones or settings.text):
        raise ArtirigError(model, "there is nothing to drive it", "Give takes, a file of phones or a text")
    driving_takes, inputs, warnings, voice = [], [Path(model), *settings.files()], [], None
    if sources:
        data = finish(reading(sources, replace(settings, text=None), face.layout), progress)
        driving_takes, inputs, warnings = data.takes, inputs + data.files, fitting.take_warnings(face, data)
    errors = [{"take": take.name, "marker_error_mm": fitting.marker_error(face, take)} for take in driving_takes]
    if phones or settings.text:
        voice = synthesise(phones, settings)
        driving_takes, inputs = [fitting.take_from_speech(face, voice), *driving_takes], [*inputs, *voice.inputs]
        warnings += [note.text for note in voice.notes if note.kind == "warning"]
    rigged_face, mesh_warnings = _build_scene(face, driving_takes, inputs, settings)
    if voice:
        rig.put_sound(rigged_face, voice.audio, driving_takes[0].name)
    with replacing_all(Path(folder), "takes", inputs) as output:
        _write_sliders(output("-sliders.csv"), face, driving_takes)
        save_copy(output(".blend"))
    return {"takes": errors, "warnings": warnings + mesh_warnings}
