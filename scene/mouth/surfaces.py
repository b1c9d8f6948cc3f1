"""A posed mouth's parts as plain data. Lengths are in metres along the scene's axes, in the space of Coils."""

from typing import Any

import numpy as np

from ...core.asset import Material, Part
from ...core.recording import Array
from ..blender import arrays, versions
from . import colours, cutaway, materials
from .objects import Mouth
from .rig import GESTURE_PREFIX, SLIDER_MM
from .sampler import PartForm, Sampler

DEFAULT_MATERIAL = Material("Plain", (0.8, 0.8, 0.8), 1, 0.5)


def visible_parts(sampler: Sampler) -> list[str]:
    """Returns the names of the parts that a render of the uncut mouth shows. The tongue is always there, and first."""
    return list(dict.fromkeys(["Tongue", *sampler.names(is_cut=False)]))


def is_rigid(copy: Any) -> bool:
    """Returns whether a sampler's copy of a part keeps its shape: it has no shape keys and no enabled modifier."""
    return not (copy.data.shape_keys or any(modifier.show_viewport for modifier in copy.modifiers))


def is_static(copy: Any, mouth: Mouth) -> bool:
    """Returns whether a sampler's copy of a part neither deforms nor moves against Coils."""
    is_moved = copy.parent != mouth.coils or copy.parent_bone or copy.animation_data or copy.constraints
    return is_rigid(copy) and not is_moved


def sample_rig_fcurves(mouth: Mouth, times: Array) -> list[Array]:
    """Returns the rig's F-curves at `times`, roughly in mm. These move the mouth besides its coils and gestures."""
    rig, channels = mouth.parts["Rig"], []
    for curve in versions.fcurves(rig) if rig.animation_data and rig.animation_data.action else ():
        if GESTURE_PREFIX not in curve.data_path and len(keyframes := arrays.get(curve.keyframe_points, "co", 2)):
            scale = 1 / arrays.METRES_PER_MM if curve.data_path.endswith("location") else SLIDER_MM
            channels.append(scale * np.interp(mouth.clock.frames(times), *keyframes.T))
    return channels


def read_attribute(sampler: Sampler, name: str, key: str, kind: type) -> Array:
    """Returns the attribute `key` of a part's evaluated mesh, or a zero for each vertex if the mesh lacks it."""
    data = sampler.evaluated(name)[0].data
    stored = data.attributes.get(key)
    return arrays.get(stored.data, "value", 1, kind)[:, 0] if stored else np.zeros(len(data.vertices), kind)


def midline_edges(data: Any) -> Array:
    """Returns the (n, 2) vertex indices of the edge loop in the midsagittal plane, given the tongue's mesh data."""
    edges, marked = arrays.get(data.edges, "vertices", 2, np.int32), data.attributes.get(cutaway.MIDLINE_ATTRIBUTE)
    return np.asarray(edges[arrays.get(marked.data, "value", 1, bool)[edges, 0].all(1)] if marked else edges[:0])


def tongue_colours(sampler: Sampler, name: str) -> Array:
    """Returns the tongue's (vertices, 3) linear colours in the named colour map."""
    return arrays.get(sampler.evaluated("Tongue", PartForm(colour_map=name))[0].data.attributes[name].data, "color", 4)[
        :, :3
    ]


def slot_tissues(sampler: Sampler, name: str) -> list[str | None]:
    """Returns the tissue of each of the part's material slots, or None where the material is not Artirig's."""
    return [
        material and material.get(materials.TISSUE_PROPERTY) for material in sampler.evaluated(name)[0].data.materials
    ] or [None]


def read_part(sampler: Sampler, name: str, axes: Array) -> Part:
    """Returns a part's evaluated mesh and materials at the sampler's time. `axes` is as in `Sampler.points`."""
    data = sampler.evaluated(name)[0].data

    def numbers(items: Any, key: str, width: int = 1) -> Array:
        return arrays.get(items, key, width, np.int32)

    used = tuple(
        _export_material(material.original) if material else DEFAULT_MATERIAL for material in data.materials
    ) or (DEFAULT_MATERIAL,)
    corners, stored = read_attribute(sampler, name, ".corner_vert", np.int32), data.attributes.get("material_index")
    slots = numbers(stored.data, "value")[:, 0] if stored else np.zeros(len(data.polygons), int)
    return Part(
        name,
        sampler.points(name, axes=axes).astype(np.float32),
        corners,
        np.diff(numbers(data.polygons, "loop_start")[:, 0], append=len(corners)),
        slots.clip(0, len(used) - 1),
        corners[numbers(data.loop_triangles, "loops", 3)],
        numbers(data.loop_triangle_polygons, "value")[:, 0],
        used,
    )


def own_uvs(sampler: Sampler, name: str) -> Array | None:
    """Returns the (corners, 2) texture coordinates that the user has given a part, if any."""
    layers = [layer for layer in sampler.evaluated(name)[0].data.uv_layers if layer.name != colours.UV_MAP]
    return arrays.get(layers[0].uv, "vector", 2) if layers else None


def _export_material(material: Any) -> Material:
    """Describes a material for export. It has its opacity in the solid viewport, or the face would hide the mouth."""
    (*colour, opacity), roughness = material.diffuse_color, material.roughness
    for node in material.node_tree.nodes if material.node_tree else ():
        if node.type == "BSDF_PRINCIPLED" and not node.inputs["Base Color"].is_linked:
            colour, roughness = node.inputs["Base Color"].default_value[:3], node.inputs["Roughness"].default_value
    red, green, blue = (min(value, 1.0) for value in colour)
    return Material(material.name, (red, green, blue), opacity, roughness)
