"""The animation that Artirig keyed in a scene, and the clock on which each piece of it is keyed.

An action's clock is stored on it when it is keyed for a character or a face, and whenever it is retimed. For an action
without one, the clock is that of its mouth, or is worked out from its keys.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.visible_speech import MOTION_PARAMETERS
from ..blender import arrays, keys, versions
from ..blender.keys import Clock
from ..character import lines
from ..character.objects import data_blocks_of
from ..face.objects import Face
from ..mouth.objects import Mouth

CHARACTER_KEYS_HZ = 100  # how densely Artirig 0.1.0 keyed a character
BONE_CURVES = re.compile("|".join([r"pose\.bones\[", *(rf'\["{name}"\]' for name in MOTION_PARAMETERS)]))
SHAPE_CURVES = re.compile(r'key_blocks\["Shape \d+"\]')
ALL_CURVES = re.compile("")
KEPT_NAME_BYTES = 55  # Blender keeps at least this many bytes of a name when it adds a number to it
TOLERANCE_SAMPLES = 0.05  # how far from a sample a keyframe may be and still count as being on it


@dataclass(frozen=True)
class Animation:
    """The F-`curves` that Artirig keyed in an action, and the NLA `strips` that play it.

    `owner` is the data-block that the action animates, and `name` is what the user knows it by.
    """

    name: str
    owner: Any
    action: Any
    curves: list[Any]
    strips: list[Any]
    clock: Clock


def of_scene(scene: Any) -> list[Animation]:
    """Returns the animations of all mouths, faces and characters in the scene."""
    mouths = Mouth.all_in(scene)
    animations = [animation for mouth in mouths for animation in of_mouth(mouth)]
    animations += [animation for face in Face.all_in(scene) for animation in of_face(face)]
    return animations + [animation for obj in scene.objects for animation in _of_character(obj, mouths)]


def of_mouth(mouth: Mouth) -> Iterator[Animation]:
    """Yields the animations of a mouth's coils, controls, parameters and baked shape keys.

    Other F-curves on its objects are the user's.
    """
    name, parts = mouth.source.stem, mouth.parts
    for armature in filter(None, (mouth.coils, parts.get("Rig"))):
        for action, curves, strips in _played_actions(armature, BONE_CURVES):
            yield Animation(name, armature, action, curves, strips, keys.stored_clock(action) or mouth.clock)
    for shape_keys in filter(None, map(_shape_keys, parts.values())):
        for action, curves, strips in _played_actions(shape_keys, SHAPE_CURVES):
            clock = keys.stored_clock(action) or _clock_of_shapes(mouth, curves[0])
            yield Animation(name, shape_keys, action, curves, strips, clock)


def of_face(face: Face) -> Iterator[Animation]:
    """Yields the animations of a face's takes and of its sweep, whether they are playing or not."""
    if not face.has_known_version:
        return
    first_clock: Clock | None = None
    for holder in (*face.stored["takes"].values(), face.stored):
        action = holder.get("action")
        curves = versions.existing_fcurves(action) if action else []
        if not curves:
            continue
        clock = keys.stored_clock(action) or (
            _clock_of_take(face, holder, curves[0]) if "points" in holder else first_clock
        )
        if clock:
            first_clock = first_clock or clock
            strips = [strip for strip in _nla_strips(face.root) if strip.action == action]
            yield Animation(face.root.name, face.root, action, curves, strips, clock)


def _of_character(obj: Any, mouths: list[Mouth]) -> Iterator[Animation]:
    for owner in data_blocks_of(obj):
        if not _nla_strips(owner) or Mouth.of(obj) or Face.of(obj):
            continue
        for action, curves, strips in _played_actions(owner, ALL_CURVES):
            if clock := keys.stored_clock(action) or _clock_of_speech(action, curves[0], mouths):
                yield Animation(obj.name, owner, action, curves, strips, clock)


def _shape_keys(obj: Any) -> Any:
    return obj.data.shape_keys if obj.type == "MESH" else None


def _nla_strips(owner: Any) -> list[Any]:
    tracks = owner.animation_data.nla_tracks if owner.animation_data else []
    return [strip for track in tracks for strip in track.strips if strip.action]


def _played_actions(owner: Any, pattern: re.Pattern[str]) -> Iterator[tuple[Any, list[Any], list[Any]]]:
    """Yields each action that the owner plays, with its F-curves whose data paths match, and its NLA strips."""
    strips = _nla_strips(owner)
    players = [player for player in (*strips, owner.animation_data) if player and player.action]
    for action, player in {player.action: player for player in players}.items():
        if curves := [curve for curve in versions.existing_fcurves(action, player) if pattern.match(curve.data_path)]:
            yield action, curves, [strip for strip in strips if strip.action == action]


def _clock_of_shapes(mouth: Mouth, curve: Any) -> Clock:
    """Infers the clock of a mouth's shape keys, which Artirig 0.1.0 left behind when it retimed the bones."""
    return _clock_of_samples(mouth, curve, 1) or mouth.clock


def _clock_of_speech(action: Any, curve: Any, mouths: list[Mouth]) -> Clock | None:
    """Infers the clock of a character's action, if it is named after a mouth and keyed on that mouth's samples."""
    for mouth in mouths:
        name = (lines.PREFIX + mouth.source.stem).encode()[:KEPT_NAME_BYTES].decode(errors="ignore")
        stride = max(1, round(mouth.fetch("recording")["rate"] / CHARACTER_KEYS_HZ))
        if action.name.startswith(name) and (clock := _clock_of_samples(mouth, curve, stride, is_complete=True)):
            return clock
    return None


def _clock_of_samples(mouth: Mouth, curve: Any, stride: int, is_complete: bool = False) -> Clock | None:
    """Infers an F-curve's clock from the recording's samples. Returns None if its keyframes fit no clock.

    The F-curve must run from the first sample to the last multiple of `stride`, with each keyframe on a sample. If it
    `is_complete`, it must have a keyframe for every multiple.
    """
    recording, keyframes = mouth.fetch("recording"), curve.keyframe_points
    count = (recording["frames"] - 1) // stride + 1
    last_s = recording["start"] + (count - 1) * stride / recording["rate"]
    if len(keyframes) < 2 or count < 2 or (is_complete and len(keyframes) != count):
        return None
    clock = Clock(mouth.clock.start, (keyframes[-1].co.x - mouth.clock.start) / last_s)
    if clock.has_rate_of(mouth.clock):
        return mouth.clock
    if clock.fps <= 0:
        return None
    samples = (clock.seconds(arrays.get(keyframes, "co", 2)[:, 0].astype(float)) - recording["start"]) * recording[
        "rate"
    ]
    return clock if max(abs(samples[0]), np.abs(samples - samples.round()).max()) < TOLERANCE_SAMPLES else None


def _clock_of_take(face: Face, holder: Any, curve: Any) -> Clock | None:
    """Infers the clock of a take, which has one keyframe a sample from time 0. Returns None if the count differs."""
    keyframes, count = curve.keyframe_points, len(holder["points"].vertices) // len(face.model["markers"])
    if len(keyframes) != count or count < 2:
        return None
    first, last = keyframes[0].co.x, keyframes[-1].co.x
    return Clock(round(first), (last - first) * holder["rate"] / (count - 1))
