"""Puts an asset on a stage: an armature, skinned meshes with shape keys, and an NLA track for each clip."""

from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ...core.asset import Asset, Material, MorphTargets, Part, SkinnedMesh
from ...core.orientation import to_quaternions
from ...core.recording import Array
from ...solvers.skinning.blending import WEIGHT_STEPS
from ..blender import armatures, arrays, keys, versions
from ..mouth import materials, meshes, rig
from ..mouth.skeleton import HEAD_FROM_SCENE
from .staging import Stage, staging

ARMATURE_NAME, UV_MAP, COLOURS = "Mouth", "UVMap", "displayColor"  # USD shows a colour attribute of that name
FRAMES_BETWEEN_CLIPS = 2
UV_ANGLE_LIMIT_RAD, UV_MARGIN = np.radians(89), 0.002
MIN_KEYED_CHANGE = 1e-7  # A channel that changes less gets a key only at each end.


def _mesh_object(stage: Stage, part: Part) -> Any:
    data = meshes.mesh_from_polygons(part.name, part.vertices, part.corners, part.sizes)
    data.shade_smooth()
    return stage.add_object(part.name, stage.rename("meshes", data, part.name))


def with_uvs(asset: Asset) -> Asset:
    """Returns the asset with the meshes that have no UVs unwrapped, side by side in one texture."""
    with staging() as stage:
        objects = {mesh: _mesh_object(stage, mesh.part) for mesh in asset.meshes if mesh.uvs is None}
        for obj in objects.values():
            obj.select_set(True)
            stage.scene.view_layers[0].objects.active = obj
        if objects:
            bpy.ops.object.mode_set(mode="EDIT")
            bpy.ops.mesh.select_all(action="SELECT")
            bpy.ops.uv.smart_project(angle_limit=UV_ANGLE_LIMIT_RAD, island_margin=UV_MARGIN)
            bpy.ops.object.mode_set(mode="OBJECT")
        uvs = {mesh: arrays.get(obj.data.uv_layers[0].uv, "vector", 2) for mesh, obj in objects.items()}
    return replace(asset, meshes=tuple(replace(mesh, uvs=uvs.get(mesh, mesh.uvs)) for mesh in asset.meshes))


def put(stage: Stage, asset: Asset, skins_rigid_parts: bool) -> list[Any]:
    """Adds the asset at rest, with its clips one after the other from frame 0. Returns the mesh objects.

    A part that follows one bone alone is parented to it, unless `skins_rigid_parts`.
    """
    armature = stage.add_object(ARMATURE_NAME, stage.new("armatures", ARMATURE_NAME))
    with armatures.edit_bones_of(armature) as bones:
        for bone in asset.bones:
            placed = armatures.place_bone(bones, bone.name, bone.head, bone.tail)
            placed.parent = bones.get(bone.parent)
            along = placed.vector.normalized()
            # Each bone pitches about its own x axis, and one that points sideways lifts about it.
            placed.align_roll((0, 0, 1) if abs(along.x) > 0.7 else (0, along.z, -along.y))
    _add_clips(stage, asset, armature, _pose_channels(asset, armature))
    objects, made = [], dict[Material, Any]()
    for mesh in asset.meshes:
        objects.append(obj := _mesh_object(stage, mesh.part))
        arrays.put(obj.data.uv_layers.new(name=UV_MAP, do_init=False).uv, "vector", np.asarray(mesh.uvs))
        for material in mesh.part.materials:
            if material not in made:
                made[material] = _material(stage, material, is_painted=bool(mesh.colours))
            obj.data.materials.append(made[material])
        arrays.put(obj.data.polygons, "material_index", mesh.part.slots)
        if mesh.colours:
            paint(obj, mesh.colours.mean)
        _add_shape_keys(stage, asset, obj, mesh)
        weights = {bone.name: own for bone, own in zip(asset.bones, mesh.weights.T, strict=True) if own.any()}
        if len(weights) == 1 and not skins_rigid_parts:
            rig.parent_to_bone(obj, armature, *weights)
        else:
            obj.parent = armature
            obj.modifiers.new("Armature", "ARMATURE").object = armature
            meshes.add_vertex_groups(obj, weights, WEIGHT_STEPS)
    return objects


def paint(obj: Any, colours: Array, for_alembic: bool = False) -> None:
    """Sets the mesh's vertex colours from (vertices, 3) linear ones. Alembic takes only bytes at faces' corners."""
    layers, kind = obj.data.color_attributes, ("BYTE_COLOR", "CORNER") if for_alembic else ("FLOAT_COLOR", "POINT")
    layers.active_color = layer = layers.get(COLOURS) or layers.new(COLOURS, *kind)
    layers.render_color_index = 0
    if for_alembic:
        colours = colours[arrays.get(obj.data.loops, "vertex_index", 1, np.int32)[:, 0]]
    arrays.put(layer.data, "color", np.pad(colours.clip(0, 1), ((0, 0), (0, 1)), constant_values=1))


def _material(stage: Stage, material: Material, is_painted: bool) -> Any:
    made = stage.new("materials", material.name)
    made.diffuse_color, made.roughness = (*material.colour, material.opacity), material.roughness
    tree, surface = versions.node_tree(made), materials.principled_bsdf(made).inputs
    surface["Base Color"].default_value = (*material.colour, 1)
    surface["Alpha"].default_value, surface["Roughness"].default_value = material.opacity, material.roughness
    if material.opacity < 1:
        made.surface_render_method = "BLENDED"
    if is_painted:
        colours = tree.nodes.new("ShaderNodeVertexColor")
        colours.layer_name = COLOURS
        tree.links.new(colours.outputs[0], surface["Base Color"])
    return made


def _add_shape_keys(stage: Stage, asset: Asset, obj: Any, mesh: SkinnedMesh) -> None:
    morphs: MorphTargets = mesh.morphs
    if not morphs.names:
        return
    obj.shape_key_add(name="Basis", from_mix=False)
    channels = {}
    for name, shape, weights in zip(morphs.names, morphs.shapes, morphs.weights.T, strict=True):
        key = obj.shape_key_add(name=name, from_mix=False)
        arrays.put(key.points, "co", arrays.to_scene(mesh.part.vertices + shape))
        key.value, channels[key.path_from_id("value")] = 0, weights[:, None]
    _add_clips(stage, asset, obj.data.shape_keys, channels)


def _pose_channels(asset: Asset, armature: Any) -> dict[str, Array]:
    """Returns each bone's (frames, 3) locations and (frames, 4) rotations against its parent, by their data paths."""
    motions = dict(zip((bone.name for bone in asset.bones), asset.motions.swapaxes(0, 1), strict=True))
    channels = {}
    for bone in asset.bones:
        posed = armature.pose.bones[bone.name]
        rest = HEAD_FROM_SCENE @ np.array(posed.bone.matrix_local)
        own = np.linalg.inv(motions[bone.parent]) @ motions[bone.name] if bone.parent else motions[bone.name]
        basis = np.linalg.inv(rest) @ own @ rest
        channels[posed.path_from_id("location")] = basis[:, :3, 3]
        channels[posed.path_from_id("rotation_quaternion")] = to_quaternions(basis[:, :3, :3])
    return channels


def _add_clips(stage: Stage, asset: Asset, owner: Any, channels: dict[str, Array]) -> None:
    """Adds a track for each clip, with a strip whose action has the keys of the channels from frame 0."""
    tracks, start = owner.animation_data_create().nla_tracks, 0
    for name, span in asset.clips.items():
        action = stage.new("actions", name if owner.id_type == "OBJECT" else f"{name} {owner.user.name}")
        fcurves, slot = versions.fcurves_in(action, owner)
        frames = np.arange(len(span)) * (keys.Clock.of(stage.scene).fps / asset.fps)
        for path, values in channels.items():
            own = values[span.start : span.stop]
            kept = slice(None) if np.ptp(own, axis=0).max() > MIN_KEYED_CHANGE or own.shape[1] == 1 else [0, -1]
            keys.set_keys(fcurves, path, frames[kept], own[kept])
        track = tracks.new()
        track.name, versions.add_strip(track, name, start, action, slot).extrapolation = name, "HOLD_FORWARD"
        stage.scene.frame_start, stage.scene.frame_end = 0, start + round(frames[-1])
        start = stage.scene.frame_end + FRAMES_BETWEEN_CLIPS
