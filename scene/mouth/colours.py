"""Vertex colours that change with the tongue, made by a Geometry Nodes modifier so that they need no add-on.

Displacement and palate distance are measured live. Strain energy comes from the solver: a hidden mesh carries its
square root, in shape keys, as the height of its points.
"""

from dataclasses import dataclass, replace
from typing import Any

import bpy
import numpy as np

from ...core import colour
from ...core.recording import Array
from ...solvers.compression.pca_basis import Basis
from ..blender import arrays, nodes, shape_keys, versions
from ..blender.nodes import Graph
from . import cutaway, materials, meshes
from .objects import Mouth

MODIFIER, STRAIN, REST, SHOWN, UV = "Colours", "Tongue Strain", "artirig_rest", "Shown", "Colour Map"
STOPS, COARSE_MM, MOST_RESIDUAL_MM = 17, 9, 3


@dataclass(frozen=True)
class Scale:
    """A colour attribute. Its modifier input `label` is the value, in `unit`, at the far end of the map."""

    label: str
    unit: str
    ramp: str
    power: float = 1  # of the value, that the colour follows

    def colours(self, shares: Array) -> Array:
        return colour.mapped(self.ramp, shares)


SCALES = {
    "strain_energy": Scale("Strain Energy", "J/m3", "ember", 0.5),
    "displacement": Scale("Displacement", "mm", "sea"),
    "palate_distance": Scale("Palate Distance", "mm", "ice"),
}


def put_strain(mouth: Mouth, roots: Basis, frames: Array) -> None:
    up = np.array([0, 0, 1])
    data: Any = bpy.data.meshes.new(STRAIN)
    data.vertices.add(len(roots.base))
    obj = mouth.part(STRAIN, data)
    shape_keys.put(obj, replace(roots, base=roots.base * up, shapes=roots.shapes * up), frames)
    obj.hide_viewport = obj.hide_render = True


def put(mouth: Mouth, rest: Array, limits: dict[str, float]) -> None:
    """The attributes that `limits` names, on a tongue whose mesh is new."""
    parts = mouth.parts
    tongue = parts["Tongue"]
    arrays.put(tongue.data.attributes.new(REST, "FLOAT_VECTOR", "POINT").data, "vector", arrays.to_scene(rest))
    tongue.data.uv_layers.new(name=UV, do_init=False)
    modifier = meshes.modifier(tongue, MODIFIER, "NODES")
    inputs = {"Palate": "Object", STRAIN: "Object", SHOWN: "Int", **{scale.label: "Float" for scale in SCALES.values()}}
    modifier.node_group = nodes.group("colours", _coloured, inputs)
    meshes.put_before(tongue, MODIFIER, cutaway.MODIFIER)
    for name in ("Palate", STRAIN):
        versions.set_input(modifier, name, parts.get(name))
    for name, top in limits.items():
        versions.set_input(modifier, SCALES[name].label, top)
        first = np.append(SCALES[name].colours(np.zeros(1))[0], 1)
        attribute = tongue.data.color_attributes.new(name, "FLOAT_COLOR", "POINT")
        arrays.put(attribute.data, "color", np.tile(first, (len(rest), 1)))


def put_residuals(data: Any, millimetres: Array) -> None:
    """How far a mesh is from what it was fitted to; grey, and -1, where there was nothing to compare with."""
    unknown = np.isnan(millimetres)
    rgb = np.where(unknown[:, None], 0.35, colour.mapped("sea", np.nan_to_num(millimetres) / MOST_RESIDUAL_MM))
    meshes.set_colours(data, "residual", rgb, np.where(unknown, -1, millimetres))


def available(mouth: Mouth) -> list[str]:
    tongue = mouth.parts["Tongue"]
    return [name for name in SCALES if MODIFIER in tongue.modifiers and name in tongue.data.color_attributes]


def shown(mouth: Mouth) -> str | None:
    modifier = mouth.parts["Tongue"].modifiers.get(MODIFIER)
    return (None, *SCALES)[versions.get_input(modifier, SHOWN) % (1 + len(SCALES))] if modifier else None


def choose(modifier: Any, name: str | None) -> None:
    versions.set_input(modifier, SHOWN, (None, *SCALES).index(name))


def limit(mouth: Mouth, name: str) -> float:
    """The value at the far end of a map, which the user may have changed in the modifier."""
    return float(versions.get_input(mouth.parts["Tongue"].modifiers[MODIFIER], SCALES[name].label))


def material(name: str) -> Any:
    return materials.colour_map(name, SCALES[name].colours(np.linspace(0, 1, 256)))


def show(mouth: Mouth, name: str | None) -> None:
    """Paints the tongue with one attribute, or with none. A painted tongue is not cut, since the cut would hide it."""
    tongue = mouth.parts["Tongue"]
    modifier, attributes = tongue.modifiers[MODIFIER], tongue.data.color_attributes
    was_painted = shown(mouth)
    choose(modifier, name)
    # The spline rig is to stay light, so there the colours are worked out only while they are shown.
    modifier.show_viewport = modifier.show_render = bool(name) or STRAIN in mouth.parts
    attributes.active_color_name = attributes.default_color_name = name or attributes[0].name
    while len(tongue.data.materials) > 1:  # those of a segmentation
        tongue.data.materials.pop()
    if cutaway.CUT in mouth.parts:
        mouth.parts[cutaway.CUT].hide_render = True
    tongue.data.materials[0] = material(name) if name else materials.material("tongue")
    if name or was_painted:
        tongue.modifiers[cutaway.MODIFIER].show_render = not name and cutaway.is_rendered(mouth)
    cutaway.show(mouth, cutaway.is_shown(mouth))
    tongue.update_tag()


def _coloured(graph: Graph, geometry: Any) -> Any:
    given, position = graph.inputs, graph.node("InputPosition")[0]
    palate = graph.node("ObjectInfo", {0: given["Palate"]}, transform_space="RELATIVE")["Geometry"]
    strain = graph.node("ObjectInfo", {0: given[STRAIN]})["Geometry"]
    height = graph.node("ShaderNodeSeparateXYZ", {0: position})[2]
    root = graph.node("SampleIndex", {"Geometry": strain, "Value": height, "Index": graph.node("InputIndex")[0]})[0]
    moved = graph.node(
        "ShaderNodeVectorMath", {0: position, 1: graph.attribute(REST, "FLOAT_VECTOR")}, operation="DISTANCE"
    )
    geometry = _with_palate_distance(
        graph, geometry, palate, graph.math("MULTIPLY", given[SCALES["palate_distance"].label], arrays.METRES_PER_MM)
    )
    lengths = (root, moved["Value"], graph.attribute("palate_distance_value"))
    root, *others = (graph.math("DIVIDE", length, arrays.METRES_PER_MM) for length in lengths)
    along: Any = 0.0
    for number, (name, value) in enumerate(zip(SCALES, (graph.math("POWER", root, 2), *others), strict=True), 1):
        geometry = _stored(graph, geometry, f"{name}_value", value, "FLOAT")
        share = graph.math("DIVIDE", graph.attribute(f"{name}_value"), given[SCALES[name].label])
        share = graph.math("POWER", share, SCALES[name].power)
        ramp = graph.node("ShaderNodeValToRGB", {0: share})[0]
        stops = ramp.node.color_ramp.elements
        for at in np.linspace(0, 1, STOPS)[1:-1]:
            stops.new(at)
        for stop, rgb in zip(stops, SCALES[name].colours(np.linspace(0, 1, STOPS)), strict=True):
            stop.color = (*rgb, 1)
        geometry = _stored(graph, geometry, name, ramp, "FLOAT_COLOR")
        along = graph.math("MULTIPLY_ADD", graph.math("COMPARE", given[SHOWN], number, 0.5), share, along)
    # Solid shading cannot mix vertex colours with the other parts' materials, but it can show a texture.
    spot = graph.node(
        "ShaderNodeCombineXYZ", {0: graph.math("MULTIPLY_ADD", graph.math("MINIMUM", along, 1), 0.99, 0.005), 1: 0.5}
    )[0]
    mapped = _stored(graph, geometry, UV, spot, "FLOAT2", "CORNER")
    return graph.node("Switch", {0: given[SHOWN], 1: geometry, 2: mapped}, input_type="GEOMETRY")[0]


def _with_palate_distance(graph: Graph, geometry: Any, palate: Any, furthest: Any) -> Any:
    """Up to `furthest`. Under a vault the search for the nearest point is slow, so it is made only for the vertices
    that a coarse palate has found to be near."""
    coarse = graph.node("MergeByDistance", {"Geometry": palate, "Distance": COARSE_MM * arrays.METRES_PER_MM})[0]
    rough = graph.node("Proximity", {0: coarse})["Distance"]
    geometry = _stored(graph, geometry, "palate_distance_value", graph.math("MINIMUM", rough, furthest), "FLOAT")
    exact = graph.math("MINIMUM", graph.node("Proximity", {0: palate})["Distance"], furthest)
    geometry = _stored(graph, geometry, "palate_distance_value", exact, "FLOAT")
    near = graph.math("LESS_THAN", graph.attribute("palate_distance_value"), furthest)
    graph.tree.links.new(near, geometry.node.inputs["Selection"])
    return geometry


def _stored(graph: Graph, geometry: Any, name: str, value: Any, kind: str, domain: str = "POINT") -> Any:
    inputs: dict[str | int, Any] = {"Geometry": geometry, "Name": name, "Value": value}
    return graph.node("StoreNamedAttribute", inputs, data_type=kind, domain=domain)[0]
