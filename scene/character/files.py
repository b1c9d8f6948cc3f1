"""Opening a character's file in place of the open one, and writing it, with Blender's importers and exporters."""

import json
from pathlib import Path
from typing import Any

import bpy

from ...core.errors import ArtirigError
from ...formats import vrm
from ...formats.files import read_bytes
from ..blender import files
from ..blender.console import quiet

GLTF_SUFFIXES = (".glb", ".gltf", ".vrm")
EXPORT_SUFFIXES = (".glb", ".fbx")
EXPRESSIONS_KEY = "artirig_expressions"  # on a mesh's shape keys: which of them make each expression of a VRM file
CURE = "Give the character as a .blend, GLB, VRM or FBX file"


def open_character(path: Path) -> None:
    """Replaces the open Blender file with the character's."""
    read_bytes(path, count=1)
    suffix, name = path.suffix.lower(), str(path.absolute())
    if suffix in (*GLTF_SUFFIXES, ".fbx"):
        files.empty_scene()
    try:
        with quiet(show_on_failure=False):
            if suffix in GLTF_SUFFIXES:
                bpy.ops.import_scene.gltf(filepath=name)
                _store_expressions(vrm.read_expressions(path))
            elif suffix == ".fbx":
                bpy.ops.import_scene.fbx(filepath=name)
            else:
                bpy.ops.wm.open_mainfile(filepath=name, use_scripts=False)
                bpy.ops.file.make_paths_absolute()
    except RuntimeError as error:
        reason = [line for line in str(error).splitlines() if line.strip() and not line.startswith("Location")][-1]
        raise ArtirigError(
            path, f"this Blender cannot open it ({reason.removeprefix('Error: ').rstrip('.')})", CURE
        ) from error
    if suffix in (*GLTF_SUFFIXES, ".fbx"):
        data: Any = bpy.data
        data.scenes[0].frame_end = round(max((action.frame_range[1] for action in data.actions), default=1))


def _store_expressions(expressions: dict[str, list[vrm.Bind]]) -> None:
    meshes: Any = bpy.data.meshes
    for mesh in (mesh for mesh in meshes if mesh.shape_keys):
        blocks = mesh.shape_keys.key_blocks[1:]
        own = {
            name: {blocks[each.target].name: each.weight for each in binds if each.is_of(mesh.name, len(blocks))}
            for name, binds in expressions.items()
        }
        if any(own.values()):
            mesh.shape_keys[EXPRESSIONS_KEY] = json.dumps(own)


def vrm_expressions(owners: list[Any]) -> dict[str, dict[str, float]]:
    """Returns the weight of each shape key in each expression of the VRM file that the character came from."""
    merged: dict[str, dict[str, float]] = {}
    for owner in owners:
        for name, shares in json.loads(owner.get(EXPRESSIONS_KEY, "{}")).items():
            merged.setdefault(name, {}).update(shares)
    return merged


def save_character(path: Path) -> None:
    """Writes the open file over the scratch file at `path`. An export has the scene's frames as its one clip."""
    if path.suffix.lower() not in EXPORT_SUFFIXES:
        files.save_copy(path)
        return
    name = str(path.absolute())
    with quiet():
        if path.suffix.lower() == ".glb":
            bpy.ops.export_scene.gltf(
                filepath=name,
                use_active_scene=True,
                export_animation_mode="SCENE",
                export_anim_scene_split_object=False,
                export_anim_slide_to_zero=True,
            )
        else:
            bpy.ops.export_scene.fbx(
                filepath=name,
                use_visible=True,
                use_mesh_modifiers=False,  # which would drop the shape keys
                add_leaf_bones=False,
                bake_anim_simplify_factor=0.1,
                path_mode="COPY",
                embed_textures=True,
                bake_anim_use_nla_strips=False,
                bake_anim_use_all_actions=False,
            )
