"""Fitting a built mouth into a character's head, without doubling its teeth or showing through its skin."""

import re
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix
from mathutils.bvhtree import BVHTree

from ...core.recording import Array
from ...solvers.anatomy.speaker import Speaker
from ...solvers.character.lips import MOUTH_WIDTH_MM, Lips, MouthFrame
from ..blender import arrays, keys, versions
from ..mouth import cutaway, materials, meshes
from ..mouth.objects import Mouth
from . import curves
from .objects import Character
from .probing import Probe

TEETH_PARTS = ("Maxilla", "Mandible", "Palate")
SHOWN_PARTS = ("Tongue", "Rig", *TEETH_PARTS)
# From where a built mouth's lips meet to where a character's should, in mm, so that its upper teeth show.
LIP_SEAM_OFFSET_MM = (2, 0, 1)
MASK = "Inside the Character"  # names both a vertex group and the Mask modifier that uses it
HEAD_BONE = re.compile(r"(.*[^a-z])?head([^a-z].*)?|ORG-spine\.006", re.IGNORECASE)
SKIN_MARGIN_MM, HEAD_REACH_MM = 2, 250
MIN_TEETH_DEPTH_MM, USUAL_TEETH_DEPTH_MM, MAX_TEETH_DEPTH_MM = 3.0, 10.0, 26.0
TONGUE_CLEARANCE_MM = 3  # A game character's teeth are thicker than real ones, and may stand farther back below.
SHRINK_STEPS = (1.0, 0.9, 0.8, 0.7, 0.6)
MIN_INSIDE_FRACTION = 0.9  # of what can be seen of the tongue, or the mouth is made smaller
SEEN_DEPTH_MM = (45, 12)  # behind and below the lips


def head_of(character: Character, probe: Probe, lips: Lips | None) -> tuple[Any, str, Any]:
    """Returns the object and the bone, if any, that carry the head, and the matrix that a child of theirs gets."""
    if bones := sorted(
        filter(HEAD_BONE.fullmatch, character.bones), key=lambda name: (not name.startswith("ORG"), len(name))
    ):
        length = character.armature.data.bones[bones[0]].length
        return character.armature, bones[0], probe.bone_frame(bones[0]) @ Matrix.Translation((0, length, 0))
    obj = probe.object_of(int(lips.is_skin.argmax())) if lips else character.chosen
    return obj, "", obj.matrix_world.copy()


def _has_named(character: Character, pattern: str) -> bool:
    names = [each.name for obj in character.meshes for each in (obj, *obj.material_slots)]
    return any(re.search(pattern, name, re.IGNORECASE) for name in (*names, *character.bones, *character.key_blocks))


def has_tongue(character: Character) -> bool:
    return _has_named(character, "tongue|舌")


def teeth_depth(character: Character, lips: Lips | None) -> float | None:
    """Returns how far behind the lips the character's own front teeth stand, in mm, or None if it has none.

    The wall of a hollow mouth is far behind the lips, and the lips' own inside faces backwards.
    """
    depths = []
    tree = lips and _tree(lips, np.ones(len(lips.points), bool))
    for height in np.arange(-7.0, 8, 2) if tree else ():
        depth = MIN_TEETH_DEPTH_MM
        while (
            tree and (hit := tree.ray_cast((-depth, 1, height), (-1, 0, 0), MAX_TEETH_DEPTH_MM - depth))[0] is not None
        ):
            depth = 0.01 - hit[0].x
            if hit[1].x > 0.5:
                depths.append(depth)
                break
    if depths:
        return float(np.median(depths))
    return USUAL_TEETH_DEPTH_MM if _has_named(character, "teeth|tooth|歯") else None


def _tree(lips: Lips, is_used: Array) -> Any:
    is_near = is_used & (np.linalg.norm(lips.points, axis=1) < 3 * HEAD_REACH_MM)
    triangles = lips.surface.triangles[is_near[lips.surface.triangles].any(1)]
    return BVHTree.FromPolygons(lips.points.tolist(), triangles.tolist())


def _is_inside(tree: Any, points: Array) -> Array:
    """Returns which (n, 3) points the skin hides from the front and both sides, with a margin there and below."""

    def is_hidden(point: Array, direction: Array, margin: float) -> bool:
        start = point + HEAD_REACH_MM * direction
        return tree.ray_cast(start.tolist(), (-direction).tolist(), HEAD_REACH_MM - margin)[0] is not None

    (forward, left, up), margin = np.eye(3), SKIN_MARGIN_MM
    return np.array(
        [
            # One ray from the front may pass between the lips.
            any(is_hidden(point + side * margin * up, forward, margin) for side in (1, -1))
            and all(is_hidden(point - drop * up, side * left, margin) for drop in (0, margin) for side in (1, -1))
            for point in points
        ]
    )


def _extreme_points(mouth: Mouth, obj: Any, frames: Array) -> Array:
    """Returns a part's (2, n, 3) head-frame points in mm: each where it is farthest forward, and where lowest."""
    scene: Any = bpy.context.scene
    poses = []
    frame_before = scene.frame_current
    for frame in frames.tolist():
        scene.frame_set(frame)
        evaluated = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
        in_mouth = np.array(mouth.coils.matrix_world.inverted() @ evaluated.matrix_world)
        poses.append(
            arrays.to_head(arrays.get(evaluated.data.vertices, "co", 3) @ in_mouth[:3, :3].T + in_mouth[:3, 3])
        )
    scene.frame_set(frame_before)
    points, columns = np.array(poses), np.arange(len(poses[0]))
    return np.array([points[points[..., 0].argmax(0), columns], points[points[..., 2].argmin(0), columns]])


def _mask(obj: Any, is_kept: Array) -> None:
    if group := obj.vertex_groups.get(MASK):
        obj.vertex_groups.remove(group)
    obj.vertex_groups.new(name=MASK).add(np.flatnonzero(is_kept).tolist(), 1, "REPLACE")
    modifier = meshes.ensure_modifier(obj, MASK, "MASK")
    modifier.vertex_group, modifier.show_viewport = MASK, True


def _is_tooth_or_gum(obj: Any) -> Array:
    is_bone = [material.get(materials.TISSUE_PROPERTY) == "bone" for material in obj.data.materials]
    kept = [vertex for face in obj.data.polygons if not is_bone[face.material_index] for vertex in face.vertices]
    return np.isin(np.arange(len(obj.data.vertices)), kept)


def attach(
    mouth: Mouth,
    speaker: Speaker,
    frames: Array,
    frame: MouthFrame,
    head: tuple[Any, str, Any],
    own_teeth: float | None,
) -> None:
    """Parents the mouth to the `head`, and hides all but its tongue, teeth and gums.

    Where the character has teeth, `own_teeth` mm behind its lips, the tongue alone goes behind those. What would come
    through the skin in any of the scene's `frames` is masked, after shrinking the mouth if that would be much.
    """
    teeth, size, seam = own_teeth is None, speaker.size, speaker.anatomy.landmarks["mouth"] + LIP_SEAM_OFFSET_MM
    if own_teeth is not None:  # The head frame has its origin at the incisors.
        seam[0] = (own_teeth + TONGUE_CLEARANCE_MM) * size
    shown = {
        name: obj for name, obj in mouth.parts.items() if name in SHOWN_PARTS and (teeth or name not in TEETH_PARTS)
    }
    for name, obj in mouth.parts.items():
        obj.hide_viewport = obj.hide_render = name not in shown
        for modifier in (each for each in obj.modifiers if each.name in (cutaway.MODIFIER, MASK)):
            modifier.show_viewport, modifier.show_render = False, modifier.name == MASK
    solids = {name: obj for name, obj in shown.items() if obj.type == "MESH"}
    kept = {name: _is_tooth_or_gum(obj) for name, obj in solids.items()}
    shrink = 1.0
    if isinstance(frame, Lips):
        tree = _tree(frame, frame.is_skin | (frame.is_skin.sum() < 100))  # A patch of a mouth encloses nothing.
        points = {name: (_extreme_points(mouth, obj, frames) - seam) / size for name, obj in solids.items()}
        forward = points["Tongue"][0]
        seen = forward[(forward[:, 0] > -SEEN_DEPTH_MM[0]) & (forward[:, 2] > -SEEN_DEPTH_MM[1])][::5]
        fitting = (step for step in SHRINK_STEPS if _is_inside(tree, seen * step).mean() > MIN_INSIDE_FRACTION)
        shrink = next(fitting, SHRINK_STEPS[-1])
        for name, (foremost, lowest) in points.items():
            # The lower jaw is lowest when the character's chin is too, so its place at rest is what counts.
            kept[name] &= _is_inside(tree, foremost * shrink)
            kept[name] &= name == "Mandible" or _is_inside(tree, lowest * shrink)
    for name, obj in solids.items():
        _mask(obj, kept[name])

    coils, (parent, bone, parent_matrix) = mouth.coils, head
    to_world = np.eye(4)
    to_world[:3, :3] = frame.axes.T @ arrays.SCENE_FROM_HEAD.T * frame.width * shrink
    to_world[:3, :3] /= MOUTH_WIDTH_MM * size * arrays.METRES_PER_MM
    to_world[:3, 3] = frame.origin - to_world[:3, :3] @ arrays.to_scene(seam)
    coils.parent, coils.parent_type, coils.parent_bone = parent, "BONE" if bone else "OBJECT", bone
    coils.matrix_parent_inverse, coils.matrix_basis = parent_matrix.inverted(), Matrix(to_world.tolist())


def take_turns(mouths: list[Mouth]) -> None:
    """Shows one of a character's mouths at a time: each from its start until that of the next."""
    mouths = sorted(mouths, key=lambda mouth: mouth.clock.start)
    starts = np.array([mouth.clock.start for mouth in mouths])
    for number, mouth in enumerate(mouths):
        for obj in (obj for obj in mouth.parts.values() if MASK in obj.modifiers):
            for name in ("hide_viewport", "hide_render"):
                if obj.animation_data:
                    keys.remove_keys(versions.fcurves(obj), name)
                setattr(obj, name, False)
                if len(mouths) > 1:
                    curves.key_steps(versions.fcurves(obj).new(name), starts, 1.0 * (np.arange(len(mouths)) != number))
