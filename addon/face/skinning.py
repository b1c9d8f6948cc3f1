"""Binding the user's face mesh, from a file or a copy of their object, to the markers."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...core.errors import ArtirigError
from ...core.mesh import Mesh
from ...core.recording import Array
from ...formats.scans.detect import read_surface
from ...scene.blender import arrays
from ...scene.face import rig
from ...scene.face.objects import Face
from ...scene.mouth import meshes
from ...solvers.face import marker_sites, mesh_placement, skin_weights
from ...solvers.face.model import MarkerLayout
from ..settings import object_name

MIN_TRIANGLES, MIN_MARKERS = 20, 6
WARNING_DISTANCE_MM, MAX_DISTANCE_MM = 3, 8  # the markers' mean distance from the mesh
PINNING_ADVICE = "give three or more vertex groups the names of markers, each with the vertex under its marker"


@dataclass(frozen=True, eq=False)
class Skin:
    """`mesh` is in head-frame mm. `matrix` takes the vertices of the `original` object, if any, to the same place."""

    name: str
    mesh: Mesh
    original: Any
    matrix: Array
    weights: Array
    warnings: list[str]


def bind_mesh(source: Path | str, layout: MarkerLayout) -> Skin:
    """Registers the mesh to the markers and computes its (vertices, markers) skin weights. The scene is not changed."""
    name = object_name(source) or Path(source).name
    if layout.is_ema or len(layout.markers) < MIN_MARKERS:
        cure = f"Use {MIN_MARKERS} or more markers on a face; for EMA, use Animate Character"
        raise ArtirigError(name, "these markers do not span a face that a mesh could be laid under", cure)
    original = None
    pins: dict[int, Array] = {}
    if object_name(source):
        original, mesh, pins = _read_object(name, layout.markers)
    else:
        mesh = read_surface(Path(source))
    if len(mesh.triangles) < MIN_TRIANGLES or not np.ptp(mesh.vertices, axis=0).all():
        raise ArtirigError(name, "it is flat or has too few faces to be a face", "Choose a mesh of a face or head")
    mouth = marker_sites.mouth_centre(layout.rest, layout.sites)
    placed = mesh_placement.register_face_mesh(mesh, layout.rest, mouth, pins)
    distance, mesh = float(placed.misses.mean()), mesh.at(placed.pose.apply(mesh.vertices))
    if distance > MAX_DISTANCE_MM and len(pins) < 3:
        cause = f"the markers do not fit it: at best they lie {distance:.0f} mm from its surface"
        raise ArtirigError(name, cause, f"Use the head alone or, in Blender, {PINNING_ADVICE}")
    warnings = []
    if distance > WARNING_DISTANCE_MM:
        warnings.append(f"The markers lie {distance:.1f} mm from {name} on average. To place them, {PINNING_ADVICE}.")
    lips = [placed.vertices[layout.sites[lip][0]] for lip in ("upper_lip", "lower_lip") if lip in layout.sites]
    if len(lips) == 2 and not skin_weights.are_lips_parted(mesh, lips[0], lips[1], mouth):
        warnings.append(f"{name} has no slit between the markers of the two lips. Cut one, or {PINNING_ADVICE}.")
    matrix = np.eye(4)
    if original:
        linear = placed.pose.scale * placed.pose.rotation @ _rotation_and_scale(original)
        matrix[:3] = arrays.to_scene(np.vstack([linear.T, placed.pose.shift])).T
    return Skin(
        name,
        mesh,
        original,
        matrix,
        skin_weights.solve_skin_weights(mesh, placed.vertices, layout.sites, mouth),
        warnings,
    )


def _read_object(name: str, markers: list[str]) -> tuple[Any, Mesh, dict[int, Array]]:
    """Returns the object, its mesh before modifiers, and the centre of each vertex group that is named after a marker.
    The mesh is rotated and scaled as in the scene.
    """
    objects: Any = bpy.data.objects
    obj = objects.get(name)
    if obj is None or obj.type != "MESH" or Face.of(obj):
        raise ArtirigError(name, "it is no mesh object of yours", "Choose your own face mesh")
    if any(modifier.type == "MIRROR" for modifier in obj.modifiers):
        raise ArtirigError(name, "half a face cannot move unlike its mirror image", "Apply its Mirror modifier")
    data = obj.data
    data.calc_loop_triangles()
    vertices = arrays.get(data.shape_keys.key_blocks[0].data if data.shape_keys else data.vertices, "co", 3)
    mesh = Mesh.of_triangles(
        vertices @ _rotation_and_scale(obj).T, arrays.get(data.loop_triangles, "vertices", 3, np.int32)
    )
    groups = {
        n: meshes.vertex_group_weights(obj, obj.vertex_groups[m])
        for n, m in enumerate(markers)
        if m in obj.vertex_groups
    }
    return obj, mesh, {n: np.average(mesh.vertices, 0, weights) for n, weights in groups.items() if weights.any()}


def _rotation_and_scale(obj: Any) -> Array:
    return np.array(obj.matrix_world)[:3, :3]


def add_skin(face: Face, skin: Skin) -> None:
    """Adds the bound mesh to the face, as a new object."""
    if skin.original:
        obj = skin.original.copy()
        obj.data, obj.name = skin.original.data.copy(), f"{skin.name} rigged"
        # What moves the original would pull the copy off the markers.
        obj.animation_data_clear()
        obj.constraints.clear()
        for modifier in [m for m in obj.modifiers if m.type == "ARMATURE"]:
            obj.modifiers.remove(modifier)
    else:
        name = Path(skin.name).stem
        obj = bpy.data.objects.new(name, meshes.mesh_data(name, Mesh.of(skin.mesh.vertices, skin.mesh.faces, "cast")))
    rig.add_mesh(face, obj, skin.matrix, skin.weights)
