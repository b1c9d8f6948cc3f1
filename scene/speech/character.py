"""The user's own character: what it has to move, and adding motion to it without touching what it has."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from mathutils import Matrix, Quaternion, Vector

from ...core.recording import Array
from ..blender import arrays, keys, versions
from ..blender.keys import Clock
from ..mouth import cutaway, materials, meshes
from ..mouth.objects import Mouth

DIRECTIONS = {"move_left": (1, 0, 0), "move_back": (0, 1, 0), "move_up": (0, 0, 1), "turn_down": (1, 0, 0)}
OUTSIDE, TEETH = ("Lips", "Pharynx", "Section", "Camera"), "Teeth and Gums"


@dataclass(frozen=True)
class Character:
    """An object with its children, and the armature that deforms it. It faces -Y, as Blender's characters do."""

    root: Any

    @property
    def shaped(self) -> list[Any]:
        objects = (self.root, *self.root.children_recursive)
        return [obj for obj in objects if obj.type == "MESH" and obj.data.shape_keys and not Mouth.of(obj)]

    @property
    def armature(self) -> Any:
        return self.root if self.root.type == "ARMATURE" else self.root.find_armature()

    @property
    def keys(self) -> list[str]:
        return list(dict.fromkeys(key.name for obj in self.shaped for key in obj.data.shape_keys.key_blocks[1:]))

    @property
    def bones(self) -> list[str]:
        return list(self.armature.pose.bones.keys()) if self.armature else []

    def shapes(self, names: list[str]) -> tuple[Array, Array]:
        """Of the largest mesh that has the first: its points, and (names, points, 3) displacements. Both are in the
        world, with the head frame's axes."""
        obj = max(
            (obj for obj in self.shaped if names[0] in obj.data.shape_keys.key_blocks),
            key=lambda o: len(o.data.vertices),
        )
        blocks, world = obj.data.shape_keys.key_blocks, np.array(obj.matrix_world)

        def points(key: Any) -> Array:
            return np.asarray((arrays.get(key.data, "co", 3) @ world[:3, :3].T + world[:3, 3]) @ arrays.SCENE_FROM_HEAD)

        rest = points(blocks[0])
        return rest, np.array(
            [points(blocks[n]) - points(blocks[n].relative_key) if n in blocks else 0 * rest for n in names]
        )

    def lip_bones(self) -> Array | None:
        """Where a Rigify face has its upper and lower lip and its corners, likewise."""
        for corners in (("lips.L", "lips.R"), ("lip_end.L.001", "lip_end.R.001")):
            if set(names := ("lip.T", "lip.B", *corners)) <= set(self.bones):
                heads = [self.armature.matrix_world @ self.armature.data.bones[name].head_local for name in names]
                return np.asarray(np.array(heads) @ arrays.SCENE_FROM_HEAD)
        return None


def _add_track(owner: Any, name: str, clock: Clock, times: Array, curves: dict[str, Array]) -> bool:
    """A new action on a new NLA track. Returns whether the owner's active action hides any of it."""
    frames = clock.frames(times)
    animation = owner.animation_data or owner.animation_data_create()
    hidden = bool(animation.action) and any(curve.data_path in curves for curve in versions.fcurves(owner))
    with versions.another_action(owner) as action:
        action.name = name
        keys.store_clock(action, clock)
        for path, values in curves.items():
            keys.set_keys(versions.fcurves(owner), path, frames, values)
    track = animation.nla_tracks.new()
    strip = track.strips.new(name, int(frames[0]), action)
    # A strip is made on a whole frame, and the first sample may lie between two.
    strip.frame_start_raw, strip.frame_end_raw = strip.action_frame_start, strip.action_frame_end
    track.name, strip.blend_type, strip.extrapolation = name, "COMBINE", "NOTHING"
    return hidden


def animate(
    character: Character, name: str, clock: Clock, times: Array, values: dict[tuple[str, str], Array], width: float
) -> bool:
    """`values` are by target and action; a bone's move is in mouth widths, each `width` in the world. Returns whether
    an active action hides any of it."""
    hidden = []
    for obj in character.shaped:
        blocks = obj.data.shape_keys.key_blocks
        own = {t: v for (t, action), v in values.items() if action == "shape_key" and t in blocks}
        if own:
            curves = {blocks[target].path_from_id("value"): each[:, None] for target, each in own.items()}
            hidden.append(_add_track(obj.data.shape_keys, name, clock, times, curves))
    curves = {}
    for (target, action), each in values.items():
        if action != "shape_key":
            bone = character.armature.pose.bones[target]
            way = (character.armature.matrix_world @ bone.bone.matrix_local).to_3x3().inverted() @ Vector(
                DIRECTIONS[action]
            )
            if action != "turn_down":
                path = bone.path_from_id("location")
                curves[path] = curves.get(path, 0) + np.outer(each * width, way)
                continue
            turns = [Quaternion(way.normalized(), angle) for angle in each.tolist()]
            if bone.rotation_mode in ("QUATERNION", "AXIS_ANGLE"):
                is_quaternion = bone.rotation_mode == "QUATERNION"
                rows = turns if is_quaternion else [(angle, *way.normalized()) for angle in each.tolist()]
                curves[bone.path_from_id(f"rotation_{bone.rotation_mode.lower()}")] = np.array(rows)
            else:
                curves[bone.path_from_id("rotation_euler")] = np.array(
                    [turn.to_euler(bone.rotation_mode) for turn in turns]
                )
    return any([*hidden, curves and _add_track(character.armature, name, clock, times, curves)])


def put_inside(mouth: Mouth, character: Character, own: Array, theirs: Array, scale: float) -> None:
    """The mouth's point `own` (head-frame mm) goes to `theirs` (as `Character.shapes` has it), and from then on with
    the head. Its face, throat and bones are hidden."""
    coils, armature = mouth.coils, character.armature
    head = next((name for name in ("ORG-spine.006", "head", "Head", "J_Bip_C_Head") if name in character.bones), "")
    coils.parent, coils.parent_type, coils.parent_bone = (
        (armature, "BONE", head) if head else (character.root, "OBJECT", "")
    )
    carrier = coils.parent.matrix_world
    if head:
        bone = armature.data.bones[head]
        carrier = carrier @ bone.matrix_local @ Matrix.Translation((0, bone.length, 0))
    coils.matrix_parent_inverse, coils.scale, coils.rotation_euler = carrier.inverted(), (scale,) * 3, (0, 0, 0)
    coils.location = theirs @ arrays.SCENE_FROM_HEAD.T - scale * arrays.to_scene(own)
    for name, obj in mouth.parts.items():
        if name in OUTSIDE:
            obj.hide_viewport = obj.hide_render = True
        for modifier in (each for each in obj.modifiers if each.name == cutaway.MODIFIER):
            modifier.show_viewport = modifier.show_render = False
    for obj in (mouth.parts[name] for name in ("Maxilla", "Mandible")):
        bony = [material.get(materials.TAG) == "bone" for material in obj.data.materials]
        kept = {vertex for face in obj.data.polygons if not bony[face.material_index] for vertex in face.vertices}
        (obj.vertex_groups.get(TEETH) or obj.vertex_groups.new(name=TEETH)).add(list(kept), 1, "REPLACE")
        meshes.modifier(obj, TEETH, "MASK").vertex_group = TEETH
