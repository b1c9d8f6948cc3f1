"""Vertex colours that change with the tongue, made by a Geometry Nodes modifier so that they need no add-on.

Displacement and palate distance are measured live, and the distance from the nearest coil at the bind pose. Strain
energy comes from the solver: a hidden mesh carries its square root, in shape keys, as the height of its points.
"""

from dataclasses import dataclass, replace
from typing import Any

import bpy
import numpy as np

from ...core import colour
from ...core.overlay import MAX_RESIDUAL_MM, RESIDUAL_RAMP
from ...core.recording import Array
from ...solvers.anatomy.speaker import Speaker
from ...solvers.compression.pca_basis import ShapeBasis
from ..blender import arrays, nodes, shape_keys, versions
from ..blender.nodes import NodeBuilder
from . import cutaway, materials, meshes
from .objects import Mouth

MODIFIER = "Colours"
STRAIN_PART = "Tongue Strain"  # the hidden mesh, and the modifier's input for it
REST_ATTRIBUTE = "artirig_rest"  # holds each vertex's rest position
COIL_DISTANCE_ATTRIBUTE = "artirig_coil_distance"  # in metres
COIL_DISTANCE_SCALE_MM = 40.0
SHOWN_INPUT = "Shown"  # the modifier's input that chooses the colour map: 0 for none, then the SCALES in order
UV_MAP = "Colour Map"
RAMP_STOPS = 17
COARSE_PALATE_MM = 9  # the merge distance that makes the coarse palate


@dataclass(frozen=True)
class ColourScale:
    """A quantity that can colour the tongue. Its modifier input `label` is the value, in `unit`, at the ramp's end."""

    label: str
    unit: str
    ramp: str
    power: float = 1  # the colour follows the value raised to this power

    def colours(self, fractions: Array) -> Array:
        """Returns the (n, 3) linear colours at `fractions` of the way along the ramp."""
        return colour.colour_map(self.ramp, fractions)

    def srgb_bytes(self, fractions: Array) -> Array:
        return np.asarray(np.round(255 * colour.to_srgb(self.colours(fractions))), np.uint8)


SCALES = {
    "strain_energy": ColourScale("Strain Energy", "J/m3", "ember", 0.5),
    "displacement": ColourScale("Displacement", "mm", "sea"),
    "palate_distance": ColourScale("Palate Distance", "mm", "ice"),
    "coil_distance": ColourScale("Coil Distance", "mm", "sea"),
}


def put_strain(mouth: Mouth, roots: ShapeBasis, frames: Array) -> None:
    """Adds the hidden mesh whose vertices' heights are `roots`, the square roots of the strain energy density."""
    up = np.array([0, 0, 1])
    data: Any = bpy.data.meshes.new(STRAIN_PART)
    data.vertices.add(len(roots.base))
    obj = mouth.set_part(STRAIN_PART, data)
    shape_keys.add_animated(obj, replace(roots, base=roots.base * up, shapes=roots.shapes * up), frames)
    obj.hide_viewport = obj.hide_render = True
    versions.set_input(mouth.parts["Tongue"].modifiers[MODIFIER], STRAIN_PART, obj)


def add_colour_maps(mouth: Mouth, speaker: Speaker, has_strain: bool) -> None:
    """Adds the colour attributes and their modifier to a tongue whose mesh is new."""
    tongue, rest = mouth.parts["Tongue"], speaker.anatomy.meshes["Tongue"].vertices
    meshes.set_attribute(tongue.data, REST_ATTRIBUTE, arrays.to_scene(rest))
    meshes.set_attribute(tongue.data, COIL_DISTANCE_ATTRIBUTE, speaker.coil_distances * arrays.METRES_PER_MM)
    tongue.data.uv_layers.new(name=UV_MAP, do_init=False)
    modifier = meshes.ensure_modifier(tongue, MODIFIER, "NODES")
    inputs = {
        "Palate": "Object",
        STRAIN_PART: "Object",
        SHOWN_INPUT: "Int",
        **{scale.label: "Float" for scale in SCALES.values()},
    }
    # A file from Artirig 0.1.0 holds the group "colours", which lacks the coil distance.
    modifier.node_group = nodes.ensure_group("colour maps", _colour_nodes, inputs)
    meshes.move_modifier_before(tongue, MODIFIER, cutaway.MODIFIER)
    versions.set_input(modifier, "Palate", mouth.parts["Palate"])
    for name in (name for name in SCALES if has_strain or name != "strain_energy"):
        zero_colour = np.append(SCALES[name].colours(np.zeros(1))[0], 1)
        attribute = tongue.data.color_attributes.new(name, "FLOAT_COLOR", "POINT")
        arrays.put(attribute.data, "color", np.tile(zero_colour, (len(rest), 1)))


def set_limits(mouth: Mouth, limits: dict[str, float]) -> None:
    """Sets the value at the far end of each of the named colour maps."""
    for name, maximum in limits.items():
        versions.set_input(mouth.parts["Tongue"].modifiers[MODIFIER], SCALES[name].label, maximum)


def put_residuals(data: Any, millimetres: Array) -> None:
    """Colours a mesh by its distance from what it was fitted to. Where that is NaN, it is grey and its value is -1."""
    unknown = np.isnan(millimetres)
    rgb = np.where(
        unknown[:, None], 0.35, colour.colour_map(RESIDUAL_RAMP, np.nan_to_num(millimetres) / MAX_RESIDUAL_MM)
    )
    meshes.set_colours(data, "residual", rgb, np.where(unknown, -1, millimetres))


def available_maps(mouth: Mouth) -> list[str]:
    """Returns the names of the colour maps that the tongue has."""
    tongue = mouth.parts["Tongue"]
    return [name for name in SCALES if MODIFIER in tongue.modifiers and name in tongue.data.color_attributes]


def shown_map(mouth: Mouth) -> str | None:
    """Returns the name of the colour map that the tongue shows, if any."""
    modifier = mouth.parts["Tongue"].modifiers.get(MODIFIER)
    return (None, *SCALES)[versions.get_input(modifier, SHOWN_INPUT) % (1 + len(SCALES))] if modifier else None


def choose_map(modifier: Any, name: str | None) -> None:
    """Sets which colour map a Colours modifier writes into the UV map."""
    versions.set_input(modifier, SHOWN_INPUT, (None, *SCALES).index(name))


def map_limit(mouth: Mouth, name: str) -> float:
    """Returns the value at the far end of a colour map, which the user may have changed in the modifier."""
    return float(versions.get_input(mouth.parts["Tongue"].modifiers[MODIFIER], SCALES[name].label))


def material(name: str) -> Any:
    """Returns the material that shows the named colour map."""
    return materials.colour_map(name, SCALES[name].colours(np.linspace(0, 1, 256)))


def show(mouth: Mouth, name: str | None) -> None:
    """Paints the tongue with one colour map, or with none. A painted tongue is not cut, since the cut would hide it."""
    tongue = mouth.parts["Tongue"]
    modifier, attributes = tongue.modifiers[MODIFIER], tongue.data.color_attributes
    previous = shown_map(mouth)
    choose_map(modifier, name)
    # The spline rig is to stay light, so there the colours are evaluated only while they are shown.
    modifier.show_viewport = modifier.show_render = bool(name) or STRAIN_PART in mouth.parts
    attributes.active_color_name = attributes.default_color_name = name or attributes[0].name
    while len(tongue.data.materials) > 1:  # a segmentation added the others
        tongue.data.materials.pop()
    if cutaway.CUT_PART in mouth.parts:
        mouth.parts[cutaway.CUT_PART].hide_render = True
    tongue.data.materials[0] = material(name) if name else materials.material("tongue")
    if name or previous:
        tongue.modifiers[cutaway.MODIFIER].show_render = not name and cutaway.is_rendered(mouth)
    cutaway.show(mouth, cutaway.is_shown(mouth))
    tongue.update_tag()


def _colour_nodes(graph: NodeBuilder, geometry: Any) -> Any:
    """Builds the nodes that store each quantity, its colour, and a UV map that points at the shown one's colour."""
    inputs, position = graph.inputs, graph.node("InputPosition")[0]
    palate = graph.node("ObjectInfo", {0: inputs["Palate"]}, transform_space="RELATIVE")["Geometry"]
    strain = graph.node("ObjectInfo", {0: inputs[STRAIN_PART]})["Geometry"]
    height = graph.z(position)
    root = graph.node("SampleIndex", {"Geometry": strain, "Value": height, "Index": graph.node("InputIndex")[0]})[0]
    displacement = graph.vector("DISTANCE", position, graph.attribute(REST_ATTRIBUTE, "FLOAT_VECTOR"))
    geometry = _palate_distance_nodes(
        graph, geometry, palate, graph.math("MULTIPLY", inputs[SCALES["palate_distance"].label], arrays.METRES_PER_MM)
    )
    lengths = (root, displacement["Value"], *map(graph.attribute, ("palate_distance_value", COIL_DISTANCE_ATTRIBUTE)))
    root, *others = (graph.math("DIVIDE", length, arrays.METRES_PER_MM) for length in lengths)
    shown_fraction: Any = 0.0
    for number, (name, value) in enumerate(zip(SCALES, (graph.math("POWER", root, 2), *others), strict=True), 1):
        geometry = graph.store(geometry, f"{name}_value", value)
        fraction = graph.math("DIVIDE", graph.attribute(f"{name}_value"), inputs[SCALES[name].label])
        fraction = graph.math("POWER", fraction, SCALES[name].power)
        ramp = graph.node("ShaderNodeValToRGB", {0: fraction})[0]
        stops = ramp.node.color_ramp.elements
        for stop_position in np.linspace(0, 1, RAMP_STOPS)[1:-1]:
            stops.new(stop_position)
        for stop, rgb in zip(stops, SCALES[name].colours(np.linspace(0, 1, RAMP_STOPS)), strict=True):
            stop.color = (*rgb, 1)
        geometry = graph.store(geometry, name, ramp, "FLOAT_COLOR")
        shown_fraction = graph.math(
            "MULTIPLY_ADD", graph.math("COMPARE", inputs[SHOWN_INPUT], number, 0.5), fraction, shown_fraction
        )
    # Solid shading cannot mix vertex colours with the other parts' materials, but it can show a texture.
    uv = graph.node(
        "ShaderNodeCombineXYZ",
        {0: graph.math("MULTIPLY_ADD", graph.math("MINIMUM", shown_fraction, 1), 0.99, 0.005), 1: 0.5},
    )[0]
    mapped = graph.store(geometry, UV_MAP, uv, "FLOAT2", "CORNER")
    return graph.node("Switch", {0: inputs[SHOWN_INPUT], 1: geometry, 2: mapped}, input_type="GEOMETRY")[0]


def _palate_distance_nodes(graph: NodeBuilder, geometry: Any, palate: Any, max_distance: Any) -> Any:
    """Builds the nodes that store each vertex's distance to the palate, up to `max_distance`.

    Under a vault the search for the nearest point is slow, so it is made only for the vertices that are high enough,
    and near a coarse copy of the palate.
    """
    coarse = graph.node("MergeByDistance", {"Geometry": palate, "Distance": COARSE_PALATE_MM * arrays.METRES_PER_MM})[0]
    coarse_distance = graph.node("Proximity", {0: coarse})["Distance"]
    lowest, height = (
        graph.z(point) for point in (graph.node("BoundBox", {0: palate})["Min"], graph.node("InputPosition")[0])
    )
    is_high = graph.math("LESS_THAN", graph.math("SUBTRACT", lowest, height), max_distance)
    geometry = graph.store(geometry, "palate_distance_value", max_distance)
    estimate = graph.math("MINIMUM", coarse_distance, max_distance)
    geometry = graph.store(geometry, "palate_distance_value", estimate, selection=is_high)
    exact = graph.math("MINIMUM", graph.node("Proximity", {0: palate})["Distance"], max_distance)
    is_near = graph.math("LESS_THAN", graph.attribute("palate_distance_value"), max_distance)
    return graph.store(geometry, "palate_distance_value", exact, selection=is_near)
