"""The midsagittal cutaway: modifiers that remove the speaker's left half, and flat, outlined faces on the cut.

The modifiers are on for rendering and off in the viewport, so the meshes stay whole for measuring and export. Each cut
face stands a little in front of the one that it is drawn over.
"""

from typing import Any

import numpy as np

from ...core.mesh import Mesh
from ...core.recording import Array
from ...core.roles import side
from ...solvers.anatomy.speaker import Speaker
from ..blender import arrays, nodes
from ..blender.nodes import NodeBuilder
from . import meshes
from .materials import SECTIONS, material
from .objects import Mouth

MODIFIER, OUTLINE_MODIFIER = "Cutaway", "Outline"
CUT_PART = "Tongue Cut"  # the cut face of a segmented tongue
NEAR_ATTRIBUTE = "artirig_near"  # marks the faces that are removed, which are on the camera's side
MIDLINE_ATTRIBUTE = "artirig_midline"  # marks the tongue's vertices in the midsagittal plane
DEPTH_ATTRIBUTE = "artirig_depth"  # the scene's x, in metres, of the plane in which a vertex is cut or drawn
LAYER_SPACING_MM = 0.2  # between the cut faces of two tissues
OUTLINE_RADIUS_MM = 0.16
COIL_RADIUS_MM = 1.1
QUARTER_TURN = np.pi / 2


def add_cutaway(obj: Any, mesh: Mesh, midline: float, filled: bool) -> None:
    """Adds the Cutaway modifier and its attributes. `midline` is the y of the cut, in head-frame mm.

    If `filled`, the mesh's own edge loop in the midline is drawn as a face.
    """
    y = mesh.vertices[:, 1] - midline
    near = np.where(mesh.faces >= 0, y[mesh.faces], 0).sum(1) > 0
    near |= mesh.fields.get("cut_away", 0 * y)[mesh.faces[:, :3]].any(1)
    meshes.set_attribute(
        obj.data, NEAR_ATTRIBUTE, mesh.fields["side"][mesh.faces[:, :3]].sum(1) > 0 if filled else near, "FACE"
    )
    meshes.set_attribute(obj.data, DEPTH_ATTRIBUTE, np.full(len(y), midline * arrays.METRES_PER_MM))
    if filled:
        meshes.set_attribute(obj.data, MIDLINE_ATTRIBUTE, mesh.fields["side"] == 0)
    modifier = meshes.ensure_modifier(obj, MODIFIER, "NODES")
    modifier.node_group = (
        nodes.ensure_group("tongue cutaway", _tongue_cutaway_nodes)
        if filled
        else nodes.ensure_group("cutaway", _cutaway_nodes)
    )


def _outlined_parts(speaker: Speaker) -> dict[str, Mesh]:
    return {name: mesh for name, mesh in speaker.anatomy.meshes.items() if mesh.outlines}


def section_sources(speaker: Speaker) -> tuple[Array, Array]:
    """Returns, for each of the Section object's vertices up to its coils, the name of its part and its index there."""
    loops = [(name, line.loop) for name, mesh in _outlined_parts(speaker).items() for line in mesh.outlines]
    names, indices = zip(*loops, strict=True)
    return np.repeat(names, [len(loop) for loop in indices]), np.concatenate(indices)


def add_section(mouth: Mouth, speaker: Speaker, rig: Any, midline: float) -> None:
    """Adds the Section object, which has the cut faces of all parts but the tongue, and a dot for each midline coil."""
    whole = Mesh.joined(list(_outlined_parts(speaker).values()))
    weights = {f"DEF-{name}": values for name, values in whole.weights.items()}
    angles = np.linspace(0, 2 * np.pi, 16, endpoint=False)
    dots = {name: h.rest for name, h in speaker.handles.items() if not (h.inferred or side(name))}
    loops = [outline.loop for outline in whole.outlines]
    loop_vertices = np.concatenate(loops)
    circle = COIL_RADIUS_MM * np.column_stack([np.cos(angles), 0 * angles, np.sin(angles)])
    vertices = np.concatenate([whole.vertices[loop_vertices], *(rest + circle for rest in dots.values())])
    sizes = np.array([len(loop) for loop in loops] + [len(angles)] * len(dots))
    tissues = np.array([outline.tissue for outline in whole.outlines] + ["coil"] * len(dots))
    polygon_of_vertex = np.repeat(np.arange(len(sizes)), sizes)
    weights = {
        name: np.pad(values[loop_vertices], (0, len(vertices) - len(loop_vertices))) for name, values in weights.items()
    }
    weights |= {f"MCH-{name}": (polygon_of_vertex == len(loops) + i) * 1.0 for i, name in enumerate(dots)}
    data = meshes.mesh_from_polygons("Section", vertices, np.arange(len(vertices)), sizes, tissues)
    depths = np.array([_layer_depth(tissue) for tissue in tissues]) + midline * arrays.METRES_PER_MM
    meshes.set_attribute(data, DEPTH_ATTRIBUTE, depths[polygon_of_vertex])
    is_new = "Section" not in mouth.parts
    section = mouth.set_part("Section", data)
    meshes.skin(section, weights, rig)
    meshes.ensure_modifier(section, OUTLINE_MODIFIER, "NODES").node_group = nodes.ensure_group(
        "section", _section_nodes
    )
    if is_new:
        section.hide_viewport = True


def is_shown(mouth: Mouth) -> bool:
    """Returns whether the cutaway is on in the viewport."""
    return "Section" in mouth.parts and not mouth.parts["Section"].hide_viewport


def is_rendered(mouth: Mouth) -> bool:
    """Returns whether the parts around the tongue are cut in renders. The user may have turned their modifiers off."""
    modifiers = (obj.modifiers.get(MODIFIER) for name, obj in mouth.parts.items() if name != "Tongue")
    return any(modifier.show_render for modifier in modifiers if modifier)


def show(mouth: Mouth, shown: bool) -> None:
    """Turns the cutaway on or off in the viewport."""
    for name, obj in mouth.parts.items():
        if name in ("Section", CUT_PART):
            obj.hide_viewport = not shown
        elif MODIFIER in obj.modifiers:
            obj.modifiers[MODIFIER].show_viewport = shown and obj.modifiers[MODIFIER].show_render


def tongue_overlay_offset_mm() -> float:
    """Returns how far from the midline to draw something that is to cover the tongue's cut face, but not its
    outline."""
    return _layer_depth("tongue section") / arrays.METRES_PER_MM + LAYER_SPACING_MM / 4


def _layer_depth(tissue: str) -> float:
    """Returns how far in front of the midline a tissue's cut face stands, in metres."""
    return (1 + list(SECTIONS).index(tissue)) * LAYER_SPACING_MM * arrays.METRES_PER_MM


def _set_x(graph: NodeBuilder, geometry: Any, x: Any, position: Any) -> Any:
    moved = graph.node("ShaderNodeCombineXYZ", {0: x, 1: position[1], 2: position[2]})[0]
    return graph.node("SetPosition", {"Geometry": geometry, "Position": moved})[0]


def _position_xyz(graph: NodeBuilder) -> Any:
    return graph.node("ShaderNodeSeparateXYZ", {0: graph.node("InputPosition")[0]})


def _cutaway_nodes(graph: NodeBuilder, geometry: Any) -> Any:
    """Builds the nodes that delete the near half of a mesh, and recolour the surfaces that the cut exposes."""
    far = graph.node(
        "DeleteGeometry", {"Geometry": geometry, "Selection": graph.attribute(NEAR_ATTRIBUTE, "BOOLEAN")}, domain="FACE"
    )[0]
    position = _position_xyz(graph)
    far = _set_x(graph, far, graph.math("MINIMUM", position[0], graph.attribute(DEPTH_ATTRIBUTE)), position)
    # From the cut, the far cheek is seen from inside; only the ridges beside the philtrum show their outside.
    is_skin = graph.node("MaterialSelection", {"Material": material("skin")})[0]
    facing = graph.math("GREATER_THAN", graph.node("ShaderNodeSeparateXYZ", {0: graph.node("InputNormal")[0]})[0], 0)
    outside = graph.math(
        "MULTIPLY", is_skin, graph.math("MULTIPLY", facing, graph.math("LESS_THAN", _position_xyz(graph)[1], 0))
    )
    far = graph.node("SetMaterial", {"Geometry": far, "Selection": outside, "Material": material("flesh section")})[0]
    far = graph.node("ReplaceMaterial", {"Geometry": far, "Old": material("lining"), "New": material("gum")})[0]
    return graph.node("ReplaceMaterial", {"Geometry": far, "Old": material("skin"), "New": material("cavity")})[0]


def _outline_nodes(graph: NodeBuilder, curves: Any) -> Any:
    """Builds the nodes that draw curves as tubes of ink. These are thinner than a layer, so the next one covers
    them."""
    profile = graph.node("CurvePrimitiveCircle", {"Resolution": 4, "Radius": OUTLINE_RADIUS_MM * arrays.METRES_PER_MM})[
        0
    ]
    tubes = graph.node("CurveToMesh", {"Curve": curves, "Profile Curve": profile})[0]
    return graph.node("SetMaterial", {"Geometry": tubes, "Material": material("ink")})[0]


def _section_nodes(graph: NodeBuilder, geometry: Any) -> Any:
    """Builds the nodes that flatten each cut face into its own plane and outline it."""
    flat = _set_x(graph, geometry, graph.attribute(DEPTH_ATTRIBUTE), _position_xyz(graph))
    return graph.node("JoinGeometry", {0: [flat, _outline_nodes(graph, graph.node("MeshToCurve", {"Mesh": flat})[0])]})[
        0
    ]


def _tongue_cutaway_nodes(graph: NodeBuilder, geometry: Any) -> Any:
    """Builds the nodes that cut the tongue in half, and close the cut with an outlined face."""
    loop = graph.node("MeshToCurve", {"Mesh": geometry, "Selection": graph.attribute(MIDLINE_ATTRIBUTE, "BOOLEAN")})[0]
    # Fill Curve works in the XY plane.
    horizontal = graph.node("Transform", {"Geometry": loop, "Rotation": (0, -QUARTER_TURN, 0)})[0]
    face = graph.node(
        "Transform", {"Geometry": graph.node("FillCurve", {"Curve": horizontal})[0], "Rotation": (0, QUARTER_TURN, 0)}
    )[0]
    plane = graph.node("SampleIndex", {"Geometry": geometry, "Value": graph.attribute(DEPTH_ATTRIBUTE)})[0]
    x = graph.math("ADD", plane, _layer_depth("tongue section"))
    face = graph.node(
        "SetMaterial",
        {"Geometry": _set_x(graph, face, x, _position_xyz(graph)), "Material": material("tongue section")},
    )[0]
    stroke = _outline_nodes(graph, _set_x(graph, loop, x, _position_xyz(graph)))
    return graph.node("JoinGeometry", {0: [_cutaway_nodes(graph, geometry), face, stroke]})[0]
