"""Every difference between Blender 4.2 and the newest."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import bpy

HAS_AUDIO = bpy.app.build_options.audaspace  # the bpy module of 4.2 has none
HAS_DENOISER = getattr(import_module("_cycles"), "with_openimagedenoise", False)  # Debian's Blender has none
HAS_SLOTS = bpy.app.version >= (4, 4)


def node_tree(owner: Any) -> Any:
    if bpy.app.version < (5, 0):
        owner.use_nodes = True
    return owner.node_tree


def fcurves(owner: Any) -> Any:
    """The F-curves of the owner's action, which is made if it has none."""
    animation = owner.animation_data or owner.animation_data_create()
    if animation.action is None:
        animation.action = bpy.data.actions.new(owner.name)
    action = animation.action
    if not HAS_SLOTS:
        return action.fcurves
    if animation.action_slot is None:
        animation.action_slot = action.slots.new(owner.id_type, owner.name)
    layer = action.layers[0] if action.layers else action.layers.new("Layer")
    strip = layer.strips[0] if layer.strips else layer.strips.new(type="KEYFRAME")
    return strip.channelbag(animation.action_slot, ensure=True).fcurves


def use_copy_of_action(owner: Any) -> None:
    """Gives the owner its own copy of its active action."""
    animation = owner.animation_data
    slot = animation.action_slot if HAS_SLOTS else None
    animation.action = animation.action.copy()
    if slot:
        animation.action_slot = animation.action.slots[slot.identifier]


def existing_fcurves(action: Any, player: Any = None) -> list[Any]:
    """An action's F-curves; nothing is made. With a `player`, which is an NLA strip or animation data, only those of
    the slot that it plays."""
    if not HAS_SLOTS:
        return list(action.fcurves)
    bags = (bag for layer in action.layers for strip in layer.strips for bag in strip.channelbags)
    return [c for bag in bags if player is None or bag.slot_handle == player.action_slot_handle for c in bag.fcurves]


def strips(scene: Any) -> Any:
    editor = scene.sequence_editor or scene.sequence_editor_create()
    return editor.strips if HAS_SLOTS else editor.sequences


def sound_strips(scene: Any, sound: Any) -> list[Any]:
    """Those of the scene's strips that play that sound."""
    found = strips(scene) if scene.sequence_editor else []
    return [strip for strip in found if strip.type == "SOUND" and strip.sound == sound]


def left_handle(strip: Any) -> int:
    """The frame at which a sequencer strip begins to play."""
    return int(strip.left_handle if hasattr(strip, "left_handle") else strip.frame_final_start)


def shift_strip(strip: Any, frames: int) -> None:
    """Moves a sequencer strip with its content."""
    name = "content_start" if hasattr(strip, "content_start") else "frame_start"
    setattr(strip, name, getattr(strip, name) + frames)


def use_ffmpeg(scene: Any) -> None:
    settings = scene.render.image_settings
    if bpy.app.version >= (5, 0):
        settings.media_type = "VIDEO"
    settings.file_format = "FFMPEG"


def _socket(modifier: Any, name: str) -> str:
    return str(modifier.node_group.interface.items_tree[name].identifier)


def set_input(modifier: Any, name: str, value: Any) -> None:
    """An input of a Geometry Nodes modifier, by its label."""
    if hasattr(modifier, "properties"):
        getattr(modifier.properties.inputs, _socket(modifier, name)).value = value
    else:
        modifier[_socket(modifier, name)] = value


def get_input(modifier: Any, name: str) -> Any:
    if hasattr(modifier, "properties"):
        return getattr(modifier.properties.inputs, _socket(modifier, name)).value
    return modifier[_socket(modifier, name)]


@contextmanager
def another_action(owner: Any) -> Iterator[Any]:
    """A new action that is the owner's active one for the while."""
    animation = owner.animation_data
    before, slot = animation.action, animation.action_slot if HAS_SLOTS else None
    animation.action = None
    try:
        fcurves(owner)
        yield animation.action
    finally:
        animation.action = before
        if slot:
            animation.action_slot = slot
