"""Meshes that come from Blender: the user's objects, and scans that it decimates."""

from typing import Any

import bpy
import numpy as np

from ...core.errors import ArtirigError
from ...core.mesh import Mesh
from ...core.recording import Array
from ..mouth import meshes
from ..mouth.objects import Mouth
from . import arrays


def _evaluated_mesh(obj: Any, depsgraph: Any) -> tuple[Array, Array]:
    """Returns the vertices of the evaluated mesh, in the object's own space, and its triangles."""
    evaluated = obj.evaluated_get(depsgraph)
    data = evaluated.to_mesh()
    try:
        triangles = np.empty(len(data.loop_triangles) * 3, np.int32)
        data.loop_triangles.foreach_get("vertices", triangles)
        return arrays.get(data.vertices, "co", 3).astype(float), triangles.reshape(-1, 3).astype(int)
    finally:
        evaluated.to_mesh_clear()


def read_mesh_object(name: str) -> tuple[Array, Array]:
    """Returns the world-space vertices and the triangles of the named object's evaluated mesh.

    The vertices have the head frame's axes, but are still in the scene's unit.
    """
    objects: Any = bpy.data.objects
    obj = objects.get(name)
    if obj is None or obj.type != "MESH":
        raise ArtirigError(name, "the file has no mesh object of that name", "Choose the object again")
    if (mouth := Mouth.of(obj)) and obj in mouth.parts.values():
        raise ArtirigError(name, "it is part of a mouth that Artirig built", "Choose your own scan")
    vertices, triangles = _evaluated_mesh(obj, bpy.context.evaluated_depsgraph_get())
    world = np.array(obj.matrix_world)
    return (vertices @ world[:3, :3].T + world[:3, 3]) @ arrays.SCENE_FROM_HEAD, triangles


def decimate(mesh: Mesh, ratio: float) -> Mesh:
    """Returns the mesh reduced to about `ratio` of its triangles by Blender's Decimate modifier.

    The modifier's quadric edge collapse keeps the most triangles on cusps and fissures. It runs in a temporary scene.
    """
    data = meshes.mesh_from_polygons(
        "Scan", mesh.vertices / arrays.METRES_PER_MM, mesh.triangles.ravel(), np.full(len(mesh.triangles), 3)
    )
    obj: Any = bpy.data.objects.new("Scan", data)
    scene: Any = bpy.data.scenes.new("Artirig decimation")
    try:
        scene.collection.objects.link(obj)
        obj.modifiers.new("Decimate", "DECIMATE").ratio = ratio
        with bpy.context.temp_override(scene=scene, view_layer=scene.view_layers[0]):
            vertices, triangles = _evaluated_mesh(obj, bpy.context.evaluated_depsgraph_get())
    finally:
        bpy.data.batch_remove([scene, obj, data])
    return Mesh.of_triangles(vertices @ arrays.SCENE_FROM_HEAD, triangles).surface()
