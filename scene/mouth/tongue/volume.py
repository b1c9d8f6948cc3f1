"""The modifier that widens or narrows the tongue low down so that it keeps its volume."""

from typing import Any

from ....solvers.anatomy.speaker import Speaker
from ....solvers.shaping.volume import widening_per_volume
from ...blender import arrays, nodes, versions
from ...blender.nodes import NodeBuilder
from .. import meshes

MODIFIER = "Constant Volume"
WIDENING_ATTRIBUTE = "artirig_widening"
VOLUME_INPUT, CEILING_INPUT = "Volume (cm3)", "Ceiling (mm)"
CEILING_RAMP_MM = 6  # nothing above the ceiling, which is the palate's lowest point, is widened into the palate
MAX_RESTORED_FRACTION = 0.25  # a pose that is further off than this would turn the tongue inside out


def add(tongue: Any, speaker: Speaker) -> None:
    """Adds the modifier to a tongue whose mesh is new."""
    volume_mm3, palate = speaker.anatomy.meshes["Tongue"].volume, speaker.anatomy.meshes["Palate"]
    widening = widening_per_volume(speaker) * volume_mm3 * arrays.METRES_PER_MM
    meshes.set_attribute(tongue.data, WIDENING_ATTRIBUTE, widening)
    modifier = meshes.ensure_modifier(tongue, MODIFIER, "NODES")
    modifier.node_group = nodes.ensure_group("volume", _volume_nodes, {VOLUME_INPUT: "Float", CEILING_INPUT: "Float"})
    versions.set_input(modifier, VOLUME_INPUT, volume_mm3 / 1000)
    versions.set_input(modifier, CEILING_INPUT, float(palate.vertices[:, 2].min()))


def _volume_nodes(graph: NodeBuilder, geometry: Any) -> Any:
    """Builds the nodes that measure the volume by the divergence theorem, and make up for what is missing."""
    height = graph.vector("DOT_PRODUCT", graph.node("InputPosition")[0], graph.node("InputNormal")[0])["Value"]
    cone_cm3 = graph.product([height, graph.node("InputMeshFaceArea")[0], 1e6 / 3])
    volume = graph.node("AttributeStatistic", {"Geometry": geometry, "Attribute": cone_cm3}, domain="FACE")["Sum"]
    missing = graph.math("SUBTRACT", 1, graph.math("DIVIDE", volume, graph.inputs[VOLUME_INPUT]))
    missing = graph.clamp(missing, -MAX_RESTORED_FRACTION, MAX_RESTORED_FRACTION)
    z = graph.math("DIVIDE", graph.z(graph.node("InputPosition")[0]), arrays.METRES_PER_MM)
    is_low = graph.smoothstep(graph.math("SUBTRACT", graph.inputs[CEILING_INPUT], z), 0, CEILING_RAMP_MM)
    offset = graph.vector(
        "SCALE", (1, 0, 0), Scale=graph.product([missing, is_low, graph.attribute(WIDENING_ATTRIBUTE)])
    )[0]
    return graph.node("SetPosition", {"Geometry": geometry, "Offset": offset})[0]
