"""A mouth's sound strip and markers, and keeping them and its keys in real time."""

import tempfile
from dataclasses import asdict
from pathlib import Path
from typing import Any

import bpy

from ..core import phones
from ..core.recording import Audio, Label
from ..formats import wav
from . import coils, keys, versions
from .keys import Clock
from .mouth import KEY, Mouth


def put_sound(mouth: Mouth, scene: Any, audio: Audio | None, name: str) -> None:
    """The sound is packed, so that the file needs nothing beside it."""
    if old := mouth.sound:
        for strip in _strips_of(mouth, scene):
            versions.strips(scene).remove(strip)
        del mouth.coils[KEY]["sound"]
        if not old.users:
            bpy.data.sounds.remove(old)
    if audio is None:
        return
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "sound.wav")
        wav.write(path, audio)
        sound = add_strip(scene, name, path, mouth.clock.start).sound
        sound.pack()
    sound.name, sound.filepath = name, f"//{name}.wav"
    mouth.coils[KEY]["sound"] = sound


def add_strip(scene: Any, name: str, path: Path, frame: int) -> Any:
    strips = versions.strips(scene)
    return strips.new_sound(name, str(path), max((strip.channel for strip in strips), default=0) + 1, frame)


def _strips_of(mouth: Mouth, scene: Any) -> list[Any]:
    strips = versions.strips(scene) if scene.sequence_editor else []
    return [strip for strip in strips if strip.type == "SOUND" and strip.sound == mouth.sound]


def put_markers(mouth: Mouth, scene: Any) -> None:
    """One marker a label, in place of those that this mouth put there before; the user's own stay."""
    markers = scene.timeline_markers
    ours = {tuple(marker) for marker in mouth.fetch("markers") or []}
    for marker in [marker for marker in markers if (marker.name, marker.frame) in ours]:
        markers.remove(marker)
    labels, end = [Label(**label) for label in mouth.fetch("recording")["labels"]], coils.duration(mouth)
    # Of markers on one frame Blender shows the name of the last, so phones go after words.
    finest = set(phones.phones(labels))
    shown = sorted(labels, key=lambda label: label in finest)
    clock = mouth.clock
    made = [
        markers.new(label.text, frame=round(clock.frames(label.start))) for label in shown if 0 <= label.start < end
    ]
    for marker in made:
        marker.select = False
    mouth.store("markers", [(marker.name, marker.frame) for marker in made])


def make_room(mouth: Mouth, scene: Any) -> None:
    """Lengthens the scene if the recording would not fit; never shortens it."""
    scene.frame_end = max(scene.frame_end, mouth.clock.last_frame(coils.duration(mouth)))


def is_in_step(mouth: Mouth, scene: Any) -> bool:
    return abs(mouth.clock.fps - Clock.of(scene).fps) < 1e-4


def keep_in_step(mouth: Mouth, scene: Any) -> None:
    """After a change of frame rate, moves the keys of coils and controls back to their times."""
    if is_in_step(mouth, scene):
        return
    old, new = mouth.clock, Clock(mouth.clock.start, Clock.of(scene).fps)
    for armature in (mouth.coils, mouth.parts.get("Rig")):
        if armature and armature.animation_data and armature.animation_data.action:
            keys.retime(versions.fcurves(armature), old, new)
    mouth.store("clock", asdict(new))
    put_markers(mouth, scene)
    make_room(mouth, scene)
