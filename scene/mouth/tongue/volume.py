"""The Volume modifier, which widens or narrows the tongue low down so that it keeps its volume."""

from typing import Any

from ....core.recording import Array
from ...blender import arrays, nodes, versions
from ...blender.nodes import NodeBuilder
from .. import meshes

MODIFIER = "Volume"
WIDENING_ATTRIBUTE = "artirig_widening"
MAX_RESTORED_FRACTION = 0.25  # a pose that is further off than this would turn the tongue inside out


def add(tongue: Any, volume_mm3: float, widening: Array) -> None:
    """Adds the modifier to a tongue whose mesh is new. `widening` is each vertex's mm for each cubic mm."""
    meshes.set_attribute(tongue.data, WIDENING_ATTRIBUTE, widening * volume_mm3 * arrays.METRES_PER_MM)
    modifier = meshes.ensure_modifier(tongue, MODIFIER, "NODES")
    modifier.node_group = nodes.ensure_group("volume", _volume_nodes, {"Volume (cm3)": "Float"})
    versions.set_input(modifier, "Volume (cm3)", volume_mm3 / 1000)


def _volume_nodes(graph: NodeBuilder, geometry: Any) -> Any:
    """Builds the nodes that measure the volume by the divergence theorem, and make up for what is missing."""
    height = graph.vector("DOT_PRODUCT", graph.node("InputPosition")[0], graph.node("InputNormal")[0])["Value"]
    cone_cm3 = graph.product([height, graph.node("InputMeshFaceArea")[0], 1e6 / 3])
    volume = graph.node("AttributeStatistic", {"Geometry": geometry, "Attribute": cone_cm3}, domain="FACE")["Sum"]
    missing = graph.math("SUBTRACT", 1, graph.math("DIVIDE", volume, graph.inputs["Volume (cm3)"]))
    missing = graph.clamp(missing, -MAX_RESTORED_FRACTION, MAX_RESTORED_FRACTION)
    offset = graph.vector("SCALE", (1, 0, 0), Scale=graph.product([missing, graph.attribute(WIDENING_ATTRIBUTE)]))[0]
    return graph.node("SetPosition", {"Geometry": geometry, "Offset": offset})[0]
