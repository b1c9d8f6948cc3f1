"""Reading a posed mouth's midsagittal section: the same loops that the cutaway fills."""

from collections import defaultdict
from typing import Any

import numpy as np

from ...core.errors import ArtirigError
from ...core.recording import Array
from ...core.section import SectionLoops
from ...solvers.analysis.contours import chain_edges
from ..blender import arrays, versions
from ..mouth import cutaway, materials, surfaces
from ..mouth.sampler import WHOLE, PartForm, Sampler
from ..mouth.tongue import contact, shaping


class SectionReader:
    """Finds a mouth's loops once, and then reads them at the sampler's time."""

    def __init__(self, sampler: Sampler) -> None:
        if "Section" not in sampler.mouth.parts:
            raise ArtirigError(sampler.mouth.source.stem, "its object Section has been deleted", "Build it again")
        self._sampler, section = sampler, sampler.part_copy("Section", WHOLE)
        for modifier in section.modifiers:
            modifier.show_viewport &= modifier.name != cutaway.OUTLINE_MODIFIER
        self._loops = _sorted_loops(section.data)
        self._midline_strip, self._tongue = midline_strip(sampler)

    def read(self) -> SectionLoops:
        points = self._sampler.points("Section")[:, ::2]
        loops = {part: [points[loop] for loop in loops] for part, loops in self._loops.items()}
        return SectionLoops([self._sampler.points("Tongue", self._midline_strip)[self._tongue, ::2]], **loops)


def midline_strip(sampler: Sampler) -> tuple[PartForm, Array]:
    """Returns a form of the tongue with only the faces along its midline, and the midline's vertices there, in order.

    Gestures and contact move the midline of such a strip as they do that of the whole, in half the time.
    """
    tongue = sampler.mouth.parts["Tongue"]
    loop = max(chain_edges(surfaces.midline_edges(tongue.data).tolist(), len(tongue.data.vertices)), key=len)
    vertices = shaping.measured_vertices(tongue) + loop
    form, indices = sampler.patches("Tongue", vertices, shaping.MODIFIER, *contact.MODIFIERS)
    if modifier := sampler.part_copy("Tongue", form).modifiers.get(shaping.MODIFIER):
        versions.set_input(modifier, "Apex", int(indices[0]))
    return form, indices[-len(loop) :]


def _sorted_loops(data: Any) -> dict[str, list[Array]]:
    """Returns the vertices of the cut faces by the part that they belong to, which is told from where they lie."""
    points = arrays.to_head(arrays.positions(data))
    by_tissue: dict[str | None, list[Array]] = defaultdict(list)
    for face in data.polygons:
        material = data.materials[face.material_index]
        by_tissue[material and material.get(materials.TISSUE_PROPERTY)].append(np.array(face.vertices))
    upwards = {tissue: sorted(loops, key=lambda loop: points[loop, 2].max()) for tissue, loops in by_tissue.items()}
    wall = min(upwards["flesh section"], key=lambda loop: points[loop, 0].min())
    lower_face, upper_lip, nose = (loop for loop in upwards["flesh section"] if loop is not wall)
    *lower_mucosa, palate = upwards["mucosa section"]
    return {
        "upper": [upper_lip, palate],
        "lower": [lower_face, *lower_mucosa],
        "wall": [nose, wall],
        "upper_teeth": upwards["tooth section"][1:],
        "lower_teeth": upwards["tooth section"][:1],
        "bones": upwards["bone section"],
    }
