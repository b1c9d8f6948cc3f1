"""The user's own character: its shape keys and bones, and adding NLA strips that leave its own animation alone."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from mathutils import Matrix, Quaternion, Vector

from ...core.recording import Array
from ..blender import arrays, keys, versions
from ..blender.keys import Clock
from ..mouth import cutaway, materials, meshes
from ..mouth.objects import Mouth

# For each way of moving a bone, the world axis along or about which it moves.
BONE_AXES = {"move_left": (1, 0, 0), "move_back": (0, 1, 0), "move_up": (0, 0, 1), "turn_down": (1, 0, 0)}
HIDDEN_PARTS = ("Lips", "Floor", "Pharynx", "Section", "Camera")  # of a mouth that is inside a character
TEETH_MASK = "Teeth and Gums"  # names both a vertex group and the Mask modifier that uses it


@dataclass(frozen=True)
class Character:
    """An object with its children, and the armature that deforms it. It faces -Y, as Blender's characters do."""

    root: Any

    @property
    def meshes_with_shape_keys(self) -> list[Any]:
        objects = (self.root, *self.root.children_recursive)
        return [obj for obj in objects if obj.type == "MESH" and obj.data.shape_keys and not Mouth.of(obj)]

    @property
    def armature(self) -> Any:
        return self.root if self.root.type == "ARMATURE" else self.root.find_armature()

    @property
    def keys(self) -> list[str]:
        """The names of its shape keys, without the basis."""
        return list(
            dict.fromkeys(key.name for obj in self.meshes_with_shape_keys for key in obj.data.shape_keys.key_blocks[1:])
        )

    @property
    def bones(self) -> list[str]:
        return list(self.armature.pose.bones.keys()) if self.armature else []

    def shapes(self, names: list[str]) -> tuple[Array, Array]:
        """Returns a mesh's (vertices, 3) basis, and the (names, vertices, 3) displacements of the named shape keys.

        The mesh is the largest one that has the first of those keys. Both arrays are in world space, with the head
        frame's axes.
        """
        obj = max(
            (obj for obj in self.meshes_with_shape_keys if names[0] in obj.data.shape_keys.key_blocks),
            key=lambda candidate: len(candidate.data.vertices),
        )
        key_blocks, world = obj.data.shape_keys.key_blocks, np.array(obj.matrix_world)

        def points(key: Any) -> Array:
            return np.asarray((arrays.get(key.data, "co", 3) @ world[:3, :3].T + world[:3, 3]) @ arrays.SCENE_FROM_HEAD)

        rest = points(key_blocks[0])
        return rest, np.array(
            [
                points(key_blocks[name]) - points(key_blocks[name].relative_key) if name in key_blocks else 0 * rest
                for name in names
            ]
        )

    def lip_bones(self) -> Array | None:
        """Returns the (4, 3) positions of a Rigify face's upper lip, lower lip and lip corners, or None without one.

        They are in world space, with the head frame's axes.
        """
        for corners in (("lips.L", "lips.R"), ("lip_end.L.001", "lip_end.R.001")):
            if set(names := ("lip.T", "lip.B", *corners)) <= set(self.bones):
                heads = [self.armature.matrix_world @ self.armature.data.bones[name].head_local for name in names]
                return np.asarray(np.array(heads) @ arrays.SCENE_FROM_HEAD)
        return None


def _add_nla_track(owner: Any, name: str, clock: Clock, times: Array, curves: dict[str, Array]) -> bool:
    """Keys `curves` in a new action on a new NLA track. Returns whether the owner's active action overrides any."""
    frames = clock.frames(times)
    animation = owner.animation_data or owner.animation_data_create()
    is_overridden = bool(animation.action) and any(curve.data_path in curves for curve in versions.fcurves(owner))
    with versions.new_active_action(owner) as action:
        action.name = name
        keys.store_clock(action, clock)
        for path, values in curves.items():
            keys.set_keys(versions.fcurves(owner), path, frames, values)
    track = animation.nla_tracks.new()
    strip = track.strips.new(name, int(frames[0]), action)
    # A strip is made on a whole frame, and the first sample may lie between two.
    strip.frame_start_raw, strip.frame_end_raw = strip.action_frame_start, strip.action_frame_end
    track.name, strip.blend_type, strip.extrapolation = name, "COMBINE", "NOTHING"
    return is_overridden


def animate(
    character: Character, name: str, clock: Clock, times: Array, values: dict[tuple[str, str], Array], width: float
) -> bool:
    """Keys `values` on new NLA tracks of the character. Returns whether an active action overrides any of them.

    `values` maps a target (a shape key or bone) and what is done to it ("shape_key" or one of BONE_AXES) to a value for
    each of `times`. A bone turns in radians and moves in mouth widths, each of which is `width` in world space.
    """
    overridden = []
    for obj in character.meshes_with_shape_keys:
        key_blocks = obj.data.shape_keys.key_blocks
        key_values = {
            target: series
            for (target, action), series in values.items()
            if action == "shape_key" and target in key_blocks
        }
        if key_values:
            curves = {
                key_blocks[target].path_from_id("value"): series[:, None] for target, series in key_values.items()
            }
            overridden.append(_add_nla_track(obj.data.shape_keys, name, clock, times, curves))
    curves = {}
    for (target, action), series in values.items():
        if action != "shape_key":
            bone = character.armature.pose.bones[target]
            axis = (character.armature.matrix_world @ bone.bone.matrix_local).to_3x3().inverted() @ Vector(
                BONE_AXES[action]
            )
            if action != "turn_down":
                path = bone.path_from_id("location")
                curves[path] = curves.get(path, 0) + np.outer(series * width, axis)
                continue
            rotations = [Quaternion(axis.normalized(), angle) for angle in series.tolist()]
            if bone.rotation_mode in ("QUATERNION", "AXIS_ANGLE"):
                is_quaternion = bone.rotation_mode == "QUATERNION"
                rows = rotations if is_quaternion else [(angle, *axis.normalized()) for angle in series.tolist()]
                curves[bone.path_from_id(f"rotation_{bone.rotation_mode.lower()}")] = np.array(rows)
            else:
                curves[bone.path_from_id("rotation_euler")] = np.array(
                    [turn.to_euler(bone.rotation_mode) for turn in rotations]
                )
    return any([*overridden, curves and _add_nla_track(character.armature, name, clock, times, curves)])


def attach_mouth(mouth: Mouth, character: Character, mouth_point: Array, character_point: Array, scale: float) -> None:
    """Parents the mouth to the character's head, and hides the mouth's face, pharynx and jaw bones.

    `mouth_point`, in head-frame mm, is placed at `character_point`, in world space with the head frame's axes.
    """
    coils, armature = mouth.coils, character.armature
    head = next((name for name in ("ORG-spine.006", "head", "Head", "J_Bip_C_Head") if name in character.bones), "")
    coils.parent, coils.parent_type, coils.parent_bone = (
        (armature, "BONE", head) if head else (character.root, "OBJECT", "")
    )
    parent_matrix = coils.parent.matrix_world
    if head:
        bone = armature.data.bones[head]
        parent_matrix = parent_matrix @ bone.matrix_local @ Matrix.Translation((0, bone.length, 0))
    coils.matrix_parent_inverse, coils.scale, coils.rotation_euler = parent_matrix.inverted(), (scale,) * 3, (0, 0, 0)
    coils.location = character_point @ arrays.SCENE_FROM_HEAD.T - scale * arrays.to_scene(mouth_point)
    for name, obj in mouth.parts.items():
        if name in HIDDEN_PARTS:
            obj.hide_viewport = obj.hide_render = True
        for modifier in (candidate for candidate in obj.modifiers if candidate.name == cutaway.MODIFIER):
            modifier.show_viewport = modifier.show_render = False
    for obj in (mouth.parts[name] for name in ("Maxilla", "Mandible")):
        is_bone = [material.get(materials.TISSUE_PROPERTY) == "bone" for material in obj.data.materials]
        kept = {vertex for face in obj.data.polygons if not is_bone[face.material_index] for vertex in face.vertices}
        (obj.vertex_groups.get(TEETH_MASK) or obj.vertex_groups.new(name=TEETH_MASK)).add(list(kept), 1, "REPLACE")
        meshes.ensure_modifier(obj, TEETH_MASK, "MASK").vertex_group = TEETH_MASK
