"""The modifiers for the tongue's contact with the lower teeth, the throat, and the palate with the upper teeth.

No direction of a push grazes its collider, so a vertex never jumps.
"""

from typing import Any

import numpy as np

from ....core.mesh import smoothstep
from ....core.recording import Array
from ....solvers.anatomy import teeth_colliders
from ....solvers.anatomy.speaker import Speaker
from ....solvers.shaping import throat
from ...blender import arrays, nodes, versions
from ...blender.nodes import NodeBuilder
from .. import meshes
from ..meshes import CONTACT_MODIFIER, LOWER_CONTACT_MODIFIER, THROAT_CONTACT_MODIFIER
from ..objects import Mouth

MODIFIERS = (LOWER_CONTACT_MODIFIER, THROAT_CONTACT_MODIFIER, CONTACT_MODIFIER)
THROAT_PART = "Throat Guard"
CONTACT_GAP_MM = 0.05
RIM_GROUP = "Meets Lower Teeth"  # the part of the tongue that can reach the lower teeth
BACK_GROUP = "Meets Throat"  # the part that can reach the velum or the pharynx wall
MAX_PUSH_MM = 10  # the furthest that a vertex is pushed out of the lower teeth
PUSH_SLOPE = 0.7  # how far it is pushed up for each unit inwards
CENTRE_BEHIND_COLLIDER_MM = 38  # how far the centre of the dental arch lies behind the front of the lower collider
COIL_RAMP_MM = (0.3, 4)  # the throat gives way to a coil, which is measured where the throat is not


def vertex_groups(speaker: Speaker) -> dict[str, Array]:
    """Returns the weights of the tongue's parts that can reach the lower teeth and the throat."""
    tongue, guard = (speaker.anatomy.meshes[name] for name in ("Tongue", teeth_colliders.LOWER_GUARD))
    (x, _, z), top = tongue.vertices.T, guard.vertices[:, 2].max()
    rim = smoothstep(z, top - 24, top - 18) * smoothstep(x, *(guard.vertices[:, 0].min() + np.array([8, 14])))
    rim *= (tongue.normals[:, 2] < 0.8) | (x > x.max() - 6)
    ahead, _, above = (tongue.vertices - throat.tongue_centre(speaker.anatomy)).T
    back = smoothstep(speaker.coil_distances, *COIL_RAMP_MM) * smoothstep(ahead, 10, 4) * smoothstep(above, -20, -12)
    return {RIM_GROUP: rim, BACK_GROUP: back * (np.hypot(ahead, above) > 12)}


def remove(mouth: Mouth) -> None:
    for name in MODIFIERS:
        meshes.remove_modifier(mouth.parts["Tongue"], name)
    mouth.remove(THROAT_PART)


def add(mouth: Mouth, speaker: Speaker) -> None:
    """Adds the three modifiers.

    Geometry Nodes push vertices that enter the lower teeth inwards and up, and those in the velum or the pharynx wall
    towards the tongue's centre. A Shrinkwrap projects those above the palate or the upper teeth straight down.
    """
    parts, inputs = mouth.parts, {"Guard": "Object", "Middle": "Vector"}
    tongue, lower_guard = parts["Tongue"], parts[teeth_colliders.LOWER_GUARD]
    lower = meshes.ensure_modifier(tongue, LOWER_CONTACT_MODIFIER, "NODES")
    lower.node_group = nodes.ensure_group("lower contact", _lower_contact_nodes, inputs)
    collider = arrays.positions(lower_guard.data)
    arch_centre = collider[:, 0].mean(), collider[:, 1].min() + CENTRE_BEHIND_COLLIDER_MM * arrays.METRES_PER_MM, 0
    versions.set_input(lower, "Guard", lower_guard)
    versions.set_input(lower, "Middle", [float(value) for value in arch_centre])

    sheet = throat.throat_guard(speaker.anatomy)
    throat_guard = mouth.set_part(THROAT_PART, meshes.mesh_data(THROAT_PART, sheet))
    throat_guard.hide_viewport = throat_guard.hide_render = True
    meshes.skin(throat_guard, {"DEF-velum": sheet.weights["velum"]}, parts["Rig"])
    rear = meshes.ensure_modifier(tongue, THROAT_CONTACT_MODIFIER, "NODES")
    rear.node_group = nodes.ensure_group("throat contact", _throat_contact_nodes, inputs)
    versions.set_input(rear, "Guard", throat_guard)
    versions.set_input(rear, "Middle", arrays.to_scene(throat.tongue_centre(speaker.anatomy)).tolist())

    upper = meshes.ensure_modifier(tongue, CONTACT_MODIFIER, "SHRINKWRAP")
    upper.target, upper.auxiliary_target = parts["Palate"], parts[teeth_colliders.UPPER_GUARD]
    upper.wrap_method, upper.wrap_mode, upper.offset = "PROJECT", "OUTSIDE", CONTACT_GAP_MM * arrays.METRES_PER_MM
    upper.use_project_z, upper.use_negative_direction, upper.use_positive_direction = True, True, False


def _guard(graph: NodeBuilder, space: str = "RELATIVE") -> Any:
    return graph.node("ObjectInfo", {0: graph.inputs["Guard"]}, transform_space=space)


def _lower_contact_nodes(graph: NodeBuilder, geometry: Any) -> Any:
    """Builds the nodes that cast a ray from each vertex, and move it to where the ray leaves the lower collider."""
    vector, position, weight = graph.vector, graph.node("InputPosition")[0], graph.attribute(RIM_GROUP)
    # A vertex is pushed towards the centre of the arch or, if it lies behind that, towards the midline.
    to_centre = vector("MULTIPLY", vector("SUBTRACT", graph.inputs["Middle"], position)[0], (1, 1, 0))[0]
    inwards = vector("NORMALIZE", vector("MAXIMUM", to_centre, (-1, 0, 0))[0])[0]
    direction = vector("NORMALIZE", vector("ADD", inwards, (0, 0, PUSH_SLOPE))[0])[0]
    # The rays are cast in the collider's own space, where it does not move and so keeps its search tree.
    guard = _guard(graph, "ORIGINAL")["Geometry"]
    to_guard = graph.node("FunctionNodeInvertMatrix", {0: _guard(graph)["Transform"]})[0]
    start = graph.node("FunctionNodeTransformPoint", {0: position, 1: to_guard})[0]
    aim = graph.node("FunctionNodeTransformDirection", {0: direction, 1: to_guard})[0]
    inputs = {"Target Geometry": guard, "Source Position": start, "Ray Direction": aim, "Ray Length": 0.04}
    ray = graph.node("Raycast", inputs)
    is_inside = graph.math("GREATER_THAN", vector("DOT_PRODUCT", ray["Hit Normal"], aim)["Value"], 0)
    depth = graph.math("MINIMUM", ray["Hit Distance"], MAX_PUSH_MM * arrays.METRES_PER_MM)
    push = vector("SCALE", direction, Scale=graph.product([depth, is_inside, weight]))[0]
    is_low = graph.math("LESS_THAN", graph.z(start), graph.z(graph.node("BoundBox", {0: guard})["Max"]))
    inputs = {"Geometry": geometry, "Selection": graph.product([weight, is_low]), "Offset": push}
    return graph.node("SetPosition", inputs)[0]


def _throat_contact_nodes(graph: NodeBuilder, geometry: Any) -> Any:
    """Builds the nodes that cast a ray from each vertex towards the tongue's centre, and move it to what that hits."""
    vector, position, weight = graph.vector, graph.node("InputPosition")[0], graph.attribute(BACK_GROUP)
    to_centre = vector("MULTIPLY", vector("SUBTRACT", graph.inputs["Middle"], position)[0], (0, 1, 1))[0]
    direction, length = vector("NORMALIZE", to_centre)[0], vector("LENGTH", to_centre)["Value"]
    guard = _guard(graph)["Geometry"]
    ray = graph.node("Raycast", {"Target Geometry": guard, "Ray Direction": direction, "Ray Length": length})
    push = vector("SCALE", direction, Scale=graph.product([ray["Hit Distance"], ray["Is Hit"], weight]))[0]
    return graph.node("SetPosition", {"Geometry": geometry, "Selection": weight, "Offset": push})[0]
