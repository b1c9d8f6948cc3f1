"""The modifier that makes the lips and cheeks slide over the teeth."""

from typing import Any

from ....solvers.anatomy.speaker import Speaker
from ....solvers.shaping import lip_contact
from ...blender import arrays, nodes, versions
from ...blender.nodes import NodeBuilder
from .. import meshes
from ..objects import Mouth
from .shapes import face_objects

EASE_MM = 0.6  # the edge of a block is rounded over this distance
RISE = 0.4  # how far a vertex is pushed up by the lower teeth for each mm outwards


def remove(mouth: Mouth) -> None:
    for name in ("Lips", "Section"):
        meshes.remove_modifier(mouth.parts[name], meshes.TEETH_CONTACT_MODIFIER)


def add(mouth: Mouth, speaker: Speaker) -> None:
    """Adds the modifier, straight after the Armature modifier, to meshes that are new."""
    blocks = lip_contact.teeth_blocks(speaker)
    values = {"outward": blocks.normals @ arrays.SCENE_FROM_HEAD.T, "slope": -blocks.drop}
    lengths = {"cling": -blocks.cling, "ease": blocks.ease}
    for jaw, part in (("upper", "Maxilla"), ("lower", "Mandible")):
        lengths |= {f"{jaw}_face": blocks.faces[part], f"{jaw}_bite": blocks.bites[part]}
    values |= {name: length * arrays.METRES_PER_MM for name, length in lengths.items()}
    for obj, sources in face_objects(mouth, speaker):
        for name, field in values.items():
            meshes.set_attribute(obj.data, f"artirig_{name}", field[sources])
        meshes.set_attribute(obj.data, "artirig_may_touch", blocks.may_touch[sources] & (sources >= 0))
        modifier = meshes.ensure_modifier(obj, meshes.TEETH_CONTACT_MODIFIER, "NODES")
        modifier.node_group = nodes.ensure_group("teeth contact", _teeth_contact_nodes, {"Mandible": "Object"})
        versions.set_input(modifier, "Mandible", mouth.parts["Mandible"])
        obj.modifiers.move(
            obj.modifiers.find(meshes.TEETH_CONTACT_MODIFIER), obj.modifiers.find(meshes.ARMATURE_MODIFIER) + 1
        )


def _teeth_contact_nodes(graph: NodeBuilder, geometry: Any) -> Any:
    """Builds the nodes that push each vertex out and up from the lower teeth, and then out and down from the upper."""
    vector, position = graph.vector, graph.node("InputPosition")[0]
    outward = graph.attribute("artirig_outward", "FLOAT_VECTOR")

    def moved(mesh: Any, direction: Any, distance: Any) -> Any:
        inputs = {"Geometry": mesh, "Selection": graph.attribute("artirig_may_touch", "BOOLEAN")}
        return graph.node("SetPosition", inputs | {"Offset": vector("SCALE", direction, Scale=distance)[0]})[0]

    def pushed_out(mesh: Any, jaw: str, point: Any, slope: Any) -> Any:
        face, bite = (graph.attribute(f"artirig_{jaw}_{name}") for name in ("face", "bite"))
        behind = graph.math("SUBTRACT", face, vector("DOT_PRODUCT", point, outward)["Value"])
        to_bite = graph.math("SUBTRACT", bite, graph.z(point))
        depth = graph.math("SMOOTH_MIN", behind, graph.math("DIVIDE", to_bite, slope), EASE_MM * arrays.METRES_PER_MM)
        depth = graph.math("SMOOTH_MAX", depth, 0, graph.attribute("artirig_ease"))
        return moved(mesh, vector("MULTIPLY_ADD", slope, (0, 0, 1), outward)[0], depth)

    mandible = graph.node("ObjectInfo", {0: graph.inputs["Mandible"]}, transform_space="RELATIVE")
    inputs = {0: vector("SUBTRACT", position, mandible["Location"])[0]}
    inputs[1] = graph.node("FunctionNodeInvertRotation", {0: mandible["Rotation"]})[0]
    geometry = moved(geometry, outward, graph.attribute("artirig_cling"))
    geometry = pushed_out(
        geometry, "lower", graph.node("FunctionNodeRotateVector", inputs)[0], graph.math("ADD", RISE, 0)
    )
    return pushed_out(geometry, "upper", position, graph.attribute("artirig_slope"))
