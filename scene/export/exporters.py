"""Hands an asset to Blender's own exporters."""

from contextlib import chdir
from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...core.asset import Asset, MorphTargets, SkinnedMesh
from ...core.errors import MachineError
from ...formats import glb_amendments
from ..blender import versions
from ..blender.console import quiet
from ..mouth.stage import set_frame_rate
from . import assets
from .staging import staging

# The head-frame offsets that Blender's glTF exporter writes as 1 along each of its axes
GLTF_AXES_MM = np.array([[0, 1000.0, 0], [0, 0, 1000], [1000, 0, 0]])


def _glb(path: Path, asset: Asset) -> None:
    changes = asset.meshes[0].colours and asset.meshes[0].colours.changes
    if changes:
        asset = replace(asset, meshes=(_with_shapes(asset.meshes[0], changes), *asset.meshes[1:]))
    with staging() as stage:
        stage.scene.render.fps = round(asset.fps)  # The exporter misreads a rate such as 29.97, but keeps any keys.
        assets.put(stage, asset, skins_rigid_parts=False)
        for owner in (each for obj in stage.scene.objects for each in (obj, getattr(obj.data, "shape_keys", None))):
            for track in owner.animation_data.nla_tracks if owner and owner.animation_data else ():
                track.mute = True  # so that the file opens at rest
        export: Any = bpy.ops.export_scene.gltf
        export(
            filepath=str(path),
            export_format="GLB",
            use_active_scene=True,
            export_animation_mode="ACTIONS",
            export_force_sampling=False,
            export_anim_single_armature=False,
            export_morph_normal=False,
            export_try_sparse_sk=True,
            **({"export_merge_animation": "NLA_TRACK"} if versions.HAS_SLOTS else {}),
        )
    glb_amendments.amend(path, changes.names if changes else ())


def _with_shapes(mesh: SkinnedMesh, changes: MorphTargets) -> SkinnedMesh:
    """Returns the mesh with changes of colour disguised as shapes, since the exporter writes no others."""
    shapes = np.concatenate([mesh.morphs.shapes, changes.shapes @ GLTF_AXES_MM])
    weights = np.hstack([mesh.morphs.weights, changes.weights])
    return replace(mesh, morphs=MorphTargets(mesh.morphs.names + changes.names, shapes, weights))


def _fbx(path: Path, asset: Asset) -> None:
    with staging() as stage:
        set_frame_rate(stage.scene, asset.fps)
        assets.put(stage, asset, skins_rigid_parts=True)
        bpy.ops.export_scene.fbx(
            filepath=str(path),
            apply_scale_options="FBX_SCALE_ALL",
            use_mesh_modifiers=False,  # which would drop the shape keys
            add_leaf_bones=False,
            bake_anim_use_all_actions=False,
            bake_anim_simplify_factor=0,
        )


def _alembic(path: Path, asset: Asset) -> None:
    with staging() as stage:
        set_frame_rate(stage.scene, asset.fps)
        colours, unpainted = asset.meshes[0].colours, tuple(replace(mesh, colours=None) for mesh in asset.meshes)
        objects = assets.put(stage, replace(asset, meshes=unpainted), skins_rigid_parts=False)
        for obj, mesh in zip(objects, asset.meshes, strict=True):  # Alembic has no materials.
            assets.paint(obj, mesh.part.material_colours, for_alembic=True)

        def repaint(scene: Any, *_: Any) -> None:
            if colours and scene.original == stage.scene:
                change = np.tensordot(colours.changes.weights[scene.frame_current], colours.changes.shapes, 1)
                assets.paint(objects[0], colours.mean + change, for_alembic=True)
                objects[0].data.update_tag()

        bpy.app.handlers.frame_change_pre.append(repaint)
        try:
            bpy.ops.wm.alembic_export(
                filepath=str(path),
                start=0,
                end=stage.scene.frame_end,
                flatten=True,
                normals=False,  # A mesh without them is smooth, and they would be four fifths of the file.
                vcolors=True,
                face_sets=True,
                as_background_job=False,
            )
        finally:
            bpy.app.handlers.frame_change_pre.remove(repaint)


def _usd(path: Path, asset: Asset) -> None:
    with staging() as stage:
        set_frame_rate(stage.scene, asset.fps)
        assets.put(stage, asset, skins_rigid_parts=True)
        bpy.ops.wm.usd_export(
            filepath=str(path),
            export_animation=True,
            export_armatures=True,
            export_shapekeys=True,
            export_normals=False,  # They would stay still while the mesh moves. Without them, a reader works them out.
            convert_orientation=True,
            convert_world_material=False,
            export_custom_properties=False,
            root_prim_path="/Artirig",
        )


# For each ending, the writer, and the option that Blender must have been built with
WRITERS = {
    ".glb": (_glb, ""),
    ".fbx": (_fbx, ""),
    ".abc": (_alembic, "alembic"),
    ".usd": (_usd, "usd"),
    ".usdz": (_usd, "usd"),
}


def check_available(path: Path) -> None:
    """Refuses a format that this Blender cannot write, as those of some Linux distributions cannot."""
    if (option := WRITERS[path.suffix.lower()][1]) and not getattr(bpy.app.build_options, option):
        cause = f"this Blender was built without its exporter for {path.suffix}"
        raise MachineError(path.name, cause, "Use Blender from blender.org or from pip, or export to GLB or FBX")


def write(path: Path, asset: Asset) -> None:
    """Writes an asset that has UVs in the format that the path's ending names."""
    with quiet(), chdir(Path.cwd()):  # The USDZ exporter leaves the working directory at $PWD, which may be another.
        WRITERS[path.suffix.lower()][0](path.absolute(), asset)
