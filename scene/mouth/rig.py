"""The mouth's armature, which follows the coils through drivers and constraints.

Each handle has three bones: a mechanism bone (MCH-) follows the coils, a control with the plain name carries the
animator's offset, and a deform bone (DEF-) is their sum, plus the sliders and a share of the jaw's control. The tongue
is a Spline IK chain along a NURBS curve, whose control points are hooked to bones that follow the handles.
"""

from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from ...core.recording import Array
from ...core.roles import TONGUE
from ...core.visible_speech import MOTION_PARAMETERS
from ...solvers.anatomy.speaker import APEX, LinearCombination, Speaker, source_point
from ...solvers.rig.spline import NURBS_ORDER, TongueRig
from ...solvers.shaping import gestures, lip_gestures
from ..blender import armatures, arrays, keys, versions
from ..blender.armatures import GENERATED_PREFIXES, drive_location, place_bone
from . import meshes
from .objects import CONTROLS_COLLECTION, Mouth

# The fraction of the jaw control's offset that each handle follows, as the recorded coils followed the jaw.
JAW_COUPLING = {"lower_lip": 1.0, "lip_left": 0.45, "lip_right": 0.45, "hyoid": 0.3, **dict.fromkeys(TONGUE, 0.6)}
MECHANISM_COLLECTION = "Mechanism"
SIDE_FROM_FRONT_COIL_GAIN = 0.7  # how far a side control with no coil follows the foremost tongue coil
VELUM_KEYED_BONE, KNEE_KEYED_BONE, APEX_KEYED_BONE = "MCH-velum", "MCH-velum_knee", "MCH-tip_pitch"
GESTURE_PREFIX = "MCH-gesture-"  # such a bone's height, as a fraction of SLIDER_MM, is a gesture's activation
# The heights of these bones hold what `lips/drivers.py` works out from the coils and the lips' gestures.
LIP_BONES = APERTURE, ROUNDING, SPREADING, LIFT, TUCK, DRAW = tuple(
    f"MCH-lip_{name}" for name in ("aperture", "rounding", "spreading", "lift", "tuck", "draw")
)
CORNER_DRAW_GAINS = {"lip_left": (0.9, -1, 0), "lip_right": (0.9, 1, 0)}  # for each mm of the bone DRAW
SLIDER_MM = 10  # how far a slider at 1 moves its mechanism bone
SPLINE_PART = "Tongue Spline"


def build_rig(mouth: Mouth, speaker: Speaker, tongue: TongueRig | None) -> Any:
    """Builds the armature and returns it. An existing one is rebuilt in place, so its controls keep poses and keys.

    Without `tongue` it has no Spline IK chain. It stands still until `follow_coils` is called.
    """
    rig = mouth.parts.get("Rig") or _new_rig(mouth)
    for curve in list(rig.animation_data.drivers if rig.animation_data else []):
        if any(f'["{prefix}' in curve.data_path for prefix in GENERATED_PREFIXES):
            rig.animation_data.drivers.remove(curve)
    controls = {name: handle.rest for name, handle in speaker.handles.items()} | (
        tongue.side_controls if tongue else {}
    )
    with armatures.edit_bones_of(rig) as bones:
        for bone in [bone for bone in bones if bone.name.startswith(GENERATED_PREFIXES)]:
            bones.remove(bone)
        _place_handles(bones, speaker, controls)
        if tongue:
            _place_tongue(bones, speaker, tongue)
    for bone in rig.pose.bones:
        if bone.name.startswith(GENERATED_PREFIXES):
            bone.location = (0, 0, 0)
            for constraint in list(bone.constraints):
                bone.constraints.remove(constraint)
    _drive_handles(rig, speaker)
    if tongue:
        _drive_tongue(rig, _add_spline(mouth, rig, tongue), speaker, tongue)
    else:
        mouth.remove(SPLINE_PART)
    _assign_bone_collections(rig, controls)
    return rig


def _new_rig(mouth: Mouth) -> Any:
    rig = mouth.set_part("Rig", bpy.data.armatures.new("Rig"))
    rig.show_in_front = True
    rig.data.collections.new(CONTROLS_COLLECTION)
    rig.data.collections.new(MECHANISM_COLLECTION).is_visible = False
    return rig


def follow_coils(mouth: Mouth, speaker: Speaker) -> None:
    """Replaces the drivers that tie the handles to the coils, whose rest positions differ between recordings."""
    rig, coils = mouth.parts["Rig"], mouth.coils
    rests = {bone.name: arrays.to_head(np.array([bone.head_local])) for bone in coils.data.bones}
    for name, handle in speaker.handles.items():
        if name not in speaker.guides:
            at_rest = handle.displacement.evaluate(rests)[0]
            rig.driver_remove(armatures.location_path(f"MCH-{name}"))
            drive_location(rig, f"MCH-{name}", LinearCombination(handle.follows.terms, at_rest), coils)


def key_bone(mouth: Mouth, bone: str, track: tuple[Array, Array] | None) -> None:
    """Replaces a mechanism bone's keys with a `track` of n times in seconds and (n, 3) displacements in mm, or none."""
    rig, path = mouth.parts["Rig"], armatures.location_path(bone)
    rig.pose.bones[bone].location = (0, 0, 0)
    if track:
        keys.set_keys(versions.fcurves(rig), path, mouth.clock.frames(track[0]), arrays.to_scene(track[1]))
    elif rig.animation_data and rig.animation_data.action:
        keys.remove_keys(versions.fcurves(rig), path)


def key_gestures(mouth: Mouth, kinds: tuple[str, ...], curves: dict[str, tuple[Array, Array]]) -> None:
    """Replaces the keys of these gestures' bones. `curves` holds times in seconds, and activations from 0 to 1."""
    for kind in kinds:
        curve = curves.get(kind)
        key_bone(mouth, GESTURE_PREFIX + kind, curve and (curve[0], np.outer(curve[1], (0, 0, SLIDER_MM))))


def animator_offsets(mouth: Mouth, speaker: Speaker, frames: Array) -> dict[str, Array]:
    """Returns what the controls and sliders add to each handle at `frames`, in head-frame mm.

    Each offset broadcasts to (frames, 3).
    """
    rig, names = mouth.parts.get("Rig"), list(speaker.handles)
    control_offsets: dict[str, Array] = {name: np.zeros(3) for name in ("jaw", *names)}
    is_keyed = rig and rig.animation_data and rig.animation_data.action
    for bone in (bone for bone in mouth.controls if bone.name in control_offsets):
        locations = np.tile(bone.location, (len(frames), 1))
        for axis in range(3 if is_keyed else 0):
            if curve := versions.fcurves(rig).find(armatures.location_path(bone.name), index=axis):
                locations[:, axis] = [curve.evaluate(frame) for frame in frames.tolist()]
        control_offsets[bone.name] = arrays.to_head(locations)
    sliders = {}
    for name in MOTION_PARAMETERS:
        curve = is_keyed and versions.fcurves(rig).find(f'["{name}"]')
        sliders[name] = np.array(
            [curve.evaluate(frame) for frame in frames.tolist()] if curve else [rig.get(name, 0) if rig else 0]
        )
    slider_offsets = {
        name: sum(
            np.outer(sliders[slider], displacement) for slider, displacement in _slider_displacements(name).items()
        )
        for name in names
    }
    offsets = {
        name: control_offsets[name] + JAW_COUPLING.get(name, 0) * control_offsets["jaw"] + slider_offsets[name]
        for name in names
    }
    for name in speaker.guides:
        offsets[name] = offsets[name] + LinearCombination(speaker.handles[name].follows.terms).evaluate(offsets)
    return offsets


def _slider_displacements(handle: str) -> dict[str, Array]:
    """Returns the (3,) displacement in head-frame mm that each slider, at 1, gives a handle."""
    displacements = {
        name: np.add(moves.get(handle, (0, 0, 0)), JAW_COUPLING.get(handle, 0) * np.array(moves.get("jaw", (0, 0, 0))))
        for name, (_, moves) in MOTION_PARAMETERS.items()
    }
    return {name: displacement for name, displacement in displacements.items() if displacement.any()}


def _place_handles(bones: Any, speaker: Speaker, controls: dict[str, Array]) -> None:
    place_bone(bones, meshes.SKULL_BONE, np.zeros(3))
    for name, rest in controls.items():
        place_bone(bones, name, rest).use_deform = False
        bones[name].parent = place_bone(bones, f"MCH-{name}", rest)
        if name in speaker.handles:
            place_bone(bones, f"DEF-{name}", rest)
    coil, hinge = speaker.handles["jaw"].rest, speaker.anatomy.landmarks["hinge"]
    place_bone(bones, "DEF-mandible", np.array([hinge[0], coil[1], hinge[2]]), coil)
    sliders = (f"MCH-{name}" for name in MOTION_PARAMETERS)
    activations = (GESTURE_PREFIX + kind for kind in (*gestures.KINDS, *lip_gestures.KINDS))
    for name in (*sliders, *activations, *LIP_BONES, APEX_KEYED_BONE, KNEE_KEYED_BONE):
        place_bone(bones, name, np.zeros(3))
    place_bone(bones, "DEF-velum_knee", speaker.handles["velum"].rest)
    for lip in ("upper_lip", "lower_lip"):
        place_bone(bones, f"DEF-{lip}_rim", speaker.handles[lip].rest)


def _constrain(rig: Any, bone: str, kind: str, target: str, **settings: Any) -> None:
    constraint = rig.pose.bones[bone].constraints.new(kind)
    constraint.target, constraint.subtarget = rig, target
    for name, value in settings.items():
        setattr(constraint, name, value)


def _add_displacement(rig: Any, bone: str, target: str, **settings: Any) -> None:
    _constrain(rig, bone, "COPY_LOCATION", target, use_offset=True, owner_space="POSE", **settings)


def _drive_handles(rig: Any, speaker: Speaker) -> None:
    """Adds the sliders, and the drivers and constraints of the handles and the mandible."""
    for name in MOTION_PARAMETERS:
        rig[name] = rig.get(name, 0.0)
        rig.id_properties_ui(name).update(min=-1.0, max=1.0, description="Adds to what the coils do")
        driver = rig.driver_add(armatures.location_path(f"MCH-{name}"), 2).driver
        variable = driver.variables.new()
        variable.name, variable.targets[0].id, variable.targets[0].data_path = "v", rig, f'["{name}"]'
        driver.expression = f"v*{SLIDER_MM * arrays.METRES_PER_MM}"
    for name, handle in speaker.handles.items():
        from_sliders = sum(
            (
                source_point(f"MCH-{slider}").times(np.outer(displacement, (0, 0, 1 / SLIDER_MM)))
                for slider, displacement in _slider_displacements(name).items()
            ),
            LinearCombination(),
        )
        if name in speaker.guides:  # It follows the coils' handles, and so their controls too.
            terms = {f"DEF-{role}": gain for role, gain in handle.follows.terms.items()}
            drive_location(rig, f"MCH-{name}", LinearCombination(terms))
        drive_location(
            rig,
            f"DEF-{name}",
            source_point(f"MCH-{name}")
            + source_point(name)
            + source_point("jaw", JAW_COUPLING.get(name, 0))
            + source_point(APEX_KEYED_BONE, name == APEX)
            + source_point(DRAW).times(np.outer(CORNER_DRAW_GAINS.get(name, (0, 0, 0)), (0, 0, 1)))
            + from_sliders,
        )
    drive_location(rig, "DEF-velum_knee", source_point("DEF-velum") + source_point(KNEE_KEYED_BONE))
    # The jaw aims at its coil and keeps its distance from it, so the condyle slides along the line between them.
    _constrain(rig, "DEF-mandible", "DAMPED_TRACK", "DEF-jaw")
    _constrain(rig, "DEF-mandible", "LIMIT_DISTANCE", "DEF-jaw", limit_mode="LIMITDIST_ONSURFACE")
    limit = rig.pose.bones["DEF-mandible"].constraints[-1]
    limit.owner_space, limit.target_space, limit.distance = "POSE", "POSE", rig.data.bones["DEF-mandible"].length


def _place_tongue(bones: Any, speaker: Speaker, tongue: TongueRig) -> None:
    for number, control in enumerate(tongue.control_points):
        place_bone(bones, f"MCH-hook.{number:02}", control)
    for link, ends in enumerate(zip(tongue.joints, tongue.joints[1:], strict=False)):
        bone = place_bone(bones, f"MCH-chain.{link:02}", *ends)
        bone.parent, bone.use_connect = bones.get(f"MCH-chain.{link - 1:02}"), True
    for name, segment in tongue.deform_bones.items():
        bone = place_bone(bones, f"DEF-{name}", *tongue.joints[segment.link : segment.link + 2])
        bone.parent = bones[f"DEF-{segment.parent}" if segment.parent else f"MCH-chain.{segment.link:02}"]
        if segment.misses:
            place_bone(bones, f"MCH-shift-{name}", np.zeros(3))
    for role in tongue.probes:
        place_bone(bones, f"MCH-probe-{role}", speaker.handles[role].rest)
        place_bone(bones, f"MCH-miss-{role}", np.zeros(3))


def _add_spline(mouth: Mouth, rig: Any, tongue: TongueRig) -> Any:
    """Adds the tongue's NURBS curve, with a Hook modifier for each control point, and returns its object."""
    data: Any = bpy.data.curves.new(SPLINE_PART, "CURVE")
    data.dimensions = "3D"
    spline = data.splines.new("NURBS")
    spline.points.add(len(tongue.control_points) - 1)
    arrays.put(spline.points, "co", np.pad(arrays.to_scene(tongue.control_points), ((0, 0), (0, 1)), constant_values=1))
    spline.order_u, spline.use_endpoint_u = NURBS_ORDER, True
    curve = mouth.set_part(SPLINE_PART, data)
    curve.hide_render = True
    curve.modifiers.clear()
    for number in range(len(tongue.control_points)):
        hook = curve.modifiers.new(f"Hook {number}", "HOOK")
        hook.object, hook.subtarget = rig, f"MCH-hook.{number:02}"
        hook.matrix_inverse = rig.data.bones[hook.subtarget].matrix_local.inverted()
        hook.vertex_indices_set([number])
    return curve


def _drive_tongue(rig: Any, curve: Any, speaker: Speaker, tongue: TongueRig) -> None:
    """Adds the Spline IK constraint, and the drivers and constraints of the tongue's hook, probe and deform bones."""
    for number, gains in enumerate(tongue.hooks):
        drive_location(
            rig,
            f"MCH-hook.{number:02}",
            sum((source_point(f"DEF-{name}", gain) for name, gain in gains.items()), LinearCombination()),
        )
    links = len(tongue.joints) - 1
    ik = rig.pose.bones[f"MCH-chain.{links - 1:02}"].constraints.new("SPLINE_IK")
    ik.target, ik.chain_count, ik.y_scale_mode, ik.use_curve_radius = curve, links, "FIT_CURVE", False
    # A probe bone is where the chain alone would put the surface under a coil. The deform bones are then shifted to
    # make up for what each probe misses its coil by.
    for role, weights in tongue.probes.items():
        bone_weights: dict[str, float] = {}
        for name, weight in weights.items():
            bone = f"MCH-chain.{tongue.deform_bones[name].link:02}" if name in tongue.deform_bones else f"DEF-{name}"
            bone_weights[bone] = bone_weights.get(bone, 0) + weight
        blend = rig.pose.bones[f"MCH-probe-{role}"].constraints.new("ARMATURE")
        for bone, bone_weight in bone_weights.items():
            if bone_weight > 1e-4:
                target = blend.targets.new()
                target.target, target.subtarget, target.weight = rig, bone, bone_weight
        drive_location(rig, f"MCH-miss-{role}", source_point(f"DEF-{role}") + source_point(f"MCH-probe-{role}", -1))
    for name, segment in tongue.deform_bones.items():
        if segment.misses:
            terms = (source_point(f"MCH-miss-{role}", gain) for role, gain in segment.misses.items())
            drive_location(rig, f"MCH-shift-{name}", sum(terms, LinearCombination()))
            _add_displacement(rig, f"DEF-{name}", f"MCH-shift-{name}", target_space="POSE")
        for role, gain in segment.offsets.items():
            _add_displacement(rig, f"DEF-{name}", role, target_space="LOCAL", influence=gain)
    front = next(role for role in TONGUE if role in speaker.handles)
    for role in tongue.side_controls:
        drive_location(rig, f"MCH-{role}", source_point(f"DEF-{front}", SIDE_FROM_FRONT_COIL_GAIN))


def _assign_bone_collections(rig: Any, controls: dict[str, Array]) -> None:
    """Sorts the bones into bone collections. A control that was there before keeps the user's locks and colour."""
    bone_collections = {
        name: rig.data.collections.get(name) or rig.data.collections.new(name)
        for name in (CONTROLS_COLLECTION, MECHANISM_COLLECTION)
    }
    for bone in rig.pose.bones:
        if bone.name in controls and CONTROLS_COLLECTION not in bone.bone.collections:
            bone_collections[CONTROLS_COLLECTION].assign(bone)
            bone.lock_rotation, bone.lock_scale, bone.lock_rotation_w = (True,) * 3, (True,) * 3, True
            bone.color.palette = "THEME09"
        elif bone.name.startswith(GENERATED_PREFIXES):
            bone_collections[MECHANISM_COLLECTION].assign(bone)


def parent_to_bone(obj: Any, rig: Any, name: str) -> None:
    """Parents a rigid object to a bone without moving it."""
    bone = rig.data.bones[name]
    obj.parent, obj.parent_type, obj.parent_bone = rig, "BONE", name
    obj.matrix_parent_inverse = (bone.matrix_local @ Matrix.Translation((0, bone.length, 0))).inverted()
