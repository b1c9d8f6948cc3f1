"""Blender meshes from plain meshes, with their attributes, vertex groups and modifiers."""

import math
from typing import Any

import bpy
import numpy as np

from ...core.mesh import Mesh
from ...core.recording import Array
from ..blender import arrays
from .materials import material

SKULL_BONE = "DEF-skull"
ARMATURE_MODIFIER = "Rig"
CONTACT_MODIFIER = "Contact"  # keeps the tongue under the palate and upper teeth
LOWER_CONTACT_MODIFIER = "Lower Contact"  # keeps it out of the lower teeth
THROAT_CONTACT_MODIFIER = "Throat Contact"  # keeps it out of the velum and the pharynx wall
TEETH_CONTACT_MODIFIER = "Teeth Contact"  # keeps the lips out of the teeth
WEIGHT_STEPS = 1000  # a vertex group's weights are rounded to multiples of 1 / WEIGHT_STEPS


def mesh_from_polygons(name: str, vertices: Array, loops: Array, sizes: Array, tissues: Array | None = None) -> Any:
    """Returns a new mesh data-block with (n, 3) `vertices` in head-frame mm.

    `loops` lists the vertex of every face corner. `sizes` and `tissues` give each face's number of corners and
    material.
    """
    data: Any = bpy.data.meshes.new(name)
    data.vertices.add(len(vertices))
    data.loops.add(len(loops))
    data.polygons.add(len(sizes))
    arrays.put(data.attributes["position"].data, "vector", arrays.to_scene(vertices))
    arrays.put(data.attributes[".corner_vert"].data, "value", loops)
    arrays.put(data.polygons, "loop_start", np.cumsum(sizes) - sizes)
    if tissues is not None:
        slots = {tissue: slot for slot, tissue in enumerate(sorted(set(tissues)))}
        for tissue in slots:
            data.materials.append(material(str(tissue)))
        set_attribute(data, "material_index", np.array([slots[tissue] for tissue in tissues], int), "FACE")
    data.update(calc_edges=True)
    return data


def mesh_data(name: str, mesh: Mesh) -> Any:
    """Returns a new, smooth-shaded mesh data-block for a plain mesh."""
    data = mesh_from_polygons(name, mesh.vertices, mesh.faces[mesh.faces >= 0], (mesh.faces >= 0).sum(1), mesh.tissues)
    data.shade_smooth()
    return data


def set_attribute(data: Any, name: str, values: Array, domain: str = "POINT") -> None:
    """Adds a boolean, float, integer or vector attribute, according to the type and shape of `values`."""
    kind = "FLOAT_VECTOR" if values.ndim > 1 else {"b": "BOOLEAN", "f": "FLOAT"}.get(values.dtype.kind, "INT")
    arrays.put(data.attributes.new(name, kind, domain).data, "vector" if values.ndim > 1 else "value", values)


def set_colours(data: Any, name: str, rgb: Array, values: Array) -> None:
    """Sets the active colour attribute to (vertices, 3) linear colours, and `<name>_value` to what they stand for."""
    for attribute_name in (name, f"{name}_value"):
        if attribute_name in data.attributes:
            data.attributes.remove(data.attributes[attribute_name])
    attribute = data.color_attributes.new(name, "FLOAT_COLOR", "POINT")
    arrays.put(attribute.data, "color", np.pad(rgb, ((0, 0), (0, 1)), constant_values=1))
    set_attribute(data, f"{name}_value", values)
    data.color_attributes.active_color_name = data.color_attributes.default_color_name = name


def add_vertex_groups(obj: Any, weights: dict[str, Array], step_count: int = WEIGHT_STEPS) -> None:
    """Adds a vertex group for each entry of `weights`, which are rounded to so many steps.

    Blender takes one weight in each call. So the weights are added digit by digit, to all vertices with the same digit.
    """
    base = math.isqrt(step_count) + 1
    for name, values in weights.items():
        group = obj.vertex_groups.new(name=name)
        steps = np.round(values.clip(0, 1) * step_count).astype(int)
        members = np.flatnonzero(steps)
        steps = steps[members]
        units = np.where(steps < step_count, steps % base, 0)  # A full weight is added whole, and so stays exact.
        for amounts in (steps - units, units):
            for amount in np.unique(amounts[amounts > 0]).tolist():
                group.add(members[amounts == amount].tolist(), amount / step_count, "ADD")


def vertex_group_weights(obj: Any, group: Any) -> Array:
    """Returns each vertex's weight in a vertex group."""
    index = group.index
    return np.array(
        [sum(member.weight for member in vertex.groups if member.group == index) for vertex in obj.data.vertices], float
    )


def skin(obj: Any, weights: dict[str, Array], armature: Any) -> None:
    """Binds a mesh to an armature (linear blend skinning), with (vertices,) `weights` for each bone.

    Blender scales a vertex's weights to sum to 1, so the skull bone gets what is left over.
    """
    add_vertex_groups(obj, weights | {SKULL_BONE: np.clip(1 - np.sum(list(weights.values()), 0), 0, 1)})
    if ARMATURE_MODIFIER not in obj.modifiers:
        obj.modifiers.new(ARMATURE_MODIFIER, "ARMATURE")
        obj.modifiers.move(obj.modifiers.find(ARMATURE_MODIFIER), 0)
    obj.modifiers[ARMATURE_MODIFIER].object = armature


def ensure_modifier(obj: Any, name: str, kind: str) -> Any:
    """Returns the object's modifier of that name, and adds it if there is none."""
    return obj.modifiers.get(name) or obj.modifiers.new(name, kind)


def remove_modifier(obj: Any, name: str) -> None:
    if name in obj.modifiers:
        obj.modifiers.remove(obj.modifiers[name])


def move_modifier_before(obj: Any, name: str, other: str) -> None:
    """Moves the modifier `name` up the stack if it comes after the modifier `other`."""
    index, other_index = obj.modifiers.find(name), obj.modifiers.find(other)
    if 0 <= other_index < index:
        obj.modifiers.move(index, other_index)
