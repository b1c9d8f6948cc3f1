"""A line's sound strip."""

from pathlib import Path
from typing import Any

import bpy

from ...core.recording import Audio
from ..blender import versions
from ..timing import timeline
from .lines import Line

PLAYABLE_SUFFIXES = (".wav", ".flac", ".ogg", ".mp3")  # Any build of Blender with audio plays these.


def put(line: Line, scene: Any, frame: int, audio: Audio, path: Path | None) -> None:
    """Adds the line's sound, from its own file if Blender plays that, unless a strip plays that file there already."""
    if path and path.suffix.lower() in PLAYABLE_SUFFIXES:
        sounds: Any = bpy.data.sounds
        for sound in sounds:
            is_same = Path(bpy.path.abspath(sound.filepath)).resolve() == path.resolve()
            if is_same and any(versions.left_handle(strip) == frame for strip in versions.sound_strips(scene, sound)):
                return
        line.store("sound", timeline.add_sound_strip(scene, line.name, path.absolute(), frame).sound)
    else:
        line.store("sound", timeline.add_packed_sound(scene, line.name, audio, frame))


def remove(line: Line, scene: Any) -> None:
    if sound := line.record.get("sound"):
        line.store("sound", None)
        timeline.remove_sound(scene, sound)
