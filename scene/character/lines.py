"""A character's lines of speech. Each is an NLA strip, on a track of its own, that adds to whatever lies below it.

Under them lies a track that holds their channels at rest. Without it the NLA would reset those to their defaults,
which would wipe out an unkeyed expression, and in Blender 5.0 would set every shape key to 1.
"""

import uuid
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from ...core.errors import ArtirigError
from ...core.recording import Array
from ...core.visible_speech import ARTICULATOR_GROUPS
from ..blender import keys, versions
from ..blender.channels import Channel, curves_of, players_of
from ..blender.keys import Clock
from . import curves
from .curves import Curve

PREFIX = "Artirig "  # begins the names of a line's actions, tracks and strips
LINE_KEY, REST_KEY = "artirig_line", "artirig_rest"  # custom properties of the actions
VERSION = 1  # of what is stored under LINE_KEY
REST_NAME = PREFIX + "Rest"
SAME_VALUE = 1e-5
TAKEOVER_S = 0.15  # how long a line takes to fade in over the character's own speech


@dataclass(frozen=True)
class Line:
    """A line's NLA `strips`, each with the data-block that it animates and its track."""

    strips: tuple[tuple[Any, Any, Any], ...]

    @property
    def actions(self) -> list[Any]:
        return list(dict.fromkeys(strip.action for _, _, strip in self.strips))

    @property
    def record(self) -> Any:
        """What is stored with it. A line of Artirig 0.1.0 has nothing."""
        return self.actions[0].get(LINE_KEY, {})

    @property
    def name(self) -> str:
        return str(self.record.get("name") or self.strips[0][1].name.removeprefix(PREFIX))

    @property
    def frames(self) -> tuple[float, float]:
        return self.strips[0][2].frame_start, self.strips[0][2].frame_end

    @property
    def groups(self) -> list[str]:
        """Those of the jaw, the lips and the tongue that it moves."""
        names = {curve.group.name for curve in self._curves if curve.group}
        return [group for group in ARTICULATOR_GROUPS if group in names]

    @property
    def _curves(self) -> list[Any]:
        return [curve for action in self.actions for curve in versions.existing_fcurves(action)]

    def store(self, name: str, value: Any) -> None:
        for action in self.actions:
            action[LINE_KEY][name] = value

    def strength(self, group: str) -> float:
        return float(self.record.get(group, 1.0))

    def set_strength(self, group: str, strength: float) -> None:
        self.store(group, strength)
        for curve in self._curves:
            if curve.group and curve.group.name == group:
                curves.set_strength(curve, strength)


def _tracks(owner: Any) -> list[Any]:
    return list(owner.animation_data.nla_tracks) if owner.animation_data else []


def _is_line(action: Any) -> bool:
    return bool(action) and (LINE_KEY in action or (action.name.startswith(PREFIX) and REST_KEY not in action))


def lines_of(owners: Iterable[Any]) -> list[Line]:
    """Returns the lines that any of the data-blocks plays, in the order in which they start."""
    found: dict[str, list[tuple[Any, Any, Any]]] = {}
    for owner in owners:
        for track, strip in ((each, strip) for each in _tracks(owner) for strip in each.strips):
            if _is_line(strip.action):
                found.setdefault(strip.action.get(LINE_KEY, {}).get("id", track.name), []).append((owner, track, strip))
    return sorted((Line(tuple(strips)) for strips in found.values()), key=lambda line: line.frames)


def _rest_track(owner: Any) -> Any:
    return next((each for each in _tracks(owner) if each.strips and REST_KEY in (each.strips[0].action or {})), None)


def rest_values(owner: Any) -> dict[Channel, float]:
    """Returns the value at rest of each channel that a line of the owner's keys, or once keyed."""
    keyed = (
        channel for line in lines_of([owner]) for _, _, strip in line.strips for channel in curves_of(owner, strip)
    )
    unheld = {channel: 0 if owner.id_type == "KEY" else channel.default for channel in keyed if channel.exists}
    return unheld | _held_values(owner)


def _held_values(owner: Any) -> dict[Channel, float]:
    track = _rest_track(owner)
    held = curves_of(owner, track.strips[0]) if track else {}
    return {channel: curve.evaluate(0) for channel, curve in held.items() if channel.exists}


def own_curves(owners: Iterable[Any]) -> dict[Channel, Any]:
    """Returns the F-curves of the user's own animation of the data-blocks."""
    return {
        channel: curve
        for owner in owners
        for player in players_of(owner)
        if player.action and not (_is_line(player.action) or REST_KEY in player.action)
        for channel, curve in curves_of(owner, player).items()
    }


def check_playable(owners: Iterable[Any]) -> None:
    """Refuses data-blocks whose NLA would not play a new track."""
    for owner in (owner for owner in owners if owner.animation_data):
        if owner.animation_data.use_tweak_mode:
            raise ArtirigError(owner.name, "one of its NLA strips is being edited", "Press Tab in the NLA editor")
        if not owner.animation_data.use_nla or any(track.is_solo for track in _tracks(owner)):
            cause = "its NLA is switched off or has a solo track, so the line would not play"
            raise ArtirigError(owner.name, cause, "Switch that back in the NLA editor")


def _hold_at_rest(owner: Any, values: dict[Channel, float]) -> None:
    """Adds the channels to the owner's rest track, except those that a track of the user's below it animates."""
    animation, track = owner.animation_data or owner.animation_data_create(), _rest_track(owner)
    below = _tracks(owner)[: _tracks(owner).index(track)] if track else _tracks(owner)
    strips = [strip for each in below if not each.mute for strip in each.strips if not _is_line(strip.action)]
    covered = {channel for strip in strips for channel in curves_of(owner, strip)}
    values = {
        channel: value
        for channel, value in (values | _held_values(owner)).items()
        # The NLA itself returns a channel to its default, which only for shape keys differs between versions.
        if channel not in covered and (owner.id_type == "KEY" or abs(value - channel.default) > SAME_VALUE)
    }
    if not values:
        return
    if track:
        _empty_track(track)
    else:
        track = animation.nla_tracks.new()
    action = bpy.data.actions.new(REST_NAME)
    action[REST_KEY], track.name = True, REST_NAME
    fcurves, slot = versions.fcurves_in(action, owner)
    for channel, value in values.items():
        curves.key_steps(fcurves.new(channel.path, index=channel.index), np.array([0, 1]), np.full(2, value))
    # Blender's glTF exporter makes a clip of each track with one strip, and passes over a track with two.
    for frame, extrapolation in ((0, "HOLD"), (1, "HOLD_FORWARD")):
        versions.add_strip(track, REST_NAME, frame, action, slot).extrapolation = extrapolation


def _empty_track(track: Any) -> None:
    for strip in list(track.strips):
        _remove_strip(track, strip)


def _remove_strip(track: Any, strip: Any) -> None:
    action = strip.action
    track.strips.remove(strip)
    if not action.users:
        bpy.data.actions.remove(action)


def _push_down(owner: Any) -> None:
    """Moves the active action into the NLA, above the user's tracks and below the lines. It plays as it did."""
    animation = owner.animation_data
    others = [track for track in _tracks(owner) if not any(_is_line(strip.action) for strip in track.strips)]
    action, track = animation.action, animation.nla_tracks.new(prev=others[-1] if others else None)
    strip = versions.add_strip(track, action.name, int(action.frame_range[0]), action, versions.active_slot(animation))
    strip.frame_start_raw, strip.frame_end_raw = strip.action_frame_start, strip.action_frame_end
    track.name, strip.blend_type = action.name, animation.action_blend_type
    strip.extrapolation = animation.action_extrapolation
    if animation.action_influence != 1:
        strip.use_animated_influence, strip.influence = True, animation.action_influence
        strip.keyframe_insert("influence", frame=strip.frame_start)
    animation.action = None


def add(
    name: str, clock: Clock, times: Array, is_exact: Array, keyed: dict[Channel, Curve], taken_over: set[Any]
) -> tuple[Line, list[str]]:
    """Keys a line at `times`, and returns it with the names of the active actions that had to be pushed down.

    On the data-blocks in `taken_over`, it replaces what lies below it and does not add to that.
    """
    frames, record = clock.frames(times).round(), {"version": VERSION, "id": uuid.uuid4().hex, "name": name}
    strips, pushed, action = [], [], None
    for owner in dict.fromkeys(channel.owner for channel in keyed):
        own = {channel: curve for channel, curve in keyed.items() if channel.owner == owner}
        _hold_at_rest(owner, {channel: curve.rest for channel, curve in own.items()})
        if own.keys() & curves_of(owner, owner.animation_data).keys():
            pushed.append(owner.animation_data.action.name)
            _push_down(owner)
        # Where actions have slots, one holds the whole line, and so is exported as one clip.
        if action is None or not versions.HAS_SLOTS:
            action = bpy.data.actions.new(PREFIX + name)
            action[LINE_KEY] = record
            keys.store_clock(action, clock)
        is_stepped = any(curve.tolerance is None for curve in own.values())
        mode = "REPLACE" if is_stepped or owner in taken_over else "ADD" if owner.id_type == "KEY" else "COMBINE"
        slot = _key(action, owner, frames, is_exact, own, mode)
        track = owner.animation_data.nla_tracks.new()
        strip = versions.add_strip(track, PREFIX + name, int(frames[0]), action, slot)
        track.name, strip.blend_type, strip.extrapolation = PREFIX + name, mode, "NOTHING"
        if owner in taken_over:
            strip.blend_in = strip.blend_out = TAKEOVER_S * clock.fps
        owner.update_tag(refresh={"TIME"} if owner.id_type == "OBJECT" else set())
        strips.append((owner, track, strip))
    return Line(tuple(strips)), list(dict.fromkeys(pushed))


def _key(action: Any, owner: Any, frames: Array, is_exact: Array, own: dict[Channel, Curve], mode: str) -> Any:
    """Keys the owner's curves in the action for a strip that blends in that `mode`. Returns their slot."""
    fcurves, slot = versions.fcurves_in(action, owner)
    groups = {name: versions.new_group(action, slot, name) for name in sorted({curve.group for curve in own.values()})}
    for channel, curve in own.items():
        fcurve = fcurves.new(channel.path, index=channel.index)
        fcurve.group = groups[curve.group]
        values = curve.offsets + (curve.rest if mode == "REPLACE" else channel.default if mode == "COMBINE" else 0)
        if curve.tolerance is None:
            curves.key_steps(fcurve, frames, values)
        else:
            curves.key_smoothly(fcurve, frames, values, curve.tolerance, is_exact)
    return slot


def remove(line: Line) -> None:
    """Removes the line's strips and actions, and the rest track of a data-block that has no other line."""
    owners = list(dict.fromkeys(owner for owner, _, _ in line.strips))
    rest = {channel: value for owner in owners for channel, value in rest_values(owner).items()}
    for owner, track, strip in line.strips:
        _remove_strip(track, strip)
        if not track.strips:
            owner.animation_data.nla_tracks.remove(track)
    for channel, value in rest.items():
        channel.set(value)
    for owner in owners:
        if (track := _rest_track(owner)) and not lines_of([owner]):
            _empty_track(track)
            owner.animation_data.nla_tracks.remove(track)
