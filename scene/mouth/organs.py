"""A speaker as Blender objects on the rig."""

from typing import Any

import numpy as np

from ...core.mesh import Mesh, ramp
from ...core.recording import Array
from ...solvers.anatomy import teeth_colliders
from ...solvers.anatomy.speaker import Speaker
from ..blender import arrays, nodes, versions
from ..blender.nodes import Graph
from . import colours, cutaway, meshes, rig
from .meshes import CONTACT, LOWER_CONTACT
from .objects import Mouth

CONTACT_GAP_MM = 0.05
ANCHORS = {"jaw": "Jaw Anchor", "hyoid": "Hyoid Anchor"}
RIM, DEEPEST_MM = "Meets Lower Teeth", 10
UPWARDS, MIDDLE_MM = 0.7, 38  # for each unit inwards; behind the front of the lower guard


def put_meshes(mouth: Mouth, speaker: Speaker, armature: Any) -> None:
    """Every mesh, skinned by its own weights, with the cutaway set up."""
    midline = float(speaker.anatomy.landmarks["upper_incisor"][1])
    for name, whole in speaker.anatomy.meshes.items():
        mesh = whole.surface()
        obj = mouth.part(name, meshes.mesh_data(name, mesh))
        if "residual" in mesh.fields:
            colours.put_residuals(obj.data, mesh.fields["residual"])
        if name in ("Mandible", teeth_colliders.LOWER):
            rig.ride(obj, armature, "DEF-mandible")
        if name in (teeth_colliders.UPPER, teeth_colliders.LOWER):
            obj.hide_viewport = obj.hide_render = True
            continue
        weights = {f"DEF-{bone}": values for bone, values in mesh.weights.items() if values.any()}
        if weights and name != "Mandible":
            meshes.skin(obj, weights, armature)
        else:
            meshes.remove_modifier(obj, meshes.SKIN)
        _cut(mouth, obj, mesh, midline, name == "Tongue")
    cutaway.add_section(mouth, speaker, armature, midline)


def _cut(mouth: Mouth, obj: Any, mesh: Mesh, midline: float, filled: bool) -> None:
    cutaway.add_cutaway(obj, mesh, midline, filled)
    obj.modifiers[cutaway.MODIFIER].show_viewport = cutaway.is_shown(mouth)


def set_contact(mouth: Mouth, contact: bool) -> None:
    """Whatever of the tongue enters the lower teeth is pressed inwards and up, and whatever rises above palate or
    upper teeth straight down. Neither way grazes its sheet, so a vertex never jumps."""
    parts = mouth.parts
    tongue = parts["Tongue"]
    for name in (LOWER_CONTACT, CONTACT):
        meshes.remove_modifier(tongue, name)
    if not contact:
        return
    lower, wrap = tongue.modifiers.new(LOWER_CONTACT, "NODES"), tongue.modifiers.new(CONTACT, "SHRINKWRAP")
    lower.node_group = nodes.group("lower contact", _out_of_the_teeth, {"Guard": "Object", "Middle": "Vector"})
    sheet = arrays.get(parts[teeth_colliders.LOWER].data.vertices, "co", 3)
    versions.set_input(lower, "Guard", parts[teeth_colliders.LOWER])
    middle = sheet[:, 0].mean(), sheet[:, 1].min() + MIDDLE_MM * arrays.METRES_PER_MM, 0
    versions.set_input(lower, "Middle", [float(value) for value in middle])
    wrap.target, wrap.auxiliary_target = parts["Palate"], parts[teeth_colliders.UPPER]
    wrap.wrap_method, wrap.wrap_mode, wrap.offset = "PROJECT", "OUTSIDE", CONTACT_GAP_MM * arrays.METRES_PER_MM
    wrap.use_project_z, wrap.use_negative_direction, wrap.use_positive_direction = True, True, False
    # Straight after the rig, and so before colours, cutaway and the user's own modifiers.
    for place, name in enumerate((LOWER_CONTACT, CONTACT), tongue.modifiers.find(meshes.SKIN) + 1):
        tongue.modifiers.move(tongue.modifiers.find(name), place)


def _out_of_the_teeth(graph: Graph, geometry: Any) -> Any:
    def vector(operation: str, *values: Any, **scale: Any) -> Any:
        return graph.node("ShaderNodeVectorMath", dict(enumerate(values)) | scale, operation=operation)

    position, weight = graph.node("InputPosition")[0], graph.attribute(RIM)
    # Towards the arch's middle, or behind that towards the midline.
    to_middle = vector("MULTIPLY", vector("SUBTRACT", graph.inputs["Middle"], position)[0], (1, 1, 0))[0]
    inwards = vector("NORMALIZE", vector("MAXIMUM", to_middle, (-1, 0, 0))[0])[0]
    way = vector("NORMALIZE", vector("ADD", inwards, (0, 0, UPWARDS))[0])[0]
    guard = graph.node("ObjectInfo", {0: graph.inputs["Guard"]}, transform_space="RELATIVE")["Geometry"]
    ray = graph.node("Raycast", {"Target Geometry": guard, "Ray Direction": way, "Ray Length": 0.04})
    is_inside = graph.math("GREATER_THAN", vector("DOT_PRODUCT", ray["Hit Normal"], way)["Value"], 0)
    depth = graph.math("MINIMUM", ray["Hit Distance"], DEEPEST_MM * arrays.METRES_PER_MM)
    push = vector("SCALE", way, Scale=graph.math("MULTIPLY", graph.math("MULTIPLY", depth, is_inside), weight))[0]
    return graph.node("SetPosition", {"Geometry": geometry, "Selection": weight, "Offset": push})[0]


def put_groups(mouth: Mouth, speaker: Speaker, anchors: dict[str, Array]) -> None:
    """The anchors, and the part of the tongue that can reach the lower teeth."""
    tongue, guard = (speaker.anatomy.meshes[name] for name in ("Tongue", teeth_colliders.LOWER))
    top = guard.vertices[:, 2].max()
    rim = ramp(tongue.vertices[:, 2], top - 24, top - 18) * ramp(
        tongue.vertices[:, 0], *(guard.vertices[:, 0].min() + np.array([8, 14]))
    )
    rim *= (tongue.normals[:, 2] < 0.8) | (tongue.vertices[:, 0] > tongue.vertices[:, 0].max() - 6)
    meshes.set_groups(mouth.parts["Tongue"], {ANCHORS[name]: weights for name, weights in anchors.items()} | {RIM: rim})


def edited_anchors(mouth: Mouth, count: int) -> dict[str, Array]:
    """The anchors' vertex groups as they are now, if the tongue has `count` vertices."""
    tongue = mouth.parts.get("Tongue")
    if not tongue or len(tongue.data.vertices) != count:
        return {}
    if tongue.mode == "EDIT":
        tongue.update_from_editmode()
    groups = {name: tongue.vertex_groups.get(label) for name, label in ANCHORS.items()}
    return {name: meshes.get_group(tongue, group) for name, group in groups.items() if group}
