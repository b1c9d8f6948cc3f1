"""Making bones, and driving them with expressions that Blender evaluates without Python."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy
import numpy as np

from ...core.recording import Array
from ...solvers.anatomy.speaker import Linear
from . import arrays

BONE_MM = 4.0
NEGLIGIBLE = 1e-4


@contextmanager
def object_mode() -> Iterator[None]:
    """Leaves whatever mode the user is in, and restores it, the active object and the selection."""
    layer: Any = bpy.context.view_layer
    active, selected = layer.objects.active, {obj for obj in layer.objects if obj and obj.select_get()}
    mode: Any = active.mode if active else "OBJECT"
    if mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    try:
        yield
    finally:
        for obj in layer.objects:
            if obj:
                obj.select_set(obj in selected)
        layer.objects.active = active
        if mode != "OBJECT":
            bpy.ops.object.mode_set(mode=mode)


@contextmanager
def editing(armature: Any) -> Iterator[Any]:
    """The armature's edit bones, even if the user has hidden it."""
    layer: Any = bpy.context.view_layer
    master: Any = bpy.context.scene.collection  # type: ignore[union-attr]
    is_guest, hidden = armature.name not in master.objects, armature.hide_viewport
    with object_mode():
        if is_guest:
            master.objects.link(armature)
        layer.update()
        closed_eye, armature.hide_viewport = armature.hide_get(), False
        armature.hide_set(False)
        for obj in layer.objects:
            obj.select_set(obj == armature)
        layer.objects.active = armature
        bpy.ops.object.mode_set(mode="EDIT")
        try:
            yield armature.data.edit_bones
        finally:
            bpy.ops.object.mode_set(mode="OBJECT")
            armature.hide_set(closed_eye)
            armature.hide_viewport = hidden
            if is_guest:
                master.objects.unlink(armature)


def place(bones: Any, name: str, head: Array, tail: Array | None = None) -> Any:
    """A bone, new or moved. Without a tail it has the armature's axes, so its location is a plain displacement."""
    bone = bones.get(name) or bones.new(name)
    bone.head = arrays.to_scene(head)
    bone.tail = arrays.to_scene(head - [BONE_MM, 0, 0] if tail is None else tail)
    bone.roll = 0
    return bone


def location_path(bone: str) -> str:
    return f'pose.bones["{bpy.utils.escape_identifier(bone)}"].location'


def drive(armature: Any, bone: str, displacement: Linear, sources: Any = None, clamp: str = "{}") -> None:
    """Makes a bone's displacement a linear function of the displacements of bones of `sources` (or its own armature).

    `clamp` wraps each expression.
    """
    turn = arrays.SCENE_FROM_HEAD
    constant = arrays.to_scene(displacement.constant)
    terms = {name: turn @ term @ turn.T for name, term in displacement.terms.items()}
    for axis in range(3):
        used = [
            (name, k, term[axis, k])
            for name, term in terms.items()
            for k in np.flatnonzero(np.abs(term[axis]) > NEGLIGIBLE)
        ]
        if not used:
            armature.pose.bones[bone].location[axis] = constant[axis]
            continue
        driver = armature.driver_add(location_path(bone), axis).driver
        parts = [f"{constant[axis]:.6g}"] if abs(constant[axis]) > 1e-9 else []
        for number, (name, source_axis, gain) in enumerate(used):
            variable = driver.variables.new()
            variable.name, variable.type = f"v{number}", "TRANSFORMS"
            target = variable.targets[0]
            target.id, target.bone_target = sources or armature, name
            target.transform_type, target.transform_space = "LOC_" + "XYZ"[source_axis], "LOCAL_SPACE"
            parts.append(f"{gain:+.5g}*v{number}")
        driver.expression = clamp.format("".join(parts).lstrip("+"))
