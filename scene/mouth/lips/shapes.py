"""The lips' corrective shape keys, on the face and on its cut faces."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ....core.recording import Array
from ....solvers.anatomy.speaker import Speaker
from ....solvers.shaping import lip_shapes
from ...blender import arrays
from .. import cutaway
from ..objects import Mouth
from . import drivers

_OPENING = f"({{aperture}}+{{lift}})/{lip_shapes.SIDE_CONTACT_GAP_MM}"
_SIDES_TOUCH = "smoothstep(0.1,0.8,{rounding})"
# The higher the opening, the wider it is, however round the lips are. Spreading opens the sides.
VALUES = {
    lip_shapes.ROUNDING: "{rounding}",
    lip_shapes.SPREADING: "{spreading}",
    lip_shapes.SIDE_CONTACT: f"({_SIDES_TOUCH}*smoothstep(-30,-10,-{{aperture}})-0.25*{{spreading}})*{_OPENING}",
    lip_shapes.NARROW_OPENING: f"{_SIDES_TOUCH}*smoothstep(-11,-4,-{{aperture}})*{_OPENING}",
}
VALUE_RANGE = (-2, 3)


def face_objects(mouth: Mouth, speaker: Speaker) -> Iterator[tuple[Any, Array]]:
    """Yields the objects Lips and Section, each with the index in the speaker's Lips of each of its vertices, or -1."""
    yield mouth.parts["Lips"], speaker.anatomy.meshes["Lips"].used_vertices
    section, (parts, indices) = mouth.parts["Section"], cutaway.section_sources(speaker)
    coil_vertices = len(section.data.vertices) - len(indices)
    yield section, np.append(np.where(parts == "Lips", indices, -1), np.full(coil_vertices, -1))


def add(mouth: Mouth, speaker: Speaker) -> None:
    """Adds the shape keys and their drivers to meshes that are new."""
    shapes = lip_shapes.corrective_shapes(speaker)
    for obj, sources in face_objects(mouth, speaker):
        rest = arrays.get(obj.shape_key_add(name="Basis", from_mix=False).points, "co", 3)
        for name, shape in shapes.items():
            if (offsets := arrays.to_scene(shape[sources] * (sources >= 0)[:, None])).any():
                key = obj.shape_key_add(name=name, from_mix=False)
                arrays.put(key.points, "co", rest + offsets)
                key.slider_min, key.slider_max = VALUE_RANGE
                key.value = 0
                drivers.drive(key, "value", -1, VALUES[name], mouth.parts["Rig"])
