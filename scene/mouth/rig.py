"""The live rig. For each handle a bone follows the coils (MCH-), a control with the plain name carries the
animator's offset, and a third bone (DEF-) is their sum."""

from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from ...core.recording import Array
from ...core.roles import TONGUE
from ...core.visible_speech import PARAMETERS
from ...solvers.anatomy.speaker import Linear, Speaker, point
from ...solvers.rig.spline import ORDER, TongueRig
from ..blender import armatures, arrays, versions
from ..blender.armatures import drive, place
from . import meshes
from .objects import CONTROLS, Mouth

GENERATED = ("MCH-", "DEF-")
# What goes along with the jaw's control, as the captured coils went along with the jaw.
RIDES_ON_JAW = {"lower_lip": 1.0, "lip_left": 0.45, "lip_right": 0.45, "hyoid": 0.3, **dict.fromkeys(TONGUE, 0.6)}
MECHANISM = "Mechanism"
VELUM_KEYS = "MCH-velum"
SLIDER_MM = 10
SPLINE = "Tongue Spline"


def build_rig(mouth: Mouth, speaker: Speaker, tongue: TongueRig | None) -> Any:
    """Makes the rig, or remakes it in the same object, so that the controls keep their poses and keys.

    Without `tongue` it has no spline.
    """
    rig = mouth.parts.get("Rig") or _new_rig(mouth)
    for curve in list(rig.animation_data.drivers if rig.animation_data else []):
        if any(f'["{prefix}' in curve.data_path for prefix in GENERATED):
            rig.animation_data.drivers.remove(curve)
    controls = {name: handle.rest for name, handle in speaker.handles.items()} | (tongue.sides if tongue else {})
    with armatures.editing(rig) as bones:
        for bone in [bone for bone in bones if bone.name.startswith(GENERATED)]:
            bones.remove(bone)
        _place_handles(bones, speaker, controls)
        if tongue:
            _place_tongue(bones, speaker, tongue)
    for bone in rig.pose.bones:
        if bone.name.startswith(GENERATED):
            bone.location = (0, 0, 0)
            for constraint in list(bone.constraints):
                bone.constraints.remove(constraint)
    _drive_handles(rig, mouth.coils, speaker)
    if tongue:
        _drive_tongue(rig, _spline(mouth, rig, tongue), speaker, tongue)
    else:
        mouth.remove(SPLINE)
    _tidy(rig, controls)
    return rig


def _new_rig(mouth: Mouth) -> Any:
    rig = mouth.part("Rig", bpy.data.armatures.new("Rig"))
    rig.show_in_front = True
    rig.data.collections.new(CONTROLS)
    rig.data.collections.new(MECHANISM).is_visible = False
    return rig


def offsets(mouth: Mouth, names: list[str], frames: Array) -> dict[str, Array]:
    """What the animator's controls add to each named handle at `frames`: (frames, 3) or (3,), in head-frame mm."""
    rig = mouth.parts.get("Rig")
    own: dict[str, Array] = {name: np.zeros(3) for name in ("jaw", *names)}
    is_keyed = rig and rig.animation_data and rig.animation_data.action
    for bone in (bone for bone in mouth.controls if bone.name in own):
        moves = np.tile(bone.location, (len(frames), 1))
        for axis in range(3 if is_keyed else 0):
            if curve := versions.fcurves(rig).find(armatures.location_path(bone.name), index=axis):
                moves[:, axis] = [curve.evaluate(frame) for frame in frames.tolist()]
        own[bone.name] = arrays.to_head(moves)
    sliders = {}
    for name in PARAMETERS:
        curve = is_keyed and versions.fcurves(rig).find(f'["{name}"]')
        sliders[name] = np.array(
            [curve.evaluate(f) for f in frames.tolist()] if curve else [rig.get(name, 0) if rig else 0]
        )
    slid = {name: sum(np.outer(sliders[each], way) for each, way in _slides(name).items()) for name in names}
    return {name: own[name] + RIDES_ON_JAW.get(name, 0) * own["jaw"] + slid[name] for name in names}


def _slides(handle: str) -> dict[str, Array]:
    """How far each slider, at 1, moves a handle."""
    ways = {
        name: np.add(moves.get(handle, (0, 0, 0)), RIDES_ON_JAW.get(handle, 0) * np.array(moves.get("jaw", (0, 0, 0))))
        for name, (_, moves) in PARAMETERS.items()
    }
    return {name: way for name, way in ways.items() if way.any()}


def _place_handles(bones: Any, speaker: Speaker, controls: dict[str, Array]) -> None:
    place(bones, meshes.SKULL, np.zeros(3))
    for name, rest in controls.items():
        place(bones, name, rest).use_deform = False
        bones[name].parent = place(bones, f"MCH-{name}", rest)
        if name in speaker.handles:
            place(bones, f"DEF-{name}", rest)
    coil, hinge = speaker.handles["jaw"].rest, speaker.anatomy.landmarks["hinge"]
    place(bones, "DEF-mandible", np.array([hinge[0], coil[1], hinge[2]]), coil)
    for name in PARAMETERS:
        place(bones, f"MCH-{name}", np.zeros(3))
    place(bones, "MCH-squeeze", np.zeros(3))
    for lip in ("upper_lip", "lower_lip"):
        place(bones, f"DEF-{lip}_rim", speaker.handles[lip].rest)


def _constrain(rig: Any, bone: str, kind: str, target: str, **settings: Any) -> None:
    constraint = rig.pose.bones[bone].constraints.new(kind)
    constraint.target, constraint.subtarget = rig, target
    for name, value in settings.items():
        setattr(constraint, name, value)


def _drive_handles(rig: Any, coils: Any, speaker: Speaker) -> None:
    rests = {bone.name: arrays.to_head(np.array([bone.head_local])) for bone in coils.data.bones}
    for name in PARAMETERS:
        rig[name] = rig.get(name, 0.0)
        rig.id_properties_ui(name).update(min=-1.0, max=1.0, description="Adds to what the coils do")
        driver = rig.driver_add(armatures.location_path(f"MCH-{name}"), 2).driver
        variable = driver.variables.new()
        variable.name, variable.targets[0].id, variable.targets[0].data_path = "v", rig, f'["{name}"]'
        driver.expression = f"v*{SLIDER_MM * arrays.METRES_PER_MM}"
    for name, handle in speaker.handles.items():
        slid = sum(
            (point(f"MCH-{each}").times(np.outer(way, (0, 0, 1 / SLIDER_MM))) for each, way in _slides(name).items()),
            Linear(),
        )
        drive(rig, f"MCH-{name}", Linear(handle.follows.terms, handle.displacement.of(rests)[0]), coils)
        drive(rig, f"DEF-{name}", point(f"MCH-{name}") + point(name) + point("jaw", RIDES_ON_JAW.get(name, 0)) + slid)
    # The jaw aims at its coil and keeps its distance from it, so the condyle slides along the line between them.
    _constrain(rig, "DEF-mandible", "DAMPED_TRACK", "DEF-jaw")
    _constrain(rig, "DEF-mandible", "LIMIT_DISTANCE", "DEF-jaw", limit_mode="LIMITDIST_ONSURFACE")
    limit = rig.pose.bones["DEF-mandible"].constraints[-1]
    limit.owner_space, limit.target_space, limit.distance = "POSE", "POSE", rig.data.bones["DEF-mandible"].length
    # Once the lips touch, their rims stop and the flesh behind them is squeezed.
    overlap = (point("DEF-lower_lip") + point("DEF-upper_lip", -1)).times(np.diag([0, 0, 1.0]))
    drive(rig, "MCH-squeeze", overlap, clamp="max(0,{})")
    for lip, share in (("upper_lip", 0.5), ("lower_lip", -0.5)):
        drive(rig, f"DEF-{lip}_rim", point(f"DEF-{lip}") + point("MCH-squeeze", share))


def _place_tongue(bones: Any, speaker: Speaker, tongue: TongueRig) -> None:
    for number, control in enumerate(tongue.controls):
        place(bones, f"MCH-hook.{number:02}", control)
    for link, ends in enumerate(zip(tongue.joints, tongue.joints[1:], strict=False)):
        bone = place(bones, f"MCH-chain.{link:02}", *ends)
        bone.parent, bone.use_connect = bones.get(f"MCH-chain.{link - 1:02}"), True
    for name, segment in tongue.segments.items():
        place(bones, f"DEF-{name}", *tongue.joints[segment.link : segment.link + 2])
        place(bones, f"MCH-shift-{name}", np.zeros(3))
    for role in tongue.probes:
        place(bones, f"MCH-probe-{role}", speaker.handles[role].rest)


def _spline(mouth: Mouth, rig: Any, tongue: TongueRig) -> Any:
    data: Any = bpy.data.curves.new(SPLINE, "CURVE")
    data.dimensions = "3D"
    spline = data.splines.new("NURBS")
    spline.points.add(len(tongue.controls) - 1)
    arrays.put(spline.points, "co", np.pad(arrays.to_scene(tongue.controls), ((0, 0), (0, 1)), constant_values=1))
    spline.order_u, spline.use_endpoint_u = ORDER, True
    curve = mouth.part(SPLINE, data)
    curve.hide_render = True
    curve.modifiers.clear()
    for number in range(len(tongue.controls)):
        hook = curve.modifiers.new(f"Hook {number}", "HOOK")
        hook.object, hook.subtarget = rig, f"MCH-hook.{number:02}"
        hook.matrix_inverse = rig.data.bones[hook.subtarget].matrix_local.inverted()
        hook.vertex_indices_set([number])
    return curve


def _drive_tongue(rig: Any, curve: Any, speaker: Speaker, tongue: TongueRig) -> None:
    for number, gains in enumerate(tongue.hooks):
        drive(rig, f"MCH-hook.{number:02}", sum((point(f"DEF-{name}", gain) for name, gain in gains.items()), Linear()))
    links = len(tongue.joints) - 1
    ik = rig.pose.bones[f"MCH-chain.{links - 1:02}"].constraints.new("SPLINE_IK")
    ik.target, ik.chain_count, ik.y_scale_mode, ik.use_curve_radius = curve, links, "FIT_CURVE", False
    # A probe is where the chain alone would put the surface under a coil.
    for role, weights in tongue.probes.items():
        shares: dict[str, float] = {}
        for name, weight in weights.items():
            bone = f"MCH-chain.{tongue.segments[name].link:02}" if name in tongue.segments else f"DEF-{name}"
            shares[bone] = shares.get(bone, 0) + weight
        blend = rig.pose.bones[f"MCH-probe-{role}"].constraints.new("ARMATURE")
        for bone, share in shares.items():
            if share > 1e-4:
                target = blend.targets.new()
                target.target, target.subtarget, target.weight = rig, bone, share
    for name, segment in tongue.segments.items():
        shift = sum((point(role, gain) for role, gain in segment.offsets.items()), Linear())
        for role, gain in segment.misses.items():
            shift += point(f"DEF-{role}", gain) + point(f"MCH-probe-{role}", -gain)
        drive(rig, f"MCH-shift-{name}", shift)
        _constrain(rig, f"DEF-{name}", "COPY_TRANSFORMS", f"MCH-chain.{segment.link:02}")
        _constrain(
            rig,
            f"DEF-{name}",
            "COPY_LOCATION",
            f"MCH-shift-{name}",
            use_offset=True,
            owner_space="POSE",
            target_space="POSE",
        )
    front = next(role for role in TONGUE if role in speaker.handles)
    for role in tongue.sides:
        drive(rig, f"MCH-{role}", point(f"DEF-{front}", 0.7))


def _tidy(rig: Any, controls: dict[str, Array]) -> None:
    """Sorts the bones into their collections. A control that was there before keeps the user's locks and colour."""
    groups = {name: rig.data.collections.get(name) or rig.data.collections.new(name) for name in (CONTROLS, MECHANISM)}
    for bone in rig.pose.bones:
        if bone.name in controls and CONTROLS not in bone.bone.collections:
            groups[CONTROLS].assign(bone)
            bone.lock_rotation, bone.lock_scale, bone.lock_rotation_w = (True,) * 3, (True,) * 3, True
            bone.color.palette = "THEME09"
        elif bone.name.startswith(GENERATED):
            groups[MECHANISM].assign(bone)


def ride(obj: Any, rig: Any, name: str) -> None:
    """Parents a rigid object to a bone without moving it."""
    bone = rig.data.bones[name]
    obj.parent, obj.parent_type, obj.parent_bone = rig, "BONE", name
    obj.matrix_parent_inverse = (bone.matrix_local @ Matrix.Translation((0, bone.length, 0))).inverted()
