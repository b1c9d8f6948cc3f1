"""Mesh objects from plain meshes."""

from typing import Any

import bpy
import numpy as np

from ...core.mesh import Mesh
from ...core.recording import Array
from ..blender import arrays
from .materials import material

SKULL, SKIN = "DEF-skull", "Rig"
CONTACT, LOWER_CONTACT = "Contact", "Lower Contact"
WEIGHT_STEPS = 1000


def polygons(name: str, vertices: Array, loops: Array, sizes: Array, tissues: Array | None = None) -> Any:
    """Mesh data from head-frame vertices, all faces' corners in a row, and each face's size and tissue."""
    data: Any = bpy.data.meshes.new(name)
    data.vertices.add(len(vertices))
    data.loops.add(len(loops))
    data.polygons.add(len(sizes))
    arrays.put(data.vertices, "co", arrays.to_scene(vertices))
    arrays.put(data.loops, "vertex_index", loops)
    arrays.put(data.polygons, "loop_start", np.cumsum(sizes) - sizes)
    if tissues is not None:
        names, index = np.unique(tissues.astype(str), return_inverse=True)
        for tissue in names:
            data.materials.append(material(str(tissue)))
        arrays.put(data.polygons, "material_index", index)
    data.update(calc_edges=True)
    return data


def mesh_data(name: str, mesh: Mesh) -> Any:
    data = polygons(name, mesh.vertices, mesh.faces[mesh.faces >= 0], (mesh.faces >= 0).sum(1), mesh.tissues)
    data.shade_smooth()
    return data


def set_attribute(data: Any, name: str, values: Array, domain: str = "POINT") -> None:
    kind = {"b": "BOOLEAN", "f": "FLOAT"}.get(values.dtype.kind, "INT")
    arrays.put(data.attributes.new(name, kind, domain).data, "value", values)


def set_colours(data: Any, name: str, rgb: Array, values: Array) -> None:
    """A colour attribute of (vertices, 3) linear colours, and `<name>_value` with the numbers that they show."""
    for each in (name, f"{name}_value"):
        if each in data.attributes:
            data.attributes.remove(data.attributes[each])
    attribute = data.color_attributes.new(name, "FLOAT_COLOR", "POINT")
    arrays.put(attribute.data, "color", np.pad(rgb, ((0, 0), (0, 1)), constant_values=1))
    set_attribute(data, f"{name}_value", values)
    data.color_attributes.active_color_name = data.color_attributes.default_color_name = name


def set_groups(obj: Any, weights: dict[str, Array]) -> None:
    """Vertices of equal weight are added together, which is many times faster than one by one."""
    for name, values in weights.items():
        group = obj.vertex_groups.new(name=name)
        steps = np.round(values * WEIGHT_STEPS).astype(int)
        order = np.argsort(steps, kind="stable")
        levels, starts = np.unique(steps[order], return_index=True)
        members, ends = order.tolist(), [*starts[1:].tolist(), len(order)]
        for level, start, end in zip(levels.tolist(), starts.tolist(), ends, strict=True):
            if level > 0:
                group.add(members[start:end], level / WEIGHT_STEPS, "REPLACE")


def get_group(obj: Any, group: Any) -> Array:
    number = group.index
    return np.array([sum(g.weight for g in vertex.groups if g.group == number) for vertex in obj.data.vertices], float)


def skin(obj: Any, weights: dict[str, Array], armature: Any) -> None:
    """Blender scales a vertex's weights to sum to 1, so the skull gets what is left over."""
    set_groups(obj, weights | {SKULL: np.clip(1 - np.sum(list(weights.values()), 0), 0, 1)})
    if SKIN not in obj.modifiers:
        obj.modifiers.new(SKIN, "ARMATURE")
        obj.modifiers.move(obj.modifiers.find(SKIN), 0)
    obj.modifiers[SKIN].object = armature


def modifier(obj: Any, name: str, kind: str) -> Any:
    return obj.modifiers.get(name) or obj.modifiers.new(name, kind)


def remove_modifier(obj: Any, name: str) -> None:
    if name in obj.modifiers:
        obj.modifiers.remove(obj.modifiers[name])


def put_before(obj: Any, name: str, other: str) -> None:
    here, there = obj.modifiers.find(name), obj.modifiers.find(other)
    if 0 <= there < here:
        obj.modifiers.move(here, there)
