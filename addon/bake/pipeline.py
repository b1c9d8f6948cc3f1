"""Baking one recording to finished files, starting from an empty Blender file."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy

from ...core.notices import listening
from ...core.phonetics.transcription import ALIGNED_TIERS
from ...core.progress import Progress, Work, finish
from ...core.recording import Recording
from ...formats.annotation import labels
from ...formats.audio import sound_file
from ...formats.ema import csv_table
from ...formats.files import modification_stamp
from ...formats.outputs import OutputSet, replacing_all
from ...scene.blender import collections, files
from ...scene.mouth import coils, stage
from ...scene.mouth.objects import Mouth
from ...scene.timing import timeline
from ...solvers.anatomy.tracks import usable_tracks
from ...solvers.preprocess.cleaning import start_at_zero
from ..mouth import operations, stored_speaker
from ..mouth.speakers import Carryover, KeptMouth
from ..recording.reading import as_recording
from ..settings import Settings
from ..speech import companion_outputs
from .outputs import endings, writing


def bake(
    recording: Recording | Path | str,
    folder: Path | str,
    settings: Settings | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Writes FOLDER/<stem>.blend, .json and whatever else the settings call for, all or none. Returns the report.

    It replaces the open Blender file, so it is for headless use. `progress` gets each step's name and fraction done.
    An earlier file that Artirig did not write, or that was changed since, is kept under a name that the report's
    warnings give.
    """
    settings = settings or Settings()
    recording = as_recording(recording, settings)
    return _run_with_notices(baking(recording, Path(folder), recording.source.stem, settings), progress)


def speak(
    phones: Path | str | None, folder: Path | str, settings: Settings | None = None, progress: Progress | None = None
) -> dict[str, Any]:
    """Bakes what `synthesise` makes, as `bake` does. Also writes FOLDER/<stem>.csv and the phones: for a sound or a
    file of phones as .TextGrid, and for a text as .lab, with its .wav.
    """
    from ..speech import lines, synthesis

    settings = settings or Settings()
    model, line = synthesis.model_of(settings), lines.read(Path(phones) if phones else None, settings)
    recording = synthesis.recording_of(line, model, settings)

    def speaking() -> Work[dict[str, Any]]:
        with replacing_all(Path(folder), recording.source.stem, recording.files) as output:
            csv_table.write(output(".csv", maker="speak"), recording)
            if not line.files and recording.audio:
                sound_file.write(output(".wav", maker="speak"), recording.audio)
                labels.write(output(".lab", maker="speak"), recording.labels)
            # A file of phones in this very folder is found beside the coils as it is.
            folders = {path.resolve().parent for path in line.files}
            is_new = line.is_aligned or (bool(folders) and Path(folder).resolve() not in folders)
            companion_outputs.add_to(output, recording, is_new, settings.cues)
            output.preview()  # refuses before the long work
            speech_settings = operations.settings_for_speech(settings, with_text=True)
            mouth = yield from _building(as_recording(recording, speech_settings), speech_settings)
            return (yield from _saving(mouth, speech_settings, output, Path(folder)))

    return _run_with_notices(speaking(), progress)


def segment(
    recording: Recording | Path | str,
    folder: Path | str,
    settings: Settings | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Bakes the elastic tongue, as `bake` does, and segments it. With `settings.syllables`, it writes those too."""
    from ..analysis import intervals, segmentation

    settings = replace(settings or Settings(), engine="fem")
    recording = start_at_zero(as_recording(recording, settings))
    usable_tracks(recording)
    syllables = intervals.syllables_of(recording, settings) if settings.syllables else []
    intervals.select_samples(recording, settings)  # refuses before the long work
    mouth = finish(_building(recording, settings), progress)
    timeline.put_syllable_markers(mouth, bpy.context.scene, syllables)
    finish(segmentation.segmenting(mouth, settings), progress)

    def saving() -> Work[dict[str, Any]]:
        with replacing_all(Path(folder), recording.source.stem, [*recording.files, *settings.files()]) as output:
            if syllables:
                paths = output(intervals.TEXTGRID_SUFFIX), output(intervals.GESTURES_SUFFIX)
                intervals.write_syllables(*paths, recording, syllables, settings.syllable_coil)
            return (yield from _saving(mouth, settings, output, Path(folder)))

    return _run_with_notices(saving(), progress)


def baking(
    recording: Recording, folder: Path, stem: str, settings: Settings, carryover: Carryover | None = None
) -> Work[dict[str, Any]]:
    """Does the work of `bake` in steps, for a batch, which chooses the outputs' `stem`."""
    carryover = carryover or Carryover()
    origin = settings.speaker and (settings, modification_stamp(Path(settings.speaker)))
    if not (carryover.kept and carryover.kept.origin == origin):
        carryover.kept = KeptMouth(origin) if origin else None
    try:
        mouth = yield from _building(start_at_zero(recording), settings, carryover)
        with replacing_all(folder, stem, [*recording.files, *settings.files()]) as output:
            companion_outputs.add_to(output, recording, recording.transcription is ALIGNED_TIERS, None)
            return (yield from _saving(mouth, settings, output, folder))
    except BaseException:
        carryover.kept = None  # It may be half built.
        raise


def _saving(mouth: Mouth, settings: Settings, output: OutputSet, folder: Path) -> Work[dict[str, Any]]:
    """Writes all outputs. The report says where any edited earlier files went, since their owner will look there."""
    for ending in reversed(endings(settings)):  # the .blend appears last, as a sign that the others are there
        output(ending)
    report = mouth.fetch("report")
    mouth.store("report", report | {"warnings": report["warnings"] + output.preview()})
    yield from writing(mouth, settings, output, folder)
    stored_speaker.drop_modes(mouth)
    files.save_copy(output(".blend"))
    return operations.report_of(mouth)


def _run_with_notices(work: Work[dict[str, Any]], progress: Progress | None) -> dict[str, Any]:
    """Runs the work, and adds its notices to the report's warnings unless they are there already."""
    notices: list[str] = []
    with listening(notices.append):
        report = dict(finish(work, progress))
    return report | {"warnings": report["warnings"] + [text for text in notices if text not in report["warnings"]]}


def _building(recording: Recording, settings: Settings, carryover: Carryover | None = None) -> Work[Mouth]:
    usable_tracks(recording)
    is_kept = bool(carryover and carryover.kept and carryover.kept.parts)
    mouth = _kept_mouth(recording, settings) if is_kept else _new_mouth(recording, settings)
    with collections.disabled(mouth.coils.users_collection[0]):
        yield from operations.building(mouth, settings, carryover=carryover)
    _set_up_playback(bpy.context.scene, mouth, recording.source.stem)
    return mouth


def _new_mouth(recording: Recording, settings: Settings) -> Mouth:
    stage.empty_scene(settings.fps)
    return Mouth(operations.import_recording(recording, settings))


def _kept_mouth(recording: Recording, settings: Settings) -> Mouth:
    """Returns the mouth that the last bake left in the open file, with this recording in place of that one."""
    scene: Any = bpy.context.scene
    (mouth,) = Mouth.all_in(scene)
    collection = mouth.coils.users_collection[0]
    # As long as the scene has the mouth's camera, Blender evaluates the whole mouth at each operator.
    collection.name, scene.world, scene.camera = recording.source.stem, None, None
    timeline.put_sound(mouth, scene, None, "")
    bpy.data.orphans_purge(do_recursive=True)
    with collections.disabled(collection):
        operations.put_recording(mouth, recording, settings, mouth.clock)
    return mouth


def _set_up_playback(scene: Any, mouth: Mouth, stem: str) -> None:
    """Sets the file up so that it plays and renders as it opens."""
    scene.frame_end = coils.last_frame(mouth)
    scene.sync_mode = "AUDIO_SYNC"
    stage.set_up_scene(scene, mouth, stem)
    scene.view_layers[0].objects.active = mouth.coils
    stage.look_in_all_views(mouth.coils)
