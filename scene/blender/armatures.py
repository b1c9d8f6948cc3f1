"""Making bones, and driving them with expressions that Blender evaluates without Python."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy
import numpy as np

from ...core.recording import Array
from ...solvers.anatomy.speaker import LinearCombination
from . import arrays
from .collections import objects_in

BONE_LENGTH_MM = 4.0
GENERATED_PREFIXES = ("MCH-", "DEF-")  # these bones are made anew at each build
MIN_DRIVER_GAIN = 1e-4  # smaller terms are left out of a driver's expression


@contextmanager
def object_mode() -> Iterator[None]:
    """Switches to Object Mode. Afterwards it restores the user's mode, active object and selection."""
    layer: Any = bpy.context.view_layer
    active, selected = layer.objects.active, {obj for obj in objects_in(layer) if obj.select_get()}
    mode: Any = active.mode if active else "OBJECT"
    if mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    try:
        yield
    finally:
        for obj in objects_in(layer):
            obj.select_set(obj in selected)
        layer.objects.active = active
        if mode != "OBJECT":
            bpy.ops.object.mode_set(mode=mode)


@contextmanager
def edit_bones_of(armature: Any) -> Iterator[Any]:
    """Yields the edit bones of an armature object.

    A stand-in enters Edit Mode in its place. The object itself may be hidden, and Blender would evaluate its keyframes
    and all that it points at for each change of mode.
    """
    context: Any = bpy.context
    with object_mode():
        stand_in = bpy.data.objects.new("Artirig stand-in", armature.data)
        try:
            context.scene.collection.objects.link(stand_in)
            context.view_layer.update()
            for obj in objects_in(context.view_layer):
                obj.select_set(obj == stand_in)
            context.view_layer.objects.active = stand_in
            bpy.ops.object.mode_set(mode="EDIT")
            try:
                yield armature.data.edit_bones
            finally:
                bpy.ops.object.mode_set(mode="OBJECT")
        finally:
            bpy.data.batch_remove([stand_in])
            armature.update_tag()


def place_bone(bones: Any, name: str, head: Array, tail: Array | None = None) -> Any:
    """Adds or moves an edit bone, and returns it. `head` and `tail` are in head-frame mm.

    Without a tail the bone has the armature's axes, so that its pose location is a plain displacement.
    """
    bone = bones.get(name) or bones.new(name)
    bone.head = arrays.to_scene(head)
    bone.tail = arrays.to_scene(head - [BONE_LENGTH_MM, 0, 0] if tail is None else tail)
    bone.roll = 0
    return bone


def location_path(bone: str) -> str:
    """Returns the data path of a pose bone's location."""
    return f'pose.bones["{bpy.utils.escape_identifier(bone)}"].location'


def drive(owner: Any, path: str, index: int, expression: str, armature: Any, **variables: tuple[str, int]) -> None:
    """Adds a driver to the property of `owner` at `path`. `index` is -1 unless that is an array.

    Each of the `variables` is a bone of `armature` and an axis of the scene, and stands for the bone's displacement.
    A generated bone must have its constraints before it is used so.
    """
    curve = owner.driver_add(path, index)
    for modifier in list(curve.modifiers):  # Blender adds one that changes nothing but takes time.
        curve.modifiers.remove(modifier)
    driver = curve.driver
    for name, (bone, axis) in variables.items():
        variable = driver.variables.new()
        variable.name, variable.type = name, "TRANSFORMS"
        target = variable.targets[0]
        target.id, target.bone_target = armature, bone
        target.transform_type = "LOC_" + "XYZ"[axis]
        # A bone's own channels are quicker to read than its local matrix, and the same unless it has a constraint.
        is_plain = bone.startswith(GENERATED_PREFIXES) and not armature.pose.bones[bone].constraints
        target.transform_space = "TRANSFORM_SPACE" if is_plain else "LOCAL_SPACE"
    driver.expression = expression


def drive_location(armature: Any, bone: str, displacement: LinearCombination, sources: Any = None) -> None:
    """Adds drivers that make a bone's displacement a linear function of other bones' displacements.

    Those bones belong to the armature `sources`, or by default to the same armature.
    """
    rotation = arrays.SCENE_FROM_HEAD
    constant = arrays.to_scene(displacement.constant)
    terms = {name: rotation @ term @ rotation.T for name, term in displacement.terms.items()}
    for axis in range(3):
        inputs = [
            (name, int(k), term[axis, k])
            for name, term in terms.items()
            for k in np.flatnonzero(np.abs(term[axis]) > MIN_DRIVER_GAIN)
        ]
        if not inputs:
            armature.pose.bones[bone].location[axis] = constant[axis]
            continue
        summands = [f"{constant[axis]:.6g}"] if abs(constant[axis]) > 1e-9 else []
        summands += [f"{gain:+.5g}*v{number}" for number, (_, _, gain) in enumerate(inputs)]
        variables = {f"v{number}": (name, source_axis) for number, (name, source_axis, _) in enumerate(inputs)}
        drive(armature, location_path(bone), axis, "".join(summands).lstrip("+"), sources or armature, **variables)
