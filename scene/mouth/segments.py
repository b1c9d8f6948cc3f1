"""Showing a segmentation of the tongue, and a morph between two of its shapes."""

from typing import Any

import bpy
import numpy as np

from ...core import colour
from ...core.mesh import Mesh
from ...core.recording import Array
from ...solvers.compression.pca_basis import ShapeBasis
from ..blender import armatures, arrays, shape_keys
from . import colours, materials, meshes
from .cutaway import CUT_PART
from .objects import Mouth

APPROXIMATION_PART = "Tongue Approximation"  # the part that shows how the segments alone would move
GROUP_PREFIX = "Segment "
SEGMENTS_ATTRIBUTE = "segments"
ERROR_ATTRIBUTE = "segment_error"
MORPH_PROPERTY = "morph"


def clear(mouth: Mouth) -> None:
    """Removes the segmentation's approximation and cut face."""
    if is_approximation_shown(mouth):
        show_approximation(mouth, False)
    for name in (APPROXIMATION_PART, CUT_PART):
        mouth.remove(name)


def paint(mouth: Mouth, labels: Array, count: int, errors: Array) -> None:
    """Gives the tongue a vertex group and a material for each of `count` segments, and colour attributes.

    `labels` holds each vertex's segment, and `errors` its error in mm.
    """
    clear(mouth)
    colours.show(mouth, None)
    tongue = mouth.parts["Tongue"]
    data = tongue.data
    for group in [
        candidate
        for candidate in tongue.vertex_groups
        if candidate.name.removeprefix(GROUP_PREFIX).isdecimal() and candidate.name.startswith(GROUP_PREFIX)
    ]:
        tongue.vertex_groups.remove(group)
    meshes.add_vertex_groups(tongue, {f"{GROUP_PREFIX}{label + 1}": 1.0 * (labels == label) for label in range(count)})
    palette = np.array([materials.linear_rgb(srgb) for srgb in colour.PALETTE])
    meshes.set_colours(
        data, ERROR_ATTRIBUTE, colour.colour_map("ember", errors / colour.round_up(errors.max())), errors
    )
    meshes.set_colours(data, SEGMENTS_ATTRIBUTE, palette[labels % len(palette)], labels + 1)
    # Solid shading and the video show materials, not colour attributes.
    for label in range(count):
        data.materials.append(materials.material(f"{colour.SEGMENT_TISSUE_PREFIX}{label}"))
    corners = labels[arrays.get(data.loops, "vertex_index", 1, np.int32).reshape(-1, 4)]
    arrays.put(data.polygons, "material_index", 1 + np.sort(corners, 1)[:, 1])


def put_animated_part(mouth: Mouth, name: str, mesh: Mesh, basis: ShapeBasis, frames: Array) -> None:
    """Adds the segmentation's approximation or its cut face, animated by shape keys.

    The approximation is hidden until the user asks for it. The cut face shows whenever the cutaway does.
    """
    obj = mouth.set_part(name, meshes.mesh_data(name, mesh))
    obj.data.shade_flat()
    shape_keys.add_animated(obj, basis, frames)
    obj.hide_viewport, obj.hide_render = (
        name == APPROXIMATION_PART or mouth.parts["Section"].hide_viewport,
        name == APPROXIMATION_PART,
    )


def is_approximation_shown(mouth: Mouth) -> bool:
    """Returns whether the approximation is shown in the viewport."""
    return APPROXIMATION_PART in mouth.parts and not mouth.parts[APPROXIMATION_PART].hide_viewport


def show_approximation(mouth: Mouth, shown: bool) -> None:
    """Shows the approximation in the viewport, inside the true tongue's wireframe, or hides it."""
    mouth.parts[APPROXIMATION_PART].hide_viewport = not shown
    mouth.parts["Tongue"].display_type = "WIRE" if shown else "TEXTURED"


def put_morph(scene: Any, mesh: Mesh, terms: Array, differences: Array) -> Any:
    """Adds and returns an object whose property `morph`, from 0 to 1, drives a shape key for each power of it.

    `terms` holds the (powers, vertices, 3) coefficients of that polynomial in head-frame mm. `differences`, from 0 to
    1, colour the vertices.
    """
    data = meshes.mesh_data("Morph", mesh.at(terms[0]))
    obj: Any = bpy.data.objects.new("Morph", data)
    scene.collection.objects.link(obj)
    obj[MORPH_PROPERTY] = 0.0
    obj.id_properties_ui(MORPH_PROPERTY).update(
        min=0.0, max=1.0, subtype="FACTOR", description="From the first pose to the second"
    )
    obj.shape_key_add(name="Basis", from_mix=False)
    for power, term in enumerate(terms[1:], 1):
        key = obj.shape_key_add(name=f"Power {power}", from_mix=False)
        arrays.put(key.points, "co", arrays.to_scene(terms[0] + term))
        driver = key.driver_add("value").driver
        variable = driver.variables.new()
        variable.name, variable.targets[0].id, variable.targets[0].data_path = "t", obj, f'["{MORPH_PROPERTY}"]'
        driver.expression = "*".join("t" * power)
    meshes.set_colours(data, "difference", colour.blue_to_red(differences), differences)
    u = 0.005 + 0.99 * differences[arrays.get(data.loops, "vertex_index", 1, np.int32)]
    arrays.put(data.uv_layers.new(name=colours.UV_MAP).data, "uv", np.hstack([u, 0 * u + 0.5]))
    data.materials[0] = materials.colour_map("difference", colour.blue_to_red(np.linspace(0, 1, 256)))
    return obj


def selected_patch_centres(mouth: Mouth) -> Array:
    """Returns the rest position, in head-frame mm, of the central vertex of each connected patch of the selection.

    The result is empty if all of the tongue is selected, or none of it.
    """
    from ...solvers.geometry.surface import component_labels  # here, since it needs SciPy

    tongue = mouth.parts["Tongue"]
    with armatures.object_mode():
        data = tongue.data
        selected, edges = (
            arrays.get(data.vertices, "select", 1, bool)[:, 0],
            arrays.get(data.edges, "vertices", 2, np.int32),
        )
        rest = arrays.to_head(arrays.get(data.attributes[colours.REST_ATTRIBUTE].data, "vector", 3))
    patch_of_vertex = component_labels(edges[selected[edges].all(1)], len(rest))
    patches = [rest[patch_of_vertex == label] for label in np.unique(patch_of_vertex[selected & ~selected.all()])]
    return np.array([points[np.linalg.norm(points - points.mean(0), axis=1).argmin()] for points in patches])
