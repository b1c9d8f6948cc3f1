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
from ...solvers.preprocess.cleaning import from_zero
from ..recording import presets
from ..recording.reading import as_recording, read
from ..settings import BUILDING, PICTURES, Settings

if TYPE_CHECKING:
    from .speakers import Carryover, FittedSpeaker

OVERLAY = "-overlay.svg"


def import_recording(recording: Recording | Path | str, settings: Settings | None = None) -> Any:
    """Adds a recording's coils, sound and markers to the current scene, and returns the Coils armature."""
    settings = settings or Settings()
    recording = as_recording(recording, settings)
    scene = bpy.context.scene
    mouth = Mouth.new(scene, recording.source.stem)
    fill(mouth, recording, settings, Clock.of(scene))
    timeline.make_room(mouth, scene)
    return mouth.coils


def fill(mouth: Mouth, recording: Recording, settings: Settings, clock: Clock) -> None:
    scene, recording = bpy.context.scene, from_zero(recording)
    if recording.audio and not versions.HAS_AUDIO:
        text = "This build of Blender has no audio, so the sound was left out. Use bpy 4.5 or later."
        recording = replace(recording, audio=None).noting("warning", text)
    coils.put_recording(mouth, recording, clock)
    timeline.put_sound(mouth, scene, recording.audio, recording.source.stem)
    timeline.put_markers(mouth, scene)
    mouth.store("settings", presets.applied(settings).stored())


def read_again(mouth: Mouth, settings: Settings) -> None:
    """Replaces the coils from their file, and builds the mouth again if there is one."""
    mouth.check_version()
    recording = read(mouth.source, settings)
    fitted = None
    if "Rig" in mouth.parts:
        from .speakers import fitting

        fitted = finish(fitting(from_zero(recording), settings))  # refuses before anything is lost
    timeline.keep_in_step(mouth, bpy.context.scene)
    duration = coils.duration(mouth)
    fill(mouth, recording, settings, mouth.clock)
    if coils.duration(mouth) > duration:
        timeline.make_room(mouth, bpy.context.scene)
    if fitted:
        finish(building(mouth, settings, fitted))


def mouth_of(obj: Any) -> Mouth:
    mouth = Mouth.of(obj)
    if mouth is None:
        raise ArtirigError(
            getattr(obj, "name", "None"), "it is no part of a mouth", "Pass what import_recording returned"
        )
    mouth.check_version()
    return mouth


def current_mouth(context: Any) -> Mouth | None:
    """The mouth that the active object is part of, or the scene's only one."""
    if mouth := Mouth.of(context.view_layer.objects.active):
        return mouth
    mouths = Mouth.all_in(context.scene)
    return mouths[0] if len(mouths) == 1 else None


def settings_of(mouth: Mouth) -> Settings:
    mouth.check_version()
    return Settings(**mouth.fetch("settings"))


def for_speech(settings: Settings, with_text: bool) -> Settings:
    """Virtual coils are in the head frame already, and owe nothing to how another recording was read."""
    used = Settings(registered=True)
    for group in ("speech", "models", "labels", "output", *PICTURES, *BUILDING):
        used = used.with_group(group, settings)
    return replace(used, bind=None, text=used.text if with_text else None)


def for_folder(mouth: Mouth) -> Settings:
    """How the mouth's recording was read, less what holds for that one file alone."""
    return replace(settings_of(mouth), audio=None, labels=None)


def add_warnings(mouth: Mouth, warnings: list[str]) -> None:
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


def building(
    mouth: Mouth, settings: Settings, fitted: "FittedSpeaker | None" = None, carryover: "Carryover | None" = None
) -> Work[None]:
    """Of `settings`, only those count that do not need the file to be read again."""
    from . import construction  # here, so that enabling the add-on does not wait for SciPy

    used = settings_of(mouth)
    for group in BUILDING:
        used = used.with_group(group, settings)
    yield from construction.building(mouth, used, fitted, carryover)


def inputs_of(mouth: Mouth) -> list[Path]:
    """What it was made from, and so what no output may replace."""
    return [mouth.source, *map(Path, mouth.fetch("recording")["inputs"]), *settings_of(mouth).files()]


def recording_of(mouth: Mouth) -> Recording:
    """As it is keyed, with its sound, and with its syllables' markers as a tier."""
    recording, marked = coils.get_recording(mouth), timeline.syllables(mouth, bpy.context.scene)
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
    mouth = built(mouth_of(obj))
    settings = replace(settings_of(mouth), colour=colour)
    if not colours.available(mouth):
        raise ArtirigError(mouth.coils.name, "its tongue has no colours", "Build it again")
    colours.show(mouth, None if colour == "none" else colour)
    mouth.store("settings", settings.stored())


def built(mouth: Mouth) -> Mouth:
    if not mouth.is_built:
        raise ArtirigError(mouth.coils.name, "its mouth is not built", "Build it first")
    return mouth


def write_report(mouth: Mouth, path: Path) -> None:
    path.write_text(json.dumps(mouth.fetch("report"), indent=2) + "\n", "utf-8")
