"""A speaker's organs as mesh objects on the rig, and the modifiers for the tongue's contact with palate and teeth."""

from typing import Any

import numpy as np

from ...core.mesh import Mesh, smoothstep
from ...core.recording import Array
from ...solvers.anatomy import teeth_colliders
from ...solvers.anatomy.speaker import Speaker
from ..blender import arrays, nodes, versions
from ..blender.nodes import NodeBuilder
from . import colours, cutaway, meshes, rig
from .meshes import CONTACT_MODIFIER, LOWER_CONTACT_MODIFIER
from .objects import Mouth

CONTACT_GAP_MM = 0.05
ANCHOR_GROUPS = {"jaw": "Jaw Anchor", "hyoid": "Hyoid Anchor"}
RIM_GROUP = "Meets Lower Teeth"  # the part of the tongue that can reach the lower teeth
MAX_PUSH_MM = 10  # the furthest that a vertex is pushed out of the lower teeth
PUSH_SLOPE = 0.7  # how far it is pushed up for each unit inwards
CENTRE_BEHIND_COLLIDER_MM = 38  # how far the centre of the dental arch lies behind the front of the lower collider


def put_meshes(mouth: Mouth, speaker: Speaker, armature: Any) -> None:
    """Adds or replaces every mesh of the anatomy, skins it to the armature, and sets up the cutaway."""
    midline = float(speaker.anatomy.landmarks["upper_incisor"][1])
    for name, whole in speaker.anatomy.meshes.items():
        mesh = whole.surface()
        obj = mouth.set_part(name, meshes.mesh_data(name, mesh))
        if "residual" in mesh.fields:
            colours.put_residuals(obj.data, mesh.fields["residual"])
        if name in ("Mandible", teeth_colliders.LOWER_GUARD):
            rig.parent_to_bone(obj, armature, "DEF-mandible")
        if name in (teeth_colliders.UPPER_GUARD, teeth_colliders.LOWER_GUARD):
            obj.hide_viewport = obj.hide_render = True
            continue
        weights = {f"DEF-{bone}": values for bone, values in mesh.weights.items() if values.any()}
        if weights and name != "Mandible":
            meshes.skin(obj, weights, armature)
        else:
            meshes.remove_modifier(obj, meshes.ARMATURE_MODIFIER)
        _add_cutaway(mouth, obj, mesh, midline, name == "Tongue")
    cutaway.add_section(mouth, speaker, armature, midline)


def _add_cutaway(mouth: Mouth, obj: Any, mesh: Mesh, midline: float, filled: bool) -> None:
    cutaway.add_cutaway(obj, mesh, midline, filled)
    obj.modifiers[cutaway.MODIFIER].show_viewport = cutaway.is_shown(mouth)


def set_contact(mouth: Mouth, contact: bool) -> None:
    """Adds the tongue's two contact modifiers or, without `contact`, removes them.

    A Geometry Nodes modifier pushes vertices that enter the lower teeth inwards and up. A Shrinkwrap modifier projects
    those that rise above the palate or the upper teeth straight down. Neither direction grazes its collider, so a
    vertex never jumps.
    """
    parts = mouth.parts
    tongue = parts["Tongue"]
    for name in (LOWER_CONTACT_MODIFIER, CONTACT_MODIFIER):
        meshes.remove_modifier(tongue, name)
    if not contact:
        return
    lower, shrinkwrap = (
        tongue.modifiers.new(LOWER_CONTACT_MODIFIER, "NODES"),
        tongue.modifiers.new(CONTACT_MODIFIER, "SHRINKWRAP"),
    )
    lower.node_group = nodes.ensure_group(
        "lower contact", _lower_contact_nodes, {"Guard": "Object", "Middle": "Vector"}
    )
    collider = arrays.get(parts[teeth_colliders.LOWER_GUARD].data.vertices, "co", 3)
    versions.set_input(lower, "Guard", parts[teeth_colliders.LOWER_GUARD])
    arch_centre = collider[:, 0].mean(), collider[:, 1].min() + CENTRE_BEHIND_COLLIDER_MM * arrays.METRES_PER_MM, 0
    versions.set_input(lower, "Middle", [float(value) for value in arch_centre])
    shrinkwrap.target, shrinkwrap.auxiliary_target = parts["Palate"], parts[teeth_colliders.UPPER_GUARD]
    shrinkwrap.wrap_method, shrinkwrap.wrap_mode, shrinkwrap.offset = (
        "PROJECT",
        "OUTSIDE",
        CONTACT_GAP_MM * arrays.METRES_PER_MM,
    )
    shrinkwrap.use_project_z, shrinkwrap.use_negative_direction, shrinkwrap.use_positive_direction = True, True, False
    # They go straight after the Armature modifier, and so before colours, cutaway and the user's own modifiers.
    for index, name in enumerate(
        (LOWER_CONTACT_MODIFIER, CONTACT_MODIFIER), tongue.modifiers.find(meshes.ARMATURE_MODIFIER) + 1
    ):
        tongue.modifiers.move(tongue.modifiers.find(name), index)


def _lower_contact_nodes(graph: NodeBuilder, geometry: Any) -> Any:
    """Builds the nodes that cast a ray from each vertex, and move it to where the ray leaves the lower collider."""

    def vector(operation: str, *values: Any, **scale: Any) -> Any:
        return graph.node("ShaderNodeVectorMath", dict(enumerate(values)) | scale, operation=operation)

    position, weight = graph.node("InputPosition")[0], graph.attribute(RIM_GROUP)
    # A vertex is pushed towards the centre of the arch or, if it lies behind that, towards the midline.
    to_centre = vector("MULTIPLY", vector("SUBTRACT", graph.inputs["Middle"], position)[0], (1, 1, 0))[0]
    inwards = vector("NORMALIZE", vector("MAXIMUM", to_centre, (-1, 0, 0))[0])[0]
    direction = vector("NORMALIZE", vector("ADD", inwards, (0, 0, PUSH_SLOPE))[0])[0]
    collider = graph.node("ObjectInfo", {0: graph.inputs["Guard"]}, transform_space="RELATIVE")["Geometry"]
    ray = graph.node("Raycast", {"Target Geometry": collider, "Ray Direction": direction, "Ray Length": 0.04})
    is_inside = graph.math("GREATER_THAN", vector("DOT_PRODUCT", ray["Hit Normal"], direction)["Value"], 0)
    depth = graph.math("MINIMUM", ray["Hit Distance"], MAX_PUSH_MM * arrays.METRES_PER_MM)
    push = vector("SCALE", direction, Scale=graph.math("MULTIPLY", graph.math("MULTIPLY", depth, is_inside), weight))[0]
    return graph.node("SetPosition", {"Geometry": geometry, "Selection": weight, "Offset": push})[0]


def put_vertex_groups(mouth: Mouth, speaker: Speaker, anchors: dict[str, Array]) -> None:
    """Adds the tongue's vertex groups: its anchors, and the part that can reach the lower teeth."""
    tongue, guard = (speaker.anatomy.meshes[name] for name in ("Tongue", teeth_colliders.LOWER_GUARD))
    top = guard.vertices[:, 2].max()
    rim = smoothstep(tongue.vertices[:, 2], top - 24, top - 18) * smoothstep(
        tongue.vertices[:, 0], *(guard.vertices[:, 0].min() + np.array([8, 14]))
    )
    rim *= (tongue.normals[:, 2] < 0.8) | (tongue.vertices[:, 0] > tongue.vertices[:, 0].max() - 6)
    meshes.add_vertex_groups(
        mouth.parts["Tongue"], {ANCHOR_GROUPS[name]: weights for name, weights in anchors.items()} | {RIM_GROUP: rim}
    )


def edited_anchors(mouth: Mouth, vertex_count: int) -> dict[str, Array]:
    """Returns the weights of the anchors' vertex groups as they are now, if the tongue has `vertex_count` vertices."""
    tongue = mouth.parts.get("Tongue")
    if not tongue or len(tongue.data.vertices) != vertex_count:
        return {}
    if tongue.mode == "EDIT":
        tongue.update_from_editmode()
    groups = {name: tongue.vertex_groups.get(label) for name, label in ANCHOR_GROUPS.items()}
    return {name: meshes.vertex_group_weights(tongue, group) for name, group in groups.items() if group}
