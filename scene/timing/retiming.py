"""Retiming what Artirig put into a scene to the scene's frame rate: keyframes, NLA strips, sounds, markers and its end.

Each piece keeps its time in seconds, counted from the frame at which its own clock starts. Everything is moved at once,
since mouths that were duplicated share some of it.
"""

from dataclasses import asdict
from typing import Any

from ..blender import keys, versions
from ..blender.keys import Clock
from ..character import lines, markers
from ..face.objects import Face
from ..mouth import coils
from ..mouth.objects import Mouth
from . import animations
from .animations import Animation


def out_of_step(scene: Any) -> list[Animation]:
    """Returns the animations that are keyed at another frame rate than the scene's."""
    return [animation for animation in animations.of_scene(scene) if not animation.clock.has_rate_of(Clock.of(scene))]


def is_linked(animation: Animation) -> bool:
    """Returns whether the animation is linked from another file, and so cannot be changed in this one."""
    return bool(animation.action.library or animation.owner.library)


def has_one_frame_rate(mouth: Mouth) -> bool:
    """Returns whether all of the mouth is keyed at one frame rate, which need not be the scene's."""
    return all(animation.clock.has_rate_of(mouth.clock) for animation in animations.of_mouth(mouth))


def retime(scene: Any) -> None:
    """Moves everything that is out of step to the scene's frame rate, except what is linked from another file."""
    fps, stale = Clock.of(scene).fps, [animation for animation in out_of_step(scene) if not is_linked(animation)]
    mouths = [mouth for mouth in Mouth.all_in(scene) if not any(map(is_linked, animations.of_mouth(mouth)))]
    stale_mouths = [mouth for mouth in mouths if not mouth.clock.has_rate_of(Clock.of(scene))]
    if not (stale or stale_mouths):
        return
    for mouth in stale_mouths:
        mouth.check_version()
    old_ends = _last_frames(scene)
    _move_sounds(scene, stale_mouths, fps)
    _move_label_markers(scene, mouths, fps)
    _move_syllable_markers(scene, mouths, fps)
    for line in lines.lines_of({animation.owner for animation in stale}):
        markers.retime(line, scene, fps)
    _move_animations(stale, fps)
    for mouth in stale_mouths:
        mouth.store("clock", asdict(mouth.clock.with_fps(fps)))
    for face in Face.all_in(scene):
        if any(animation.owner == face.root for animation in stale):
            face.upgrade_version()
    # A scene that ended with one of Artirig's animations still does. Any other is only ever lengthened.
    if new_ends := _last_frames(scene):
        scene.frame_end = max(new_ends if scene.frame_end in old_ends else [*new_ends, scene.frame_end])


def _last_frames(scene: Any) -> list[int]:
    """Returns the last frame of each mouth, of each face's active take, and of each of Artirig's NLA strips."""
    ends = [coils.last_frame(mouth) for mouth in Mouth.all_in(scene)]
    for animation in animations.of_scene(scene):
        ends += [int(strip.frame_end) for strip in animation.strips]
        if animation.owner.id_type == "OBJECT" and Face.of(animation.owner) and _is_active(animation):
            ends.append(int(animation.action.frame_range[1]))
    return ends


def _is_active(animation: Animation) -> bool:
    return bool(animation.owner.animation_data and animation.owner.animation_data.action == animation.action)


def _move_animations(animations: list[Animation], fps: float) -> None:
    """Retimes the animations. An F-curve or NLA strip that several objects share is moved once."""
    for curve, clock in {curve: animation.clock for animation in animations for curve in animation.curves}.items():
        keys.retime(curve, clock, clock.with_fps(fps))
    for strip, clock in {strip: animation.clock for animation in animations for strip in animation.strips}.items():
        _move_nla_strip(strip, clock, clock.with_fps(fps))
    for animation in animations:
        keys.store_clock(animation.action, animation.clock.with_fps(fps))
        keys.tag_for_update(animation.curves[0])


def _move_nla_strip(strip: Any, old: Clock, new: Clock) -> None:
    """Retimes an NLA strip. It keeps its scale, its repeats and the part of its action that it plays."""
    frames = strip.frame_start, strip.frame_end, strip.action_frame_start, strip.action_frame_end
    start, end, action_start, action_end = (new.frames(old.seconds(frame)) for frame in frames)
    blend_in, blend_out = (length * new.fps / old.fps for length in (strip.blend_in, strip.blend_out))
    # Blender keeps the action's start before its end, so the end may be accepted only once the start has moved.
    strip.action_frame_end = max(action_end, strip.action_frame_end)
    strip.action_frame_start, strip.action_frame_end = action_start, action_end
    strip.frame_start_raw, strip.frame_end_raw = start, end
    strip.blend_out = 0
    strip.blend_in, strip.blend_out = blend_in, blend_out


def _move_sounds(scene: Any, mouths: list[Mouth], fps: float) -> None:
    """Moves the sound strips so that each starts at the same time in seconds.

    Blender itself changes a strip's length, but leaves its left handle on the same frame. That is right only for a
    strip that was neither moved nor trimmed.
    """
    clocks = {mouth.sound: mouth.clock for mouth in mouths if mouth.sound}
    for sound in filter(None, (face.stored.get("sound") for face in Face.all_in(scene) if not face.root.library)):
        if clock := keys.stored_clock(sound):
            clocks[sound] = clock
            keys.store_clock(sound, clock.with_fps(fps))
    for sound, clock in clocks.items():
        for strip in versions.sound_strips(scene, sound):
            handle = versions.left_handle(strip)
            versions.shift_strip(strip, round(clock.with_fps(fps).frames(clock.seconds(handle))) - handle)


def _in_step_first(mouths: list[Mouth], fps: float) -> list[Mouth]:
    """Sorts the mouths that are in step first, so that they claim their own markers.

    A mouth that was appended came without its markers, and must not take those of another.
    """
    return sorted(mouths, key=lambda mouth: not mouth.clock.has_rate_of(mouth.clock.with_fps(fps)))


def _move_label_markers(scene: Any, mouths: list[Mouth], fps: float) -> None:
    """Retimes the labels' markers. One that the user has moved or renamed stays, and a deleted one does not return."""
    unclaimed: dict[tuple[str, int], list[Any]] = {}
    for marker in scene.timeline_markers:
        unclaimed.setdefault((marker.name, marker.frame), []).append(marker)
    for mouth in _in_step_first(mouths, fps):
        old, labels, moved = mouth.clock, mouth.fetch("recording")["labels"], []
        starts: dict[tuple[str, int], list[float]] = {}
        for label in labels:
            starts.setdefault((label["text"], round(old.frames(label["start"]))), []).append(label["start"])
        for name, frame in mouth.fetch("markers") or []:
            # A marker is on a whole frame, so its label's own time is used where it can be found.
            seconds = (starts.get((name, frame)) or [old.seconds(frame)]).pop(0)
            moved.append((name, round(old.with_fps(fps).frames(seconds))))
            if same := unclaimed.get((name, frame)):
                same.pop(0).frame = moved[-1][1]
        mouth.store("markers", moved)


def _move_syllable_markers(scene: Any, mouths: list[Mouth], fps: float) -> None:
    """Retimes the syllables' markers, including those that the user has moved, since the analysis reads them."""
    unclaimed = list(scene.timeline_markers)
    for mouth in _in_step_first(mouths, fps):
        if not (stored := mouth.fetch("syllables")):
            continue
        old, new = mouth.clock, mouth.clock.with_fps(fps)
        times = list(stored["times"].values())
        for marker in [marker for marker in unclaimed if marker.name.partition(" ")[0] == stored["sign"]]:
            unclaimed.remove(marker)
            times.append(stored["times"].get(str(marker.frame), old.seconds(marker.frame)))
            marker.frame = round(new.frames(times[-1]))
        mouth.store("syllables", stored | {"times": {str(round(new.frames(time))): time for time in times}})
