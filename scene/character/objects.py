"""Which objects make up a character, and making a linked one editable."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from ...core.errors import ArtirigError
from ..mouth.objects import Mouth


def armature_of(obj: Any) -> Any:
    """Returns the armature that deforms the object, or else the nearest one among it and its parents."""
    while obj and obj.type != "ARMATURE":
        obj = obj.find_armature() or obj.parent
    return obj


def data_blocks_of(obj: Any) -> list[Any]:
    """Returns the object, its data, its shape keys and its materials' node trees: all that a line can animate."""
    trees = [slot.material.node_tree for slot in obj.material_slots if slot.material]
    blocks = (obj, obj.data, getattr(obj.data, "shape_keys", None), *trees)
    return [block for block in blocks if hasattr(block, "animation_data")]


def _has_shape_keys(obj: Any) -> bool:
    return bool(obj.type == "MESH" and obj.data.shape_keys and obj.data.shape_keys.use_relative)


def _top(obj: Any) -> Any:
    return _top(obj.parent) if obj.parent else obj


def _bounds(obj: Any) -> Any:
    world = np.array(obj.matrix_world)
    corners = np.array(obj.bound_box) @ world[:3, :3].T + world[:3, 3]
    return np.array([corners.min(0), corners.max(0)])


def _lies_within(inner: Any, outer: Any) -> bool:
    (low, high), (outer_low, outer_high) = _bounds(inner), _bounds(outer)
    centre = (low + high) / 2
    return bool(
        (outer_low < centre).all() and (centre < outer_high).all() and (high - low < outer_high - outer_low).all()
    )


@dataclass(frozen=True)
class Character:
    """The character that the object `chosen` is, or is a part of."""

    chosen: Any

    @property
    def name(self) -> str:
        return str(self.chosen.name)

    @cached_property
    def objects(self) -> list[Any]:
        """The object or its armature, with their children, what they deform or instance, and loose teeth inside."""
        scene: Any = bpy.context.scene
        root = armature_of(self.chosen) or self.chosen
        found = [root, *root.children_recursive]
        for obj in list(found):
            if obj.instance_type == "COLLECTION" and obj.instance_collection:
                found += obj.instance_collection.all_objects
        armatures = {obj for obj in found if obj.type == "ARMATURE"}
        found += [obj for obj in scene.objects if obj.type == "MESH" and obj.find_armature() in armatures]
        heads = [obj for obj in found if _has_shape_keys(obj)]
        loose = (obj for obj in scene.objects if _has_shape_keys(obj) and not armature_of(obj))
        loose = (obj for obj in loose if not obj.parent or _top(obj) == _top(root))
        found += [obj for obj in loose if any(_lies_within(obj, head) for head in heads)]
        return [obj for obj in dict.fromkeys(found) if not Mouth.of(obj)]

    @cached_property
    def armature(self) -> Any:
        """Its armature. Among several, that is the one that deforms the most meshes."""
        armatures = [obj for obj in self.objects if obj.type == "ARMATURE"]
        deforming = [obj.find_armature() for obj in self.meshes]
        return max(armatures, key=deforming.count, default=None)

    @property
    def meshes(self) -> list[Any]:
        """Its mesh objects, without those that only give its bones their shapes."""
        bones = [bone for obj in self.objects if obj.pose for bone in obj.pose.bones]
        widgets = {bone.custom_shape for bone in bones}
        return [obj for obj in self.objects if obj.type == "MESH" and obj not in widgets]

    @cached_property
    def key_blocks(self) -> dict[str, list[Any]]:
        """Its shape keys by name, without the basis and those that are muted. Several meshes may share a name."""
        blocks: dict[str, list[Any]] = {}
        for shape_keys in dict.fromkeys(obj.data.shape_keys for obj in self.meshes if _has_shape_keys(obj)):
            for key in shape_keys.key_blocks[1:]:
                if not key.mute:
                    blocks.setdefault(key.name, []).append(key)
        return blocks

    @property
    def bones(self) -> list[str]:
        return list(self.armature.pose.bones.keys()) if self.armature else []

    @property
    def owners(self) -> list[Any]:
        """The data-blocks that can hold its animation, with those that its drivers read."""
        blocks = [block for obj in self.objects for block in data_blocks_of(obj)]
        drivers = [curve.driver for block in blocks if block.animation_data for curve in block.animation_data.drivers]
        read = [target.id for driver in drivers for variable in driver.variables for target in variable.targets]
        return list(dict.fromkeys([*blocks, *(each for each in read if hasattr(each, "animation_data"))]))

    @property
    def is_linked(self) -> bool:
        return any(obj.library or (_has_shape_keys(obj) and obj.data.library) for obj in self.objects)


def made_editable(character: Character) -> Character:
    """Returns the character with library overrides of whatever is linked, since that would not keep its animation."""
    context: Any = bpy.context
    chosen, scene, view_layer = character.chosen, context.scene, context.view_layer
    for empty in [obj for obj in character.objects if obj.instance_collection and obj.instance_collection.library]:
        linked = empty.instance_collection
        override = linked.override_hierarchy_create(scene, view_layer, reference=empty, do_fully_editable=True)
        # The empty goes on placing the character, now as its parent.
        for root in (obj for obj in override.all_objects if not obj.parent):
            root.parent, root.matrix_parent_inverse = empty, Matrix.Translation(-linked.instance_offset)
        empty.instance_type, empty.instance_collection = "NONE", None
    if any(obj.library for obj in Character(chosen).objects):
        chosen = _overridden(Character(chosen))
    for obj in Character(chosen).objects:
        _make_editable(obj)
    view_layer.update()
    if Character(chosen).is_linked:
        cure = "Use Object > Library Override > Make, or make it local"
        raise ArtirigError(character.name, "it is linked from another file, and cannot be overridden", cure)
    return Character(chosen)


def _make_editable(obj: Any) -> None:
    """Lets an object's override, and its mesh if that has shape keys, take animation."""
    if _has_shape_keys(obj) and obj.data.library and not obj.library:
        obj.data = obj.data.override_create(remap_local_usages=False)
    for block in (obj, obj.data) if _has_shape_keys(obj) else (obj,):
        if block.override_library:
            block.override_library.is_system_override = False


def _overridden(character: Character) -> Any:
    """Overrides the linked objects that stand in the scene themselves, and returns the chosen one's override."""
    scene: Any = bpy.context.scene
    linked = [obj for obj in character.objects if obj.library]
    holders = [
        each for each in scene.collection.children_recursive if each.library and linked[0].name in each.all_objects
    ]
    if holders:
        parents = [each for each in (scene.collection, *scene.collection.children_recursive) if not each.library]
        holders[0].override_hierarchy_create(scene, scene.view_layers[0], do_fully_editable=True)
        for parent in (each for each in parents if holders[0] in each.children.values()):
            parent.children.unlink(holders[0])
    else:
        # Only what is overridden already is pointed at a new override, so parents and armatures come last.
        for obj in sorted(linked, key=lambda obj: (obj.type == "ARMATURE", len(obj.children_recursive))):
            _make_editable(obj.override_create(remap_local_usages=True))
    overrides = {obj.override_library.reference: obj for obj in scene.objects if obj.override_library}
    return overrides.get(character.chosen, character.chosen)
