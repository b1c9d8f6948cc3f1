"""A mouth's sound strip and timeline markers."""

import tempfile
from collections import Counter
from itertools import count
from pathlib import Path
from typing import Any

import bpy

from ...core.phonetics.labels import SYLLABLES, Label
from ...core.recording import Audio
from ...formats.audio import sound_file
from ..blender import versions
from ..blender.keys import Clock
from ..mouth import coils
from ..mouth.objects import KEY, Mouth
from . import retiming

END_TEXT = "end"  # of the marker that ends a run of syllables


def put_sound(mouth: Mouth, scene: Any, audio: Audio | None, name: str) -> None:
    """Replaces the mouth's sound strip. The sound is packed, so that the .blend needs no file beside it.

    If the mouth already plays this sound, its strip stays as the user has set it.
    """
    packed = mouth.sound and mouth.sound.packed_file
    if audio and packed and packed.data == sound_file.wav_bytes(audio) and versions.sound_strips(scene, mouth.sound):
        return
    if old := mouth.sound:
        del mouth.coils[KEY]["sound"]
        remove_sound(scene, old)
    if audio:
        mouth.coils[KEY]["sound"] = add_packed_sound(scene, name, audio, mouth.clock.start)


def add_packed_sound(scene: Any, name: str, audio: Audio, frame: int) -> Any:
    """Adds a sound strip that starts at `frame`, and returns its sound, which is packed into the .blend."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder, "sound.wav")
        sound_file.write(path, audio)
        sound = add_sound_strip(scene, name, path, frame).sound
        sound.pack()
    sound.name, sound.filepath = name, f"//{name}.wav"
    return sound


def remove_sound(scene: Any, sound: Any) -> None:
    """Removes the scene's strips that play the sound, and then the sound if nothing else uses it."""
    for strip in versions.sound_strips(scene, sound):
        versions.sequencer_strips(scene).remove(strip)
    if not sound.users:
        bpy.data.sounds.remove(sound)


def add_sound_strip(scene: Any, name: str, path: Path, frame: int) -> Any:
    """Adds a sound strip that starts at `frame`, on a new channel of the sequencer."""
    strips = versions.sequencer_strips(scene)
    return strips.new_sound(name, str(path), max((strip.channel for strip in strips), default=0) + 1, frame)


def remove_label_markers(mouth: Mouth, scene: Any) -> None:
    """Removes this mouth's label markers. The user's own markers stay."""
    markers = scene.timeline_markers
    # Another mouth may have a marker of the same name on the same frame, so no more are removed than were made.
    to_remove = Counter(tuple(marker) for marker in mouth.fetch("markers") or [])
    for marker in list(markers):
        if to_remove[marker.name, marker.frame] > 0:
            to_remove[marker.name, marker.frame] -= 1
            markers.remove(marker)
    mouth.store("markers", [])


def put_label_markers(mouth: Mouth, scene: Any) -> None:
    """Replaces this mouth's label markers with one at the start of each label."""
    remove_label_markers(mouth, scene)
    markers = scene.timeline_markers
    labels, end = [Label(**label) for label in mouth.fetch("recording")["labels"]], coils.duration(mouth)
    # Where markers share a frame Blender shows the name of the last, so phones go after words.
    phone_tier = coils.transcription_of(mouth).phone_tier
    ordered = sorted(labels, key=lambda label: label.tier == phone_tier)
    clock = mouth.clock
    added = [
        markers.new(label.text, frame=round(clock.frames(label.start))) for label in ordered if 0 <= label.start < end
    ]
    for marker in added:
        marker.select = False
    mouth.store("markers", [(marker.name, marker.frame) for marker in added])


def put_syllable_markers(mouth: Mouth, scene: Any, syllables: list[Label]) -> None:
    """Replaces this mouth's syllable markers with one where each syllable starts, and one where a run of them ends."""
    prefix, markers = _syllable_prefix(mouth, scene), scene.timeline_markers
    for marker in [marker for marker in markers if marker.name.partition(" ")[0] == prefix]:
        markers.remove(marker)
    times = {label.end: END_TEXT for label in syllables} | {label.start: label.text for label in syllables}
    added = {
        time: markers.new(f"{prefix} {text}", frame=round(mouth.clock.frames(time))) for time, text in times.items()
    }
    for marker in added.values():
        marker.select = False
    mouth.store("syllables", {"sign": prefix, "times": {str(marker.frame): time for time, marker in added.items()}})


def _syllable_prefix(mouth: Mouth, scene: Any) -> str:
    """Returns the word with which this mouth's syllable markers begin. Each mouth in a scene has its own."""
    taken = {(other.fetch("syllables") or {}).get("sign") for other in Mouth.all_in(scene)}
    taken |= {marker.name.partition(" ")[0] for marker in scene.timeline_markers}  # the user's own may begin so too
    free = next(prefix for number in count(1) if (prefix := f"syl{number}" if number > 1 else "syl") not in taken)
    return str((mouth.fetch("syllables") or {}).get("sign", free))


def read_syllables(mouth: Mouth, scene: Any) -> list[Label]:
    """Reads the syllables from their markers. A marker that was not moved gives its exact time, between frames."""
    stored = mouth.fetch("syllables") or {"sign": None}
    marks = sorted(
        (marker.frame, marker.name.partition(" ")[2])
        for marker in scene.timeline_markers
        if marker.name.partition(" ")[0] == stored["sign"]
    )
    times = [stored["times"].get(str(frame), mouth.clock.seconds(frame)) for frame, _ in marks]
    spans = zip(times, times[1:], marks, strict=False)
    return [
        Label(start, end, text, SYLLABLES) for start, end, (_, text) in spans if text != END_TEXT and 0 <= start < end
    ]


def sound_of(mouth: Mouth) -> Audio | None:
    """Reads the mouth's sound back as samples."""
    return samples_of(mouth.sound) if mouth.sound else None


def samples_of(sound: Any) -> Audio:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        return sound_file.read(_sound_path(sound, Path(folder)))[0]


def _sound_path(sound: Any, folder: Path) -> Path:
    """Returns the path of a sound's file. A packed sound is first written into `folder`."""
    if not sound.packed_file:
        return Path(bpy.path.abspath(sound.filepath))
    path = folder / "sound.wav"
    path.write_bytes(sound.packed_file.data)
    return path


def extend_frame_range(mouth: Mouth, scene: Any) -> None:
    """Lengthens the scene if the recording would not fit. It never shortens it."""
    scene.frame_end = max(scene.frame_end, coils.last_frame(mouth))


def keep_in_step(mouth: Mouth, scene: Any) -> None:
    """Retimes the scene if any of the mouth is at another frame rate. Call it before keying or playing the mouth."""
    if not (mouth.clock.has_rate_of(Clock.of(scene)) and retiming.has_one_frame_rate(mouth)):
        retiming.retime(scene)
