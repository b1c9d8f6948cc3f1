"""The steps from a recording to a mouth in the open Blender file. Operators, commands and scripts all use these."""

import copy
import json
from contextlib import closing
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import bpy

from ..assets.template import template
from ..core.errors import ArtirigError
from ..core.recording import Note, Recording
from ..formats.files import replacing
from ..scene import armatures, arrays, build, coils, keys, measure, rig, stage, timeline, versions, video
from ..scene.keys import Clock
from ..scene.mouth import Mouth
from ..solvers.anatomy.fit import fit
from ..solvers.prepare.clean import from_zero
from ..solvers.rig import spline, velum
from . import presets, reports
from .reading import as_recording, read
from .settings import Settings
from .steps import Steps, finish


def import_recording(recording: Recording | Path | str, settings: Settings | None = None) -> Any:
    """Adds a recording's coils, sound and markers to the current scene, and returns the Coils armature."""
    settings = settings or Settings()
    recording = as_recording(recording, settings)
    scene = bpy.context.scene
    mouth = Mouth.new(scene, recording.source.stem)
    fill(mouth, recording, settings, Clock.of(scene))
    return mouth.coils


def fill(mouth: Mouth, recording: Recording, settings: Settings, clock: Clock) -> None:
    scene, recording = bpy.context.scene, from_zero(recording)
    if recording.audio and not versions.HAS_AUDIO:
        text = "This build of Blender has no audio, so the sound was left out. Use bpy 4.5 or later."
        recording = replace(recording, audio=None).noting("warning", text)
    coils.put_recording(mouth, recording, clock)
    timeline.put_sound(mouth, scene, recording.audio, recording.source.stem)
    timeline.put_markers(mouth, scene)
    timeline.make_room(mouth, scene)
    mouth.store("settings", presets.applied(settings).stored())


def read_again(mouth: Mouth, settings: Settings) -> None:
    """Replaces the coils from their file, and builds the mouth again if there is one."""
    mouth.check_version()
    recording = read(mouth.source, settings)
    if "Rig" in mouth.parts:
        fit(template(), from_zero(recording), settings.bind, settings.registered)  # refuses before anything is lost
    timeline.keep_in_step(mouth, bpy.context.scene)
    fill(mouth, recording, settings, mouth.clock)
    if "Rig" in mouth.parts:
        build_mouth(mouth.coils, settings)


def _mouth_of(obj: Any) -> Mouth:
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
    mouth = _mouth_of(obj)
    finish(building(mouth, settings or settings_of(mouth)))
    return report_of(mouth)


def building(mouth: Mouth, settings: Settings) -> Steps:
    """The file is not changed until the last step, so stopping early leaves it as it was."""
    scene, settings = bpy.context.scene, settings_of(mouth).with_group("mouth", settings)
    recording = coils.get_recording(mouth)
    speaker = fit(template(), recording, settings.bind, settings.registered)
    tongue = spline.plan(speaker)
    skinned = replace(speaker.anatomy.meshes["Tongue"], weights=tongue.weights)
    speaker = replace(speaker, anatomy=speaker.anatomy.having(Tongue=skinned))
    yield "Rigging", 0.0
    with armatures.object_mode():
        timeline.keep_in_step(mouth, scene)
        armature = rig.build_rig(mouth, speaker, tongue)
        _key_velum(mouth, recording, armature)
        build.put_meshes(mouth, speaker, armature)
        build.set_contact(mouth, settings.contact)
        stage.put_camera(mouth, speaker.anatomy.landmarks["upper_incisor"], speaker.size)
        tracking = measure.tracking(mouth, scene, recording, speaker)
    report = reports.of_mouth(recording, speaker, {role: asdict(each) for role, each in tracking.items()}, settings)
    mouth.store("settings", settings.stored())
    mouth.store("report", report)


def _key_velum(mouth: Mouth, recording: Recording, armature: Any) -> None:
    path = armatures.location_path(rig.VELUM_KEYS)
    if armature.animation_data and armature.animation_data.action:
        keys.remove_keys(versions.fcurves(armature), path)
    if "velum" not in recording.tracks and (lowering := velum.from_labels(recording)):
        keys.set_keys(versions.fcurves(armature), path, mouth.clock.frames(lowering[0]), arrays.to_scene(lowering[1]))


def rendering(mouth: Mouth, path: Path) -> Steps:
    if not mouth.is_built:
        raise ArtirigError(mouth.coils.name, "its mouth is not built", "Build it first")
    with replacing(path, [mouth.source]) as scratch, closing(video.render_video(mouth, scratch)) as shares:
        for share in shares:
            yield "Rendering", share


def render_video(obj: Any, path: Path | str) -> None:
    """Renders a built mouth's midsagittal cutaway, with its sound, to an MP4 file."""
    finish(rendering(_mouth_of(obj), Path(path)))


def write_report(mouth: Mouth, path: Path) -> None:
    path.write_text(json.dumps(mouth.fetch("report"), indent=2) + "\n", "utf-8")
