"""Takes to finished files. Where they include a .blend, they start from an empty Blender file."""

from collections.abc import Callable, Iterable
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
from ..recording.reading import listed
from ..settings import Settings, object_name
from ..speech.synthesis import synthesise
from . import fitting, model_file, plots, rigging
from .takes import reading


def write_model(output: Callable[[str], Path], model: FaceModel, takes: list[Take]) -> None:
    """`output` gives the scratch file for an ending."""
    output(".json").write_text(model_file.text_of(model), "utf-8")
    for name, figure in (("comparison", plots.comparison(model)), ("poses", plots.poses(model))):
        output(f"-{name}.svg").write_text(svg.of_figure(figure), "utf-8")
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


def _staged(model: FaceModel, takes: list[Take], files: list[Path], settings: Settings) -> tuple[Face, list[str]]:
    if object_name(settings.face_mesh):
        raise ArtirigError("--face-mesh", "an object would be lost with the open file", "Name a file instead")
    scene = stage.empty_scene(settings.fps)
    face, warnings = rigging.add_face(model, takes, files, settings.face_mesh)
    rig.present(scene, face)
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
    model, data = finish(fitting.learning(listed(takes), settings), progress)
    warnings, report = _staged(model, data.takes, data.files, settings)[1], model_file.summary(model)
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
    settings, face, sources = settings or Settings(), model_file.read(Path(model)), listed(takes)
    if not (sources or phones or settings.text):
        raise ArtirigError(model, "there is nothing to drive it", "Give takes, a file of phones or a text")
    found, inputs, warnings, voice = [], [Path(model), *settings.files()], [], None
    if sources:
        data = finish(reading(sources, settings, face.layout), progress)
        found, inputs, warnings = data.takes, inputs + data.files, fitting.doubts(face, data)
    errors = [{"take": take.name, "marker_error_mm": fitting.marker_error(face, take)} for take in found]
    if phones or settings.text:
        voice = synthesise(phones, settings)
        found, inputs = [fitting.spoken(face, voice), *found], [*inputs, *voice.inputs]
        warnings += [note.text for note in voice.notes if note.kind == "warning"]
    staged, more = _staged(face, found, inputs, settings)
    if voice:
        rig.put_sound(staged, voice.audio, found[0].name)
    with replacing_all(Path(folder), "takes", inputs) as output:
        _write_sliders(output("-sliders.csv"), face, found)
        save_copy(output(".blend"))
    return {"takes": errors, "warnings": warnings + more}
