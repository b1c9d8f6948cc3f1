"""Reads a posed part's triangles and colours, for the rasteriser."""

from typing import Any

import numpy as np

from ...core.colour import to_linear
from ...core.recording import Array
from ..blender import arrays
from ..mouth import colours
from ..mouth.sampler import PartForm, Sampler
from . import looks
from .rasteriser import Surface

NO_MATERIAL = (0.8, 0.8, 0.8)  # as Workbench has it


def material_slots(data: Any) -> Array:
    """Returns each face's material slot."""
    if "material_index" not in data.attributes:
        return np.zeros(len(data.polygons), np.int32)
    slots = arrays.get(data.attributes["material_index"].data, "value", 1, np.int32)[:, 0]
    return slots.clip(0, max(len(data.materials) - 1, 0))


def face_brightness(data: Any, sources: list[Any], matrix: Any, incisor_x: float) -> Array:
    """Returns the light on each face, which falls behind `incisor_x`, the front of the incisors in head-frame mm."""
    transform = np.array(matrix)[:3]
    centres = arrays.to_head(arrays.get(data.polygons, "center", 3) @ transform[:, :3].T + transform[:, 3])
    return looks.brightness_in_mouth(sources, material_slots(data), incisor_x - centres[:, 0])


def _image_of(material: Any) -> Any:
    nodes = material.node_tree.nodes if material and material.node_tree else ()
    return next((node.image for node in nodes if node.type == "TEX_IMAGE"), None)


def read(sampler: Sampler, name: str, form: PartForm, incisor_x: float | None) -> Surface | None:
    """Returns the part as it is posed now, or None if it has a texture of the user's."""
    obj, matrix = sampler.evaluated(name, form)
    data, transform = obj.data, np.array(matrix, np.float32)[:3]
    sources = [material and material.original for material in data.materials] or [None]
    if not form.colour_map and any(map(_image_of, sources)):
        return None
    if not len(data.polygons):
        return Surface(*np.zeros((3, 0, 3)))
    corners = arrays.get(data.loop_triangles, "loops", 3, np.int32).ravel()
    vertices = arrays.get(data.attributes[".corner_vert"].data, "value", 1, np.int32)[corners, 0]
    positions = arrays.positions(data) @ transform[:, :3].T + transform[:, 3]
    normals = arrays.get(data.corner_normals, "vector", 3) @ np.linalg.inv(transform[:, :3])
    normals /= np.sqrt(np.einsum("nd,nd->n", normals, normals))[:, None] + 1e-12
    geometry = positions.take(vertices, 0), normals.take(corners, 0)
    if form.colour_map:
        places = arrays.get(data.attributes[colours.UV_MAP].data, "vector", 2)[corners, :1]
        ramp = np.array(_image_of(colours.material(form.colour_map)).pixels[:]).reshape(-1, 4)
        return Surface(*geometry, np.repeat(places, 3, 1), to_linear(ramp))
    palette = np.array([source.diffuse_color[:3] if source else NO_MATERIAL for source in sources], np.float32)
    by_face = palette.take(material_slots(data), 0)
    if incisor_x is not None:
        by_face *= face_brightness(data, sources, matrix, incisor_x)[:, None]
    faces = arrays.get(data.loop_triangle_polygons, "value", 1, np.int32)[:, 0]
    return Surface(*geometry, by_face.take(faces.repeat(3), 0))
