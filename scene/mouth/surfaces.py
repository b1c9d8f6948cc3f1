"""A posed mouth's parts as plain data. Lengths are in metres along the scene's axes, in the space of Coils."""

from typing import Any

import numpy as np

from ...core.recording import Array
from ...formats.export.clip import Material, Part
from ..blender import arrays, versions
from . import materials
from .objects import Mouth
from .rig import SLIDER_MM
from .sampler import Form, Sampler

PLAIN = Material("Plain", (0.8, 0.8, 0.8), 1, 0.5)


def bodies(sampler: Sampler) -> list[str]:
    """What a render shows of the whole mouth; the tongue always, and first."""
    return list(dict.fromkeys(["Tongue", *sampler.names(is_cut=False)]))


def is_rigid(twin: Any) -> bool:
    return not (twin.data.shape_keys or any(modifier.show_viewport for modifier in twin.modifiers))


def is_still(twin: Any, mouth: Mouth) -> bool:
    is_moved = twin.parent != mouth.coils or twin.parent_bone or twin.animation_data or twin.constraints
    return is_rigid(twin) and not is_moved


def rig_keys(mouth: Mouth, times: Array) -> list[Array]:
    """What moves the mouth besides its coils: each keyed channel of the rig, roughly, in mm."""
    rig, found = mouth.parts["Rig"], []
    for curve in versions.fcurves(rig) if rig.animation_data and rig.animation_data.action else ():
        if len(keys := arrays.get(curve.keyframe_points, "co", 2)):
            scale = 1 / arrays.METRES_PER_MM if curve.data_path.endswith("location") else SLIDER_MM
            found.append(scale * np.interp(mouth.clock.frames(times), *keys.T))
    return found


def attribute(sampler: Sampler, name: str, key: str, kind: type) -> Array:
    """Zeros, as many as it has vertices, if the part lacks it."""
    data = sampler.evaluated(name)[0].data
    stored = data.attributes.get(key)
    return arrays.get(stored.data, "value", 1, kind)[:, 0] if stored else np.zeros(len(data.vertices), kind)


def tongue_colours(sampler: Sampler, name: str) -> Array:
    return arrays.get(sampler.evaluated("Tongue", Form(painted=name))[0].data.attributes[name].data, "color", 4)[:, :3]


def tissues(sampler: Sampler, name: str) -> list[str | None]:
    """Of each of the part's materials."""
    return [each and each.get(materials.TAG) for each in sampler.evaluated(name)[0].data.materials] or [None]


def part(sampler: Sampler, name: str, axes: Array) -> Part:
    """As it is now."""
    data = sampler.evaluated(name)[0].data

    def numbers(items: Any, key: str, width: int = 1) -> Array:
        return arrays.get(items, key, width, np.int32)

    used = tuple(_material(each.original) if each else PLAIN for each in data.materials) or (PLAIN,)
    corners, stored = attribute(sampler, name, ".corner_vert", np.int32), data.attributes.get("material_index")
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


def _material(material: Any) -> Material:
    """See-through where the solid viewport has it so, or the face would hide the mouth."""
    (*colour, opacity), roughness = material.diffuse_color, material.roughness
    for node in material.node_tree.nodes if material.node_tree else ():
        if node.type == "BSDF_PRINCIPLED" and not node.inputs["Base Color"].is_linked:
            colour, roughness = node.inputs["Base Color"].default_value[:3], node.inputs["Roughness"].default_value
    red, green, blue = (min(value, 1.0) for value in colour)
    return Material(material.name, (red, green, blue), opacity, roughness)
