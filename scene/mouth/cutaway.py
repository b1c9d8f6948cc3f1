"""The midsagittal cutaway: modifiers that drop the speaker's left half, and flat, outlined faces on the cut.

They are on for rendering and off in the viewport, so the meshes stay whole for measuring and export. Each cut face
stands a little in front of the one it is drawn over.
"""

from typing import Any

import numpy as np

from ...core.mesh import Mesh
from ...core.roles import side
from ...solvers.anatomy.speaker import Speaker
from ..blender import arrays, nodes
from ..blender.nodes import Graph
from . import meshes
from .materials import SECTIONS, material
from .objects import Mouth

MODIFIER, CUT = "Cutaway", "Tongue Cut"
NEAR, MIDLINE, DEPTH = "artirig_near", "artirig_midline", "artirig_depth"
LAYER_MM, STROKE_MM, COIL_MM = 0.2, 0.16, 1.1
QUARTER_TURN = np.pi / 2


def add_cutaway(obj: Any, mesh: Mesh, midline: float, filled: bool) -> None:
    """If `filled`, the mesh's own loop of edges in the midline is drawn as a face."""
    y = mesh.vertices[:, 1] - midline
    near = np.where(mesh.faces >= 0, y[mesh.faces], 0).sum(1) > 0
    near |= mesh.fields.get("cut_away", 0 * y)[mesh.faces[:, :3]].any(1)
    meshes.set_attribute(obj.data, NEAR, mesh.fields["side"][mesh.faces[:, :3]].sum(1) > 0 if filled else near, "FACE")
    meshes.set_attribute(obj.data, DEPTH, np.full(len(y), midline * arrays.METRES_PER_MM))
    if filled:
        meshes.set_attribute(obj.data, MIDLINE, mesh.fields["side"] == 0)
    modifier = meshes.modifier(obj, MODIFIER, "NODES")
    modifier.node_group = nodes.group("tongue cutaway", _filled_half) if filled else nodes.group("cutaway", _half)


def add_section(mouth: Mouth, speaker: Speaker, rig: Any, midline: float) -> None:
    """The cut faces of all but the tongue, and a dot for each midline coil."""
    parts = [mesh for mesh in speaker.anatomy.meshes.values() if mesh.outlines]
    whole = Mesh.joined(parts)
    weights = {f"DEF-{name}": values for name, values in whole.weights.items()}
    turn = np.linspace(0, 2 * np.pi, 16, endpoint=False)
    dots = {name: h.rest for name, h in speaker.handles.items() if not (h.inferred or side(name))}
    loops = [outline.loop for outline in whole.outlines]
    used = np.concatenate(loops)
    circle = COIL_MM * np.column_stack([np.cos(turn), 0 * turn, np.sin(turn)])
    vertices = np.concatenate([whole.vertices[used], *(rest + circle for rest in dots.values())])
    sizes = np.array([len(loop) for loop in loops] + [len(turn)] * len(dots))
    tissues = np.array([outline.tissue for outline in whole.outlines] + ["coil"] * len(dots))
    owner = np.repeat(np.arange(len(sizes)), sizes)
    weights = {name: np.pad(values[used], (0, len(vertices) - len(used))) for name, values in weights.items()}
    weights |= {f"MCH-{name}": (owner == len(loops) + i) * 1.0 for i, name in enumerate(dots)}
    data = meshes.polygons("Section", vertices, np.arange(len(vertices)), sizes, tissues)
    depths = np.array([_depth(tissue) for tissue in tissues]) + midline * arrays.METRES_PER_MM
    meshes.set_attribute(data, DEPTH, depths[owner])
    is_new = "Section" not in mouth.parts
    section = mouth.part("Section", data)
    meshes.skin(section, weights, rig)
    meshes.modifier(section, "Outline", "NODES").node_group = nodes.group("section", _flat_and_outlined)
    if is_new:
        section.hide_viewport = True


def is_shown(mouth: Mouth) -> bool:
    return "Section" in mouth.parts and not mouth.parts["Section"].hide_viewport


def is_rendered(mouth: Mouth) -> bool:
    """Whether the parts around the tongue are cut in renders. The user may have turned their modifiers off."""
    modifiers = (obj.modifiers.get(MODIFIER) for name, obj in mouth.parts.items() if name != "Tongue")
    return any(modifier.show_render for modifier in modifiers if modifier)


def show(mouth: Mouth, shown: bool) -> None:
    """Turns the cutaway on or off in the viewport."""
    for name, obj in mouth.parts.items():
        if name in ("Section", CUT):
            obj.hide_viewport = not shown
        elif MODIFIER in obj.modifiers:
            obj.modifiers[MODIFIER].show_viewport = shown and obj.modifiers[MODIFIER].show_render


def over_tongue_mm() -> float:
    """How far from the midline something is drawn that is to cover the tongue's cut face, but not its outline."""
    return _depth("tongue section") / arrays.METRES_PER_MM + LAYER_MM / 4


def _depth(tissue: str) -> float:
    return (1 + list(SECTIONS).index(tissue)) * LAYER_MM * arrays.METRES_PER_MM


def _with_x(graph: Graph, geometry: Any, x: Any, position: Any) -> Any:
    moved = graph.node("ShaderNodeCombineXYZ", {0: x, 1: position[1], 2: position[2]})[0]
    return graph.node("SetPosition", {"Geometry": geometry, "Position": moved})[0]


def _position(graph: Graph) -> Any:
    return graph.node("ShaderNodeSeparateXYZ", {0: graph.node("InputPosition")[0]})


def _half(graph: Graph, geometry: Any) -> Any:
    far = graph.node(
        "DeleteGeometry", {"Geometry": geometry, "Selection": graph.attribute(NEAR, "BOOLEAN")}, domain="FACE"
    )[0]
    position = _position(graph)
    far = _with_x(graph, far, graph.math("MINIMUM", position[0], graph.attribute(DEPTH)), position)
    # From the cut, the far cheek is seen from inside; only the ridges beside the philtrum show their outside.
    is_skin = graph.node("MaterialSelection", {"Material": material("skin")})[0]
    facing = graph.math("GREATER_THAN", graph.node("ShaderNodeSeparateXYZ", {0: graph.node("InputNormal")[0]})[0], 0)
    outside = graph.math(
        "MULTIPLY", is_skin, graph.math("MULTIPLY", facing, graph.math("LESS_THAN", _position(graph)[1], 0))
    )
    far = graph.node("SetMaterial", {"Geometry": far, "Selection": outside, "Material": material("flesh section")})[0]
    far = graph.node("ReplaceMaterial", {"Geometry": far, "Old": material("lining"), "New": material("gum")})[0]
    return graph.node("ReplaceMaterial", {"Geometry": far, "Old": material("skin"), "New": material("cavity")})[0]


def _stroke(graph: Graph, curves: Any) -> Any:
    """Thinner than a layer, so that the next one covers it."""
    pen = graph.node("CurvePrimitiveCircle", {"Resolution": 4, "Radius": STROKE_MM * arrays.METRES_PER_MM})[0]
    tubes = graph.node("CurveToMesh", {"Curve": curves, "Profile Curve": pen})[0]
    return graph.node("SetMaterial", {"Geometry": tubes, "Material": material("ink")})[0]


def _flat_and_outlined(graph: Graph, geometry: Any) -> Any:
    flat = _with_x(graph, geometry, graph.attribute(DEPTH), _position(graph))
    return graph.node("JoinGeometry", {0: [flat, _stroke(graph, graph.node("MeshToCurve", {"Mesh": flat})[0])]})[0]


def _filled_half(graph: Graph, geometry: Any) -> Any:
    loop = graph.node("MeshToCurve", {"Mesh": geometry, "Selection": graph.attribute(MIDLINE, "BOOLEAN")})[0]
    # Fill Curve works in the XY plane.
    lying = graph.node("Transform", {"Geometry": loop, "Rotation": (0, -QUARTER_TURN, 0)})[0]
    face = graph.node(
        "Transform", {"Geometry": graph.node("FillCurve", {"Curve": lying})[0], "Rotation": (0, QUARTER_TURN, 0)}
    )[0]
    plane = graph.node("SampleIndex", {"Geometry": geometry, "Value": graph.attribute(DEPTH)})[0]
    x = graph.math("ADD", plane, _depth("tongue section"))
    face = graph.node(
        "SetMaterial", {"Geometry": _with_x(graph, face, x, _position(graph)), "Material": material("tongue section")}
    )[0]
    stroke = _stroke(graph, _with_x(graph, loop, x, _position(graph)))
    return graph.node("JoinGeometry", {0: [_half(graph, geometry), face, stroke]})[0]
