"""Every difference between Blender 4.2 and the newest version."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import bpy

HAS_AUDIO = bpy.app.build_options.audaspace  # the bpy module of 4.2 has none
HAS_DENOISER = getattr(import_module("_cycles"), "with_openimagedenoise", False)  # Debian's Blender has none
HAS_SLOTS = bpy.app.version >= (4, 4)  # slotted actions
ALL_STRIPS = "strips_all" if HAS_SLOTS else "sequences_all"  # of a sequence editor
HAS_GREASE_PENCIL_3 = bpy.app.version >= (4, 3)


def node_tree(owner: Any) -> Any:
    """Returns the node tree of a material or world. Before Blender 5.0 it must be switched on first."""
    if bpy.app.version < (5, 0):
        owner.use_nodes = True
    return owner.node_tree


def fcurves(owner: Any) -> Any:
    """Returns the F-curves of the owner's active action, and creates the action if there is none."""
    animation = owner.animation_data or owner.animation_data_create()
    if animation.action is None:
        animation.action = bpy.data.actions.new(owner.name)
    action = animation.action
    if not HAS_SLOTS:
        return action.fcurves
    if animation.action_slot is None:
        animation.action_slot = action.slots.new(owner.id_type, owner.name)
    return _channelbag(action, animation.action_slot).fcurves


def _channelbag(action: Any, slot: Any) -> Any:
    layer = action.layers[0] if action.layers else action.layers.new("Layer")
    strip = layer.strips[0] if layer.strips else layer.strips.new(type="KEYFRAME")
    return strip.channelbag(slot, ensure=True)


def use_copy_of_action(owner: Any) -> None:
    """Gives the owner its own copy of its active action."""
    animation = owner.animation_data
    slot = active_slot(animation)
    animation.action = animation.action.copy()
    if slot:
        animation.action_slot = animation.action.slots[slot.identifier]


def existing_fcurves(action: Any, player: Any = None) -> list[Any]:
    """Returns an action's F-curves without creating anything.

    With a `player`, which is an NLA strip or animation data, it returns only those of the action slot that it plays.
    """
    if not HAS_SLOTS:
        return list(action.fcurves)
    channelbags = (bag for layer in action.layers for strip in layer.strips for bag in strip.channelbags)
    return [
        curve
        for bag in channelbags
        if player is None or bag.slot_handle == player.action_slot_handle
        for curve in bag.fcurves
    ]


def sequencer_strips(scene: Any) -> Any:
    """Returns the scene's sequencer strips, and creates its sequence editor if there is none."""
    editor = scene.sequence_editor or scene.sequence_editor_create()
    return editor.strips if HAS_SLOTS else editor.sequences


def sound_strips(scene: Any, sound: Any) -> list[Any]:
    """Returns the scene's sequencer strips that play `sound`."""
    all_strips = sequencer_strips(scene) if scene.sequence_editor else []
    return [strip for strip in all_strips if strip.type == "SOUND" and strip.sound == sound]


def left_handle(strip: Any) -> int:
    """Returns the frame at which a sequencer strip begins to play."""
    return int(strip.left_handle if hasattr(strip, "left_handle") else strip.frame_final_start)


def right_handle(strip: Any) -> int:
    """Returns the frame at which a sequencer strip has ceased to play."""
    return int(strip.right_handle if hasattr(strip, "right_handle") else strip.frame_final_end)


def content_start(strip: Any) -> float:
    """Returns the frame at which a sequencer strip would begin if it were not trimmed."""
    return float(strip.content_start if hasattr(strip, "content_start") else strip.frame_start)


def shift_strip(strip: Any, frames: int) -> None:
    """Moves a sequencer strip with its content."""
    name = "content_start" if hasattr(strip, "content_start") else "frame_start"
    setattr(strip, name, getattr(strip, name) + frames)


def use_ffmpeg(scene: Any) -> None:
    """Sets the scene's render output to FFmpeg video."""
    settings = scene.render.image_settings
    if bpy.app.version >= (5, 0):
        settings.media_type = "VIDEO"
    settings.file_format = "FFMPEG"


def _socket_identifier(modifier: Any, name: str) -> str:
    return str(modifier.node_group.interface.items_tree[name].identifier)


def set_input(modifier: Any, name: str, value: Any) -> None:
    """Sets the input of a Geometry Nodes modifier that has the label `name`."""
    if hasattr(modifier, "properties"):
        getattr(modifier.properties.inputs, _socket_identifier(modifier, name)).value = value
    else:
        modifier[_socket_identifier(modifier, name)] = value


def get_input(modifier: Any, name: str) -> Any:
    """Returns the input of a Geometry Nodes modifier that has the label `name`."""
    if hasattr(modifier, "properties"):
        return getattr(modifier.properties.inputs, _socket_identifier(modifier, name)).value
    return modifier[_socket_identifier(modifier, name)]


@contextmanager
def without_active_action(owner: Any) -> Iterator[None]:
    """Takes the owner's active action off until the block ends."""
    animation = owner.animation_data
    previous, slot = animation.action, active_slot(animation)
    animation.action = None
    try:
        yield
    finally:
        animation.action = previous
        if slot:
            animation.action_slot = slot


def copy_sharing_action(mesh: Any) -> Any:
    """Returns a copy of a mesh whose shape keys play the same action, which a plain copy would duplicate."""
    animation = mesh.shape_keys and mesh.shape_keys.animation_data
    if not (animation and animation.action) or mesh.library:
        return mesh.copy()
    with without_active_action(mesh.shape_keys):
        copy = mesh.copy()
    copy.shape_keys.animation_data.action = animation.action
    if slot := active_slot(animation):
        copy.shape_keys.animation_data.action_slot = slot
    return copy


def fcurves_in(action: Any, owner: Any) -> tuple[Any, Any]:
    """Returns empty F-curves for the owner in an action, and the slot that they are in, or None without slots."""
    if not HAS_SLOTS:
        action.id_root = owner.id_type
        return action.fcurves, None
    slot = action.slots.new(owner.id_type, owner.name)
    return _channelbag(action, slot).fcurves, slot


def add_strip(track: Any, name: str, frame: int, action: Any, slot: Any) -> Any:
    """Adds a strip to an NLA track. `slot` is None where actions have none."""
    strip = track.strips.new(name, frame, action)
    strip.name = name
    if slot:
        strip.action_slot = slot
    return strip


def new_group(action: Any, slot: Any, name: str) -> Any:
    """Adds a group for the F-curves of an action's slot."""
    return (_channelbag(action, slot) if HAS_SLOTS else action).groups.new(name)


def active_slot(animation: Any) -> Any:
    return animation.action_slot if HAS_SLOTS else None


def layer_name(layer: Any) -> str:
    """Returns the name of a Grease Pencil layer."""
    return str(layer.name if HAS_GREASE_PENCIL_3 else layer.info)


def fixed_frame_modifier(obj: Any, name: str, layer: str) -> Any:
    """Returns a Grease Pencil object's Time Offset modifier, whose offset is the frame that the `layer` shows."""
    modifiers = obj.modifiers if HAS_GREASE_PENCIL_3 else obj.grease_pencil_modifiers
    modifier = modifiers.get(name) or modifiers.new(name, "GREASE_PENCIL_TIME" if HAS_GREASE_PENCIL_3 else "GP_TIME")
    modifier.mode = "FIX"
    setattr(
        modifier, next(each for each in ("tree_node_filter", "layer_filter", "layer") if hasattr(modifier, each)), layer
    )
    return modifier
