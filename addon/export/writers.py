"""Writing a built mouth for other 3-D programs, alone or with further recordings of its speaker as clips."""

import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...core.errors import ArtirigError
from ...core.progress import Progress, Work, finish
from ...core.recording import Recording
from ...formats.outputs import replacing_all
from ...scene.export import assets, exporters
from ...scene.export.staging import staging
from ...scene.mouth import stage
from ...scene.mouth.objects import Mouth
from ..mouth import operations, speakers
from ..recording.reading import as_recording, expand_sources
from ..settings import Settings
from .clips import AssetBuilder

CLIP_ENDINGS = (".glb", ".fbx")  # of the formats that hold several clips
SPEAKER_FILE = "speaker.artirig"


def export_mouth(obj: Any, *paths: Path | str, recordings: Iterable[Recording | Path | str] = ()) -> dict[str, Any]:
    """Writes a built mouth to each path, as .glb, .fbx, .abc, .usd or .usdz.

    Any `recordings` of the same speaker, or folders of them, become further clips on the same meshes. Returns the
    tongue's statistics, the clips' names and any warnings.
    """
    return dict(finish(saving(operations.mouth_of(obj), [Path(path) for path in paths], list(recordings))))


def export_recordings(
    recordings: Iterable[Recording | Path | str],
    path: Path | str,
    settings: Settings | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Fits one speaker to the recordings, or folders of them, and writes one file with a clip for each.

    It replaces the open Blender file, so it is for headless use. It returns what `export_mouth` does.
    """
    settings, sources = settings or Settings(), expand_sources(recordings)
    if not sources:
        raise ArtirigError(path, "there is no recording to put into it", "Name at least one")
    _check_paths([Path(path)], len(sources) > 1)
    with tempfile.TemporaryDirectory() as folder:
        warnings = []
        if len(sources) > 1 and not settings.speaker:
            warnings = speakers.save_speaker(speaker := Path(folder, SPEAKER_FILE), sources, settings, progress)
            settings = _with_speaker(settings, speaker)
        recording = as_recording(sources[0], settings)
        stage.empty_scene(settings.fps)
        mouth = Mouth(operations.import_recording(recording, settings))
        finish(operations.building(mouth, settings), progress)
        statistics = finish(saving(mouth, [Path(path)], sources[1:]), progress)
    return dict(
        statistics, warnings=list(dict.fromkeys(warnings + mouth.fetch("report")["warnings"] + statistics["warnings"]))
    )


def _check_paths(paths: list[Path], has_clips: bool) -> None:
    for path in paths:
        if path.suffix.lower() not in exporters.WRITERS:
            raise ArtirigError(path, "its ending names no 3-D format", f"End it in {', '.join(exporters.WRITERS)}")
        if has_clips and path.suffix.lower() not in CLIP_ENDINGS:
            raise ArtirigError(path, "its format holds only one clip", f"End it in {' or '.join(CLIP_ENDINGS)}")
        exporters.check_available(path)


def saving(mouth: Mouth, paths: list[Path], recordings: Sequence[Recording | Path | str] = ()) -> Work[dict[str, Any]]:
    """Writes all of the files, or none if one fails."""
    others = [
        each
        for each in expand_sources(recordings)
        if not isinstance(each, Path) or each.resolve() != mouth.source.resolve()
    ]
    if recordings and not others:
        raise ArtirigError(paths[0], "no further recording was found for it", "Name some, or a folder that has them")
    _check_paths(paths or [Path(mouth.source.stem)], bool(others))
    inputs = [
        *operations.inputs_of(operations.require_built(mouth)),
        *(each for each in others if isinstance(each, Path)),
    ]
    with replacing_all(paths[0].parent, inputs=inputs) as outputs:
        drafts = [outputs.draft_path(path) for path in paths]
        outputs.preview()  # refuses before the long work
        return (yield from exporting(mouth, drafts, others))


def exporting(mouth: Mouth, paths: list[Path], others: Sequence[Recording | Path] = ()) -> Work[dict[str, Any]]:
    """Writes straight to the paths, which the caller has made scratch files."""
    _check_paths(paths, bool(others))
    builder = AssetBuilder(mouth, is_shared=bool(others))
    yield from builder.adding_clip(mouth)
    warnings = (yield from _adding_clips(builder, mouth, others)) if others else []
    asset, statistics = yield from builder.finishing()
    yield "Unwrapping", 0.0
    asset = assets.with_uvs(asset)
    for number, path in enumerate(paths):
        yield "Writing the exports", number / len(paths)
        exporters.write(path, asset)
    yield "Writing the exports", 1.0
    return statistics | {"warnings": warnings + statistics["warnings"]}


def _with_speaker(settings: Settings, path: Path) -> Settings:
    """Returns the settings with a speaker file in place of all that it holds."""
    return replace(settings.with_group("anatomy", Settings()), bind=None, speaker=path)


def _adding_clips(builder: AssetBuilder, mouth: Mouth, sources: Sequence[Recording | Path]) -> Work[list[str]]:
    """Builds each recording with the mouth's speaker and settings in a scene of its own, and returns their warnings."""
    settings, carryover, warnings = operations.settings_for_folder(mouth), speakers.Carryover(), []
    with tempfile.TemporaryDirectory() as folder:
        if not (settings.speaker and Path(settings.speaker).is_file()):
            yield from operations.saving_speaker(mouth, speaker := Path(folder, SPEAKER_FILE))
            settings = _with_speaker(settings, speaker)
        for number, source in enumerate(sources):
            yield "Adding clips", number / len(sources)
            recording = replace(as_recording(source, settings), audio=None)
            with staging() as temporary:
                stage.set_frame_rate(temporary.scene, mouth.clock.fps)
                other = Mouth(operations.import_recording(recording, settings))
                finish(operations.building(other, settings, carryover))
                finish(builder.adding_clip(other))
                warnings += [f"{recording.source.name}: {text}" for text in other.fetch("report")["warnings"]]
    return warnings
