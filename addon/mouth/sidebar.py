"""`scene.artirig_view`, whose properties show and set what is in the scene. They store nothing themselves."""

from typing import Any

import bpy
from bpy import props

from ...scene.blender import arrays, versions
from ...scene.blender.armatures import location_path
from ...scene.blender.keys import remove_keys
from ...scene.mouth.objects import Mouth
from . import opening
from .operations import current_mouth


def chosen_control(context: Any) -> Any:
    """Returns the current mouth's active control, or else its first, or None."""
    mouth = current_mouth(context)
    controls = mouth.controls if mouth else []
    return next((bone for bone in controls if bone.bone == bone.id_data.data.bones.active), next(iter(controls), None))


def reset_offset(control: Any) -> None:
    """Takes a control back to where the coils put it, at all times."""
    rig, control.location = control.id_data, (0, 0, 0)
    if rig.animation_data and rig.animation_data.action:
        remove_keys(versions.fcurves(rig), location_path(control.name))


def _get_recording(view: Any) -> int:
    mouth = current_mouth(bpy.context)
    return int(view.id_data.objects.find(mouth.coils.name)) if mouth else -1


def _set_recording(view: Any, index: int) -> None:
    if mouth := Mouth.of(view.id_data.objects[index]):
        opening.show(bpy.context, mouth)


def _get_control(_: Any) -> int:
    control = chosen_control(bpy.context)
    return int(control.id_data.pose.bones.find(control.name)) if control else -1


def _set_control(_: Any, index: int) -> None:
    rig = chosen_control(bpy.context).id_data
    rig.data.bones.active = rig.pose.bones[index].bone


def _offset_property(name: str, axis: int, sign: int) -> Any:
    def get_mm(_: Any) -> float:
        control = chosen_control(bpy.context)
        return float(sign * control.location[axis] / arrays.METRES_PER_MM + 0) if control else 0.0

    def set_mm(_: Any, mm: float) -> None:
        if control := chosen_control(bpy.context):
            control.location[axis] = sign * mm * arrays.METRES_PER_MM

    text = "Added to the recorded motion of the chosen part"
    limits: dict[str, Any] = {"soft_min": -20, "soft_max": 20, "step": 10, "precision": 1, "options": set()}
    return props.FloatProperty(name=f"{name} (mm)", description=text, get=get_mm, set=set_mm, **limits)


class ArtirigView(bpy.types.PropertyGroup):
    __annotations__ = {
        "recording": props.IntProperty(name="Recording", get=_get_recording, set=_set_recording, options=set()),
        "control": props.IntProperty(name="Control", get=_get_control, set=_set_control, options=set()),
        "forward": _offset_property("Forward", 1, -1),
        "left": _offset_property("Left", 0, 1),
        "up": _offset_property("Up", 2, 1),
    }


def register() -> None:
    bpy.utils.register_class(ArtirigView)
    bpy.types.Scene.artirig_view = props.PointerProperty(type=ArtirigView)  # type: ignore[attr-defined]


def unregister() -> None:
    del bpy.types.Scene.artirig_view  # type: ignore[attr-defined]
    bpy.utils.unregister_class(ArtirigView)
