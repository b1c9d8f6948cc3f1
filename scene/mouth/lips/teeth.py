"""The modifier that makes the lips and cheeks slide over the teeth."""

from typing import Any

import numpy as np

from ....solvers.anatomy.speaker import Speaker
from ....solvers.shaping import lip_contact
from ...blender import arrays, nodes, versions
from ...blender.nodes import NodeBuilder
from .. import meshes
from ..objects import Mouth
from .shapes import face_objects

MODIFIER = "Teeth Contact"
EASE_MM = 0.6  # the edge of a block is rounded over this distance
NO_BITE_MM = 1000  # the upper lip never passes under its own teeth, so their block has no end for it


def remove(mouth: Mouth) -> None:
    for name in ("Lips", "Section"):
        meshes.remove_modifier(mouth.parts[name], MODIFIER)


def add(mouth: Mouth, speaker: Speaker) -> None:
    """Adds the modifier, straight after the Armature modifier, to meshes that are new."""
    blocks, is_upper = lip_contact.teeth_blocks(speaker), speaker.anatomy.meshes["Lips"].fields["upper"] > 0
    values = {"outward": blocks.normals @ arrays.SCENE_FROM_HEAD.T, "below_mouth": 1.0 - is_upper}
    lengths = {"cling": -blocks.cling, "upper_face": blocks.faces["Maxilla"], "lower_face": blocks.faces["Mandible"]}
    lengths |= {
        "upper_bite": np.where(is_upper, -NO_BITE_MM, blocks.bites["Maxilla"]),
        "lower_bite": blocks.bites["Mandible"],
    }
    values |= {name: length * arrays.METRES_PER_MM for name, length in lengths.items()}
    for obj, sources in face_objects(mouth, speaker):
        for name, field in values.items():
            meshes.set_attribute(obj.data, f"artirig_{name}", field[sources])
        meshes.set_attribute(obj.data, "artirig_may_touch", blocks.may_touch[sources] & (sources >= 0))
        modifier = meshes.ensure_modifier(obj, MODIFIER, "NODES")
        modifier.node_group = nodes.ensure_group("teeth contact", _teeth_contact_nodes, {"Mandible": "Object"})
        versions.set_input(modifier, "Mandible", mouth.parts["Mandible"])
        obj.modifiers.move(obj.modifiers.find(MODIFIER), obj.modifiers.find(meshes.ARMATURE_MODIFIER) + 1)


def _teeth_contact_nodes(graph: NodeBuilder, geometry: Any) -> Any:
    """Builds the nodes that push each vertex out and up from the lower teeth, and then out and down from the upper."""
    vector, position = graph.vector, graph.node("InputPosition")[0]
    outward = graph.attribute("artirig_outward", "FLOAT_VECTOR")

    def depth(point: Any, jaw: str, up: int) -> Any:
        face, bite = (graph.attribute(f"artirig_{jaw}_{name}") for name in ("face", "bite"))
        behind = graph.math("SUBTRACT", face, vector("DOT_PRODUCT", point, outward)["Value"])
        beyond = graph.math("MULTIPLY_ADD", bite, -up, vector("DOT_PRODUCT", point, (0, 0, up))["Value"])
        return graph.math("MAXIMUM", graph.math("SMOOTH_MIN", behind, beyond, EASE_MM * arrays.METRES_PER_MM), 0)

    def pushed(mesh: Any, direction: Any, distance: Any) -> Any:
        inputs = {"Geometry": mesh, "Selection": graph.attribute("artirig_may_touch", "BOOLEAN")}
        return graph.node("SetPosition", inputs | {"Offset": vector("SCALE", direction, Scale=distance)[0]})[0]

    geometry = pushed(geometry, outward, graph.attribute("artirig_cling"))
    mandible = graph.node("ObjectInfo", {0: graph.inputs["Mandible"]}, transform_space="RELATIVE")
    back = graph.node("FunctionNodeInvertRotation", {0: mandible["Rotation"]})[0]
    on_jaw = graph.node(
        "FunctionNodeRotateVector", {0: vector("SUBTRACT", position, mandible["Location"])[0], 1: back}
    )[0]
    geometry = pushed(geometry, vector("ADD", outward, (0, 0, 1))[0], depth(on_jaw, "lower", -1))
    down = vector("MULTIPLY_ADD", graph.attribute("artirig_below_mouth"), (0, 0, -1), outward)[0]
    return pushed(geometry, down, depth(position, "upper", 1))
