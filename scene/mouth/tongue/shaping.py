"""The Shaping modifier, which makes the tongue's gestures from wherever the coils have put it.

Each gesture's activation is keyed on a bone, and reaches the modifier as the height of one vertex of a hidden mesh. The
modifier measures the way to the roof in each frame, so a gesture that cannot be reached is not made.
"""

from typing import Any

import bpy
import numpy as np

from ....solvers.shaping import gestures, postures
from ....solvers.shaping.postures import Postures
from ...blender import arrays, nodes, versions
from ...blender.nodes import NodeBuilder
from .. import meshes, rig
from ..objects import Mouth

MODIFIER = "Shaping"
GESTURES_PART, ROOF_PART = "Tongue Gestures", "Roof Guard"
MM = arrays.METRES_PER_MM
RAY_START_MM = 15  # below a vertex, so that one that has passed the roof still finds it
NO_ROOF_MM = 30.0  # the gap of a vertex with no roof this near
MIN_LIFT_WEIGHT = 0.25  # a constriction is measured only where the surface follows at least this much of the lift
CONTACT_EASE_MM = 2.0  # the surface stops reaching for the roof gradually, over this distance
# For each gesture with a constriction of its own: the field that is lifted, and the gap that it aims at in mm.
CONSTRICTIONS = {
    gestures.ALVEOLAR: ("tip", -postures.PRESS_MM),
    gestures.LATERAL: ("tip", -postures.PRESS_MM),
    gestures.SIBILANT: ("tip", postures.CHANNEL_MM),
    gestures.VELAR: ("dorsum", -postures.PRESS_MM),
}
CONTACT_KINDS = (*postures.FRONT_OPENING_MM, gestures.LATERAL, gestures.VELAR)
SHAPE_KINDS = (*CONTACT_KINDS, gestures.DENTAL)
NEARNESS_ATTRIBUTE = "artirig_nearness"


def remove(mouth: Mouth) -> None:
    meshes.remove_modifier(mouth.parts["Tongue"], MODIFIER)
    for name in (GESTURES_PART, ROOF_PART):
        mouth.remove(name)


def add(mouth: Mouth, fields: Postures, roof: Any) -> None:
    """Adds the modifier to a tongue whose mesh is new. `roof` is the mesh data of the palate with the upper teeth."""
    tongue = mouth.parts["Tongue"]
    values = {"tip": fields.tip, "dorsum": fields.dorsum, "top": fields.midline, "channel": fields.channel}
    values["before_velar"] = fields.before_velar
    values |= {f"{kind}_contact": weights for kind, weights in fields.contacts.items()}
    values |= {f"{kind}_shape": arrays.to_scene(shape) for kind, shape in fields.shapes.items()}
    values["shaped"] = np.any([field.reshape(len(field), -1).any(1) for field in values.values()], 0)
    for name, field in values.items():
        meshes.set_attribute(tongue.data, f"artirig_{name}", field)
    points: Any = bpy.data.meshes.new(GESTURES_PART)
    points.vertices.add(len(gestures.KINDS))
    carrier, guard = mouth.set_part(GESTURES_PART, points), mouth.set_part(ROOF_PART, roof)
    bones = [rig.GESTURE_PREFIX + kind for kind in gestures.KINDS]
    meshes.skin(carrier, dict(zip(bones, np.eye(len(gestures.KINDS)), strict=True)), mouth.parts["Rig"])
    for obj in (carrier, guard):
        obj.hide_viewport = obj.hide_render = True
    modifier = meshes.ensure_modifier(tongue, MODIFIER, "NODES")
    inputs = {"Gestures": "Object", "Roof": "Object", "Reach": "Float", "Apex": "Int", "Teeth": "Vector"}
    modifier.node_group = nodes.ensure_group("shaping", _shaping_nodes, inputs)
    teeth = arrays.to_scene(fields.dental_target).tolist()
    for name, value in zip(inputs, (carrier, guard, postures.REACH_MM, fields.apex, teeth), strict=True):
        versions.set_input(modifier, name, value)


def measured_vertices(tongue: Any) -> list[int]:
    """Returns the vertices on which the modifier's effect on all others depends, with the apex first."""
    if MODIFIER not in tongue.modifiers:
        return []
    on_top = arrays.get(tongue.data.attributes["artirig_top"].data, "value", 1, bool)
    return [versions.get_input(tongue.modifiers[MODIFIER], "Apex"), *np.flatnonzero(on_top).tolist()]


def _shaping_nodes(graph: NodeBuilder, geometry: Any) -> Any:
    """Builds the nodes that change the cross-section, and then move the surface up or down. Scalars are in mm."""
    carrier = graph.node("ObjectInfo", {0: graph.inputs["Gestures"]})["Geometry"]
    height = graph.z(graph.node("InputPosition")[0])
    value = graph.math("DIVIDE", height, rig.SLIDER_MM * MM)
    active = {
        kind: graph.node("SampleIndex", {"Geometry": carrier, "Value": value, "Index": number})[0]
        for number, kind in enumerate(gestures.KINDS)
    }
    is_shaped = graph.attribute("artirig_shaped", "BOOLEAN")
    offset = graph.only_if(active[gestures.DENTAL], _dental_offset(graph, geometry, active[gestures.DENTAL]), "VECTOR")
    for kind in SHAPE_KINDS:
        shape = graph.only_if(active[kind], graph.attribute(f"artirig_{kind}_shape", "FLOAT_VECTOR"), "VECTOR")
        offset = graph.vector("MULTIPLY_ADD", shape, active[kind], offset)[0]
    shaped = graph.node("SetPosition", {"Geometry": geometry, "Selection": is_shaped, "Offset": offset})[0]
    clearance = _clearance(graph, active, contact := _contact(graph, active))
    shaped = _with_nearness_of_roof(graph, shaped, graph.math("ADD", clearance, contact))
    total = graph.vector("MULTIPLY_ADD", (0, 0, MM), _lift(graph, shaped, active, clearance), offset)[0]
    length = graph.math("DIVIDE", graph.vector("LENGTH", total)["Value"], MM)
    allowed = graph.math("MINIMUM", graph.math("DIVIDE", graph.inputs["Reach"], length), 1)
    rest = graph.vector("SUBTRACT", graph.vector("SCALE", total, Scale=allowed)[0], offset)[0]
    shaped = graph.node("SetPosition", {"Geometry": shaped, "Selection": is_shaped, "Offset": rest})[0]
    shaped = graph.node("RemoveAttribute", {"Geometry": shaped, "Name": NEARNESS_ATTRIBUTE})[0]
    is_active = graph.math("GREATER_THAN", graph.sum(active.values()), 0)
    return graph.node("Switch", {0: is_active, 1: geometry, 2: shaped}, input_type="GEOMETRY")[0]


def _within_reach(graph: NodeBuilder, needed: Any) -> Any:
    """Returns 1 for a movement in mm that is within reach, falling to 0 for one that is given up."""
    reach = graph.inputs["Reach"]
    return graph.smoothstep(needed, graph.math("MULTIPLY", reach, postures.GIVE_UP_MM / postures.REACH_MM), reach)


def _dental_offset(graph: NodeBuilder, geometry: Any, activation: Any) -> Any:
    """Returns the displacement that brings the apex to the edge of the upper incisors."""
    inputs = {"Geometry": geometry, "Value": graph.node("InputPosition")[0], "Index": graph.inputs["Apex"]}
    apex = graph.node("SampleIndex", inputs, data_type="FLOAT_VECTOR")[0]
    way = graph.vector("MULTIPLY", graph.vector("SUBTRACT", graph.inputs["Teeth"], apex)[0], (0, 1, 1))[0]
    needed = graph.math("DIVIDE", graph.vector("LENGTH", way)["Value"], MM)
    share = graph.product([activation, _within_reach(graph, needed), graph.attribute("artirig_tip")])
    return graph.vector("SCALE", way, Scale=share)[0]


def _with_nearness_of_roof(graph: NodeBuilder, geometry: Any, reaches: Any) -> Any:
    """Stores by how much each vertex's distance straight up to the roof is less than NO_ROOF_MM.

    Rays are what costs time. They are cast only from the midline, and from the vertices that are high enough and for
    which `reaches` is positive.
    """
    roof = graph.node("ObjectInfo", {0: graph.inputs["Roof"]}, transform_space="RELATIVE")["Geometry"]
    position, length = graph.node("InputPosition")[0], RAY_START_MM + NO_ROOF_MM
    start = graph.vector("SUBTRACT", position, (0, 0, RAY_START_MM * MM))[0]
    inputs = {"Target Geometry": roof, "Source Position": start, "Ray Direction": (0, 0, 1), "Ray Length": length * MM}
    nearness = graph.math("MULTIPLY_ADD", graph.node("Raycast", inputs)["Hit Distance"], -1 / MM, length)
    matters_within = graph.math("MULTIPLY", graph.math("ADD", graph.inputs["Reach"], CONTACT_EASE_MM), MM)
    lowest = graph.math("SUBTRACT", graph.z(graph.node("BoundBox", {0: roof})["Min"]), matters_within)
    is_high = graph.math("GREATER_THAN", graph.z(position), lowest)
    is_cast = graph.math("MULTIPLY_ADD", reaches, is_high, graph.attribute("artirig_top"))
    return graph.store(geometry, NEARNESS_ATTRIBUTE, nearness, selection=is_cast)


def _weighted(graph: NodeBuilder, activation: Any, *factors: Any) -> Any:
    """Returns the product. Most gestures are at rest at any time, and then it costs nothing."""
    return graph.only_if(activation, graph.product([activation, *factors]))


def _contact(graph: NodeBuilder, active: dict[str, Any]) -> Any:
    """Returns how firmly each vertex reaches for the roof, given the gestures' activations."""
    return graph.sum(
        _weighted(graph, active[kind], graph.attribute(f"artirig_{kind}_contact")) for kind in CONTACT_KINDS
    )


def _clearance(graph: NodeBuilder, active: dict[str, Any], contact: Any) -> Any:
    """Returns how firmly each vertex is kept away from the roof, given the gestures' activations."""
    untouched = graph.math("SUBTRACT", 1, contact)
    before_velar = _weighted(graph, active[gestures.VELAR], graph.attribute("artirig_before_velar"), untouched)
    channel = _weighted(graph, active[gestures.OPEN], graph.attribute("artirig_channel"))
    return graph.math("MAXIMUM", channel, before_velar)


def _lift(graph: NodeBuilder, geometry: Any, active: dict[str, Any], clearance: Any) -> Any:
    """Returns how far each vertex rises: to make the constriction, then to seal its sides, less what keeps it open."""
    gap = graph.math("SUBTRACT", NO_ROOF_MM, graph.attribute(NEARNESS_ATTRIBUTE))
    reach, made, lift = graph.inputs["Reach"], dict(active), 0.0
    for kind, (part, target) in CONSTRICTIONS.items():
        weight = graph.attribute(f"artirig_{part}")
        in_midline = graph.product([weight, graph.attribute("artirig_top")])
        is_measured = graph.math("GREATER_THAN", in_midline, MIN_LIFT_WEIGHT)
        each_needs = graph.math("DIVIDE", graph.math("SUBTRACT", gap, target), weight)
        inputs = {"Geometry": geometry, "Selection": is_measured, "Attribute": each_needs}
        needed = graph.node("AttributeStatistic", inputs)["Min"]
        made[kind] = _weighted(graph, active[kind], _within_reach(graph, needed))
        lift = graph.math("MAXIMUM", lift, _weighted(graph, made[kind], graph.clamp(needed, 0, reach), weight))
    to_roof = graph.math("SMOOTH_MIN", graph.math("ADD", gap, postures.PRESS_MM), reach, CONTACT_EASE_MM)
    sealing = graph.math("MAXIMUM", graph.math("SUBTRACT", to_roof, lift), 0)
    lift = graph.math("MULTIPLY_ADD", graph.math("MINIMUM", _contact(graph, made), 1), sealing, lift)
    excess = graph.math("MAXIMUM", graph.math("SUBTRACT", graph.math("ADD", lift, postures.CHANNEL_MM), gap), 0)
    return graph.math("SUBTRACT", lift, graph.product([clearance, excess]))
