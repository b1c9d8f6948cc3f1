"""A mouth's sound strip and markers."""

import tempfile
from collections import Counter
from itertools import count
from pathlib import Path
from typing import Any

import bpy

from ...core.phonetics.labels import SYLLABLES, Label
from ...core.recording import Audio
from ...formats.audio import sound_file as wav
from ..blender import versions
from ..blender.keys import Clock
from ..mouth import coils
from ..mouth.objects import KEY, Mouth
from . import retiming

END = "end"


def put_sound(mouth: Mouth, scene: Any, audio: Audio | None, name: str) -> None:
    """The sound is packed, so that the file needs nothing beside it.

    If it is the sound that the mouth already plays, its strip stays as the user has set it.
    """
    if audio is None:
        _remove_sound(mouth, scene)
        return
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder, "sound.wav")
        wav.write(path, audio)
        packed = mouth.sound and mouth.sound.packed_file
        if packed and packed.data == path.read_bytes() and versions.sound_strips(scene, mouth.sound):
            return
        _remove_sound(mouth, scene)
        sound = add_strip(scene, name, path, mouth.clock.start).sound
        sound.pack()
    sound.name, sound.filepath = name, f"//{name}.wav"
    mouth.coils[KEY]["sound"] = sound


def _remove_sound(mouth: Mouth, scene: Any) -> None:
    if old := mouth.sound:
        for strip in versions.sound_strips(scene, old):
            versions.strips(scene).remove(strip)
        del mouth.coils[KEY]["sound"]
        if not old.users:
            bpy.data.sounds.remove(old)


def add_strip(scene: Any, name: str, path: Path, frame: int) -> Any:
    strips = versions.strips(scene)
    return strips.new_sound(name, str(path), max((strip.channel for strip in strips), default=0) + 1, frame)


def put_markers(mouth: Mouth, scene: Any) -> None:
    """One marker a label, in place of those that this mouth put there before; the user's own stay."""
    markers = scene.timeline_markers
    # Another mouth may have a marker of the same name on the same frame, so no more are removed than were made.
    ours = Counter(tuple(marker) for marker in mouth.fetch("markers") or [])
    for marker in list(markers):
        if ours[marker.name, marker.frame] > 0:
            ours[marker.name, marker.frame] -= 1
            markers.remove(marker)
    labels, end = [Label(**label) for label in mouth.fetch("recording")["labels"]], coils.duration(mouth)
    # Of markers on one frame Blender shows the name of the last, so phones go after words.
    phone_tier = coils.transcription_of(mouth).phone_tier
    shown = sorted(labels, key=lambda label: label.tier == phone_tier)
    clock = mouth.clock
    made = [
        markers.new(label.text, frame=round(clock.frames(label.start))) for label in shown if 0 <= label.start < end
    ]
    for marker in made:
        marker.select = False
    mouth.store("markers", [(marker.name, marker.frame) for marker in made])


def put_syllables(mouth: Mouth, scene: Any, syllables: list[Label]) -> None:
    """A marker where each starts, and one where a run of them ends, in place of this mouth's earlier ones."""
    sign, markers = _sign(mouth, scene), scene.timeline_markers
    for marker in [marker for marker in markers if marker.name.partition(" ")[0] == sign]:
        markers.remove(marker)
    times = {label.end: END for label in syllables} | {label.start: label.text for label in syllables}
    made = {time: markers.new(f"{sign} {text}", frame=round(mouth.clock.frames(time))) for time, text in times.items()}
    for marker in made.values():
        marker.select = False
    mouth.store("syllables", {"sign": sign, "times": {str(marker.frame): time for time, marker in made.items()}})


def _sign(mouth: Mouth, scene: Any) -> str:
    """What the names of this mouth's syllable markers begin with; each mouth in a scene has its own."""
    taken = {(each.fetch("syllables") or {}).get("sign") for each in Mouth.all_in(scene)}
    taken |= {marker.name.partition(" ")[0] for marker in scene.timeline_markers}  # the user's own may begin so too
    free = next(sign for number in count(1) if (sign := "syl" + str(number) * (number > 1)) not in taken)
    return str((mouth.fetch("syllables") or {}).get("sign", free))


def syllables(mouth: Mouth, scene: Any) -> list[Label]:
    """As the markers stand. One that was not moved keeps its exact time, which lies between frames."""
    stored = mouth.fetch("syllables") or {"sign": None}
    marks = sorted(
        (m.frame, m.name.partition(" ")[2])
        for m in scene.timeline_markers
        if m.name.partition(" ")[0] == stored["sign"]
    )
    times = [stored["times"].get(str(frame), mouth.clock.seconds(frame)) for frame, _ in marks]
    spans = zip(times, times[1:], marks, strict=False)
    return [Label(start, end, text, SYLLABLES) for start, end, (_, text) in spans if text != END and 0 <= start < end]


def sound_of(mouth: Mouth) -> Audio | None:
    if not mouth.sound:
        return None
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        return wav.read(sound_file(mouth.sound, Path(folder)))[0]


def sound_file(sound: Any, folder: Path) -> Path:
    if not sound.packed_file:
        return Path(bpy.path.abspath(sound.filepath))
    path = folder / "sound.wav"
    path.write_bytes(sound.packed_file.data)
    return path


def make_room(mouth: Mouth, scene: Any) -> None:
    """Lengthens the scene if the recording would not fit; never shortens it."""
    scene.frame_end = max(scene.frame_end, mouth.clock.last_frame(coils.duration(mouth)))


def keep_in_step(mouth: Mouth, scene: Any) -> None:
    """For work that is about to key a mouth or play it. If any of it is at another frame rate, the scene is retimed."""
    if not (mouth.clock.has_rate_of(Clock.of(scene)) and retiming.is_together(mouth)):
        retiming.retime(scene)
