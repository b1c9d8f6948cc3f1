"""A segmentation on the tongue and beside it, and a morph."""

from typing import Any

import bpy
import numpy as np

from ...core import colour
from ...core.mesh import Mesh
from ...core.recording import Array
from ...solvers.compression.pca_basis import Basis
from ..blender import armatures, arrays, shape_keys
from . import colours, materials, meshes
from .cutaway import CUT
from .objects import Mouth

APPROXIMATION, GROUP = "Tongue Approximation", "Segment "
SEGMENTS, ERROR, SLIDER = "segments", "segment_error", "morph"


def clear(mouth: Mouth) -> None:
    if is_approximating(mouth):
        show_approximation(mouth, False)
    for name in (APPROXIMATION, CUT):
        mouth.remove(name)


def paint(mouth: Mouth, parts: Array, count: int, errors: Array) -> None:
    """For each vertex of the tongue, which of `count` partitions it is in, and its error in mm."""
    clear(mouth)
    colours.show(mouth, None)
    tongue = mouth.parts["Tongue"]
    data = tongue.data
    for group in [
        each
        for each in tongue.vertex_groups
        if each.name.removeprefix(GROUP).isdecimal() and each.name.startswith(GROUP)
    ]:
        tongue.vertex_groups.remove(group)
    meshes.set_groups(tongue, {f"{GROUP}{part + 1}": 1.0 * (parts == part) for part in range(count)})
    palette = np.array([materials.linear(each) for each in colour.PALETTE])
    meshes.set_colours(data, ERROR, colour.mapped("ember", errors / colour.round_up(errors.max())), errors)
    meshes.set_colours(data, SEGMENTS, palette[parts % len(palette)], parts + 1)
    # Solid shading and the video go by materials.
    for part in range(count):
        data.materials.append(materials.material(f"{colour.SEGMENT}{part}"))
    corners = parts[arrays.get(data.loops, "vertex_index", 1, np.int32).reshape(-1, 4)]
    arrays.put(data.polygons, "material_index", 1 + np.sort(corners, 1)[:, 1])


def put(mouth: Mouth, name: str, mesh: Mesh, basis: Basis, frames: Array) -> None:
    """The approximation is there to be shown when wanted; the cut goes with the cutaway."""
    obj = mouth.part(name, meshes.mesh_data(name, mesh))
    obj.data.shade_flat()
    shape_keys.put(obj, basis, frames)
    obj.hide_viewport, obj.hide_render = (
        name == APPROXIMATION or mouth.parts["Section"].hide_viewport,
        name == APPROXIMATION,
    )


def is_approximating(mouth: Mouth) -> bool:
    return APPROXIMATION in mouth.parts and not mouth.parts[APPROXIMATION].hide_viewport


def show_approximation(mouth: Mouth, shown: bool) -> None:
    """In the viewport, inside the true tongue's wireframe."""
    mouth.parts[APPROXIMATION].hide_viewport = not shown
    mouth.parts["Tongue"].display_type = "WIRE" if shown else "TEXTURED"


def put_morph(scene: Any, mesh: Mesh, terms: Array, differences: Array) -> Any:
    """A new object whose property `morph`, from 0 to 1, drives a shape key for each power of it."""
    data = meshes.mesh_data("Morph", mesh.at(terms[0]))
    obj: Any = bpy.data.objects.new("Morph", data)
    scene.collection.objects.link(obj)
    obj[SLIDER] = 0.0
    obj.id_properties_ui(SLIDER).update(
        min=0.0, max=1.0, subtype="FACTOR", description="From the first pose to the second"
    )
    obj.shape_key_add(name="Basis", from_mix=False)
    for power, term in enumerate(terms[1:], 1):
        key = obj.shape_key_add(name=f"Power {power}", from_mix=False)
        arrays.put(key.data, "co", arrays.to_scene(terms[0] + term))
        driver = key.driver_add("value").driver
        variable = driver.variables.new()
        variable.name, variable.targets[0].id, variable.targets[0].data_path = "t", obj, f'["{SLIDER}"]'
        driver.expression = "*".join("t" * power)
    meshes.set_colours(data, "difference", colour.blue_to_red(differences), differences)
    along = 0.005 + 0.99 * differences[arrays.get(data.loops, "vertex_index", 1, np.int32)]
    arrays.put(data.uv_layers.new(name=colours.UV).data, "uv", np.hstack([along, 0 * along + 0.5]))
    data.materials[0] = materials.colour_map("difference", colour.blue_to_red(np.linspace(0, 1, 256)))
    return obj


def selected_patches(mouth: Mouth) -> Array:
    """Where the middle vertex of each patch of the tongue's selection rests; none if all is selected."""
    from ...solvers.geometry.surface import pieces  # here, since it needs SciPy

    tongue = mouth.parts["Tongue"]
    with armatures.object_mode():
        data = tongue.data
        selected, edges = (
            arrays.get(data.vertices, "select", 1, bool)[:, 0],
            arrays.get(data.edges, "vertices", 2, np.int32),
        )
        rest = arrays.to_head(arrays.get(data.attributes[colours.REST].data, "vector", 3))
    patch = pieces(edges[selected[edges].all(1)], len(rest))
    patches = [rest[patch == each] for each in np.unique(patch[selected & ~selected.all()])]
    return np.array([points[np.linalg.norm(points - points.mean(0), axis=1).argmin()] for points in patches])
