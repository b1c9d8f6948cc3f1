"""The steps from a recording to a mouth in the open Blender file. Operators, commands and scripts all use these."""

import copy
import json
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import bpy

from ...core.errors import ArtirigError
from ...core.phonetics.labels import SYLLABLES
from ...core.progress import Work, finish
from ...core.recording import Note, Recording
from ...formats.outputs import replacing
from ...scene.blender import versions
from ...scene.blender.keys import Clock
from ...scene.mouth import coils, colours
from ...scene.mouth.objects import Mouth
from ...scene.timing import timeline
from ...scene.viewport import arrangement
from ...solvers.preprocess.cleaning import start_at_zero
from ..recording import presets
from ..recording.reading import as_recording, read
from ..settings import BUILDING_GROUPS, RENDER_GROUPS, Settings

if TYPE_CHECKING:
    from .speakers import Carryover

OVERLAY_SUFFIX = "-overlay.svg"


def import_recording(recording: Recording | Path | str, settings: Settings | None = None) -> Any:
    """Adds a recording's coils, sound and markers to the current scene, and returns the Coils armature."""
    settings = settings or Settings()
    recording = as_recording(recording, settings)
    scene = bpy.context.scene
    mouth = Mouth.new(scene, recording.source.stem)
    put_recording(mouth, recording, settings, Clock.of(scene))
    timeline.extend_frame_range(mouth, scene)
    return mouth.coils


def put_recording(
    mouth: Mouth, recording: Recording, settings: Settings, clock: Clock, with_markers: bool = True
) -> None:
    """Keys the recording's coils, and puts its sound and markers on the timeline."""
    scene, recording = bpy.context.scene, start_at_zero(recording)
    if recording.audio and not versions.HAS_AUDIO:
        text = "This build of Blender has no audio, so the sound was left out. Use bpy 4.5 or later."
        recording = replace(recording, audio=None).noting("warning", text)
    coils.put_recording(mouth, recording, clock)
    timeline.put_sound(mouth, scene, recording.audio, recording.source.stem)
    if with_markers:
        timeline.put_label_markers(mouth, scene)
    mouth.store("settings", presets.apply_preset(settings).stored())


def read_again(mouth: Mouth, settings: Settings) -> None:
    """Replaces the coils from their file, and builds the mouth again if there is one."""
    mouth.check_version()
    recording = read(mouth.source, settings)
    carryover = None
    if "Rig" in mouth.parts:
        from .speakers import Carryover, fitting

        carryover = Carryover()
        finish(fitting(start_at_zero(recording), settings, carryover))  # refuses before anything is lost
    timeline.keep_in_step(mouth, bpy.context.scene)
    duration = coils.duration(mouth)
    put_recording(mouth, recording, settings, mouth.clock)
    if coils.duration(mouth) > duration:
        timeline.extend_frame_range(mouth, bpy.context.scene)
    if carryover:  # the speaker is fitted to the coils as they are keyed, like that of any other build
        finish(building(mouth, settings, carryover))


def mouth_of(obj: Any) -> Mouth:
    """Returns the mouth that an object is part of. Raises ArtirigError if there is none."""
    mouth = Mouth.of(obj)
    if mouth is None:
        raise ArtirigError(
            getattr(obj, "name", "None"), "it is no part of a mouth", "Pass what import_recording returned"
        )
    mouth.check_version()
    return mouth


def current_mouth(context: Any) -> Mouth | None:
    """Returns the mouth that the active object is part of, or else the scene's only one, or its first that shows."""
    if mouth := Mouth.of(context.view_layer.objects.active):
        return mouth
    mouths = Mouth.all_in(context.scene)
    shown = (mouth for mouth in mouths if len(mouths) == 1 or arrangement.is_shown(mouth, context.view_layer))
    return next(shown, None)


def settings_of(mouth: Mouth) -> Settings:
    """Returns the settings that the mouth was read and built with."""
    mouth.check_version()
    return Settings(**mouth.fetch("settings"))


def settings_for_speech(settings: Settings, with_text: bool) -> Settings:
    """Returns the settings that apply to virtual coils.

    These are in the head frame already, so the settings for reading a recording are dropped.
    """
    kept = Settings(registered=True)
    for group in ("text", "speech", "cues", "models", "labels", "output", *RENDER_GROUPS, *BUILDING_GROUPS):
        kept = kept.with_group(group, settings)
    return replace(kept, bind=None, text=kept.text if with_text else None)


def settings_for_folder(mouth: Mouth) -> Settings:
    """Returns the mouth's settings without those that hold for its one file alone, for reading the files beside it."""
    return replace(settings_of(mouth), audio=None, labels=None, text=None)


def add_warnings(mouth: Mouth, warnings: list[str]) -> None:
    """Adds new warnings to the mouth's stored recording and to its report."""
    stored, report = mouth.fetch("recording"), mouth.fetch("report")
    new = [text for text in warnings if text not in {note["text"] for note in stored["notes"]}]
    mouth.store("recording", stored | {"notes": stored["notes"] + [asdict(Note("warning", text)) for text in new]})
    if report:
        mouth.store("report", report | {"warnings": report["warnings"] + new})


def report_of(mouth: Mouth) -> dict[str, Any]:
    return dict(copy.deepcopy(mouth.fetch("report")))


def build_mouth(obj: Any, settings: Settings | None = None) -> dict[str, Any]:
    """Fits, rigs and measures the mouth of an imported recording, and returns the report.

    `obj` is the Coils armature or any part of its mouth. Building again keeps what was done to the controls.
    """
    mouth = mouth_of(obj)
    finish(building(mouth, settings or settings_of(mouth)))
    return report_of(mouth)


def building(mouth: Mouth, settings: Settings, carryover: "Carryover | None" = None) -> Work[None]:
    """Builds the mouth. Of `settings`, only those count that do not need the file to be read again."""
    from . import construction  # here, so that enabling the add-on does not wait for SciPy

    merged = settings_of(mouth)
    for group in BUILDING_GROUPS:
        merged = merged.with_group(group, settings)
    yield from construction.building(mouth, merged, carryover)


def inputs_of(mouth: Mouth) -> list[Path]:
    """Returns the files that the mouth was made from, which no output may replace."""
    return [mouth.source, *map(Path, mouth.fetch("recording")["inputs"]), *settings_of(mouth).files()]


def recording_of(mouth: Mouth) -> Recording:
    """Returns the recording as it is keyed, with its sound, and with the syllable markers as a tier."""
    recording, marked = coils.get_recording(mouth), timeline.read_syllables(mouth, bpy.context.scene)
    labels = [label for label in recording.labels if not (marked and label.tier == SYLLABLES)]
    return replace(recording, audio=timeline.sound_of(mouth), labels=(*labels, *marked))


def saving_speaker(mouth: Mouth, path: Path) -> Work[None]:
    from . import construction

    yield from construction.saving_speaker(mouth, path, settings_of(mouth))


def save_overlay(mouth: Mouth, path: Path) -> None:
    with replacing(path, inputs_of(mouth)) as scratch:
        scratch.write_text(mouth.fetch("overlay"), "utf-8")


def show_colour(obj: Any, colour: str) -> None:
    """Paints a built mouth's tongue with one of its colour attributes, or with "none"."""
    mouth = require_built(mouth_of(obj))
    settings = replace(settings_of(mouth), colour=colour)
    if not (available := colours.available_maps(mouth)) or colour not in ("none", *available):
        lacking = colour.replace("_", " ") if available else "colours"
        raise ArtirigError(mouth.coils.name, f"its tongue has no {lacking}", "Build it again")
    colours.show(mouth, None if colour == "none" else colour)
    mouth.store("settings", settings.stored())


def require_built(mouth: Mouth) -> Mouth:
    if not mouth.is_built:
        raise ArtirigError(mouth.coils.name, "its mouth is not built", "Build it first")
    return mouth


def write_report(mouth: Mouth, path: Path) -> None:
    path.write_text(json.dumps(mouth.fetch("report"), indent=2) + "\n", "utf-8")
