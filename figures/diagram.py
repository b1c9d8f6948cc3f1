"""The midsagittal diagram of the phonetics textbooks: flat fills, one outline round the airway, and the contacts.

Shapely joins the section's overlapping loops into articulators, and finds where they touch. Shapes are x and z in mm.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import shapely

from ..core.colour import ColourScheme
from ..core.recording import Array
from ..core.section import SectionLoops
from .legends import Series
from .marks import Area, Box, Layer, Line, Mark, unbroken_runs

TISSUE, TONGUE, BONE, TOOTH, FAINT_TISSUE = "#dfdcd7", "#e3b5b0", "#f3f1ec", "#ffffff", "#eeece9"
FILLET_MM = 0.5  # the radius with which loops are joined, which also closes slits that are twice as wide
SIMPLIFYING_MM = 0.02  # how far an outline may be moved to save points
TOUCH_MM, MIN_CONTACT_MM = 0.35, 0.6  # a contact is where two outlines are this near, for at least this long
LIP_REGION_MM = 15  # the lower lip lies less than this behind the tongue's front, and more than this above its floor
STILL_MM = 0.25  # superimposed outlines that are this near each other are drawn as one
# The widths of lines in mm of the anatomy. In a picture with fewer drawing units to a mm, they get no thinner.
OUTLINE_MM, TOOTH_OUTLINE_MM, CONTACT_MM, SERIES_TONGUE_MM, SERIES_OUTLINE_MM = 0.42, 0.3, 1.5, 0.62, 0.3
MIN_UNITS_PER_MM = 2
DASHES = ((), (7, 3), (2, 2.4), (9, 2.5, 2, 2.5), (4, 4), (13, 4))  # so that series also differ when printed in grey


def _polygons(loops: Sequence[Array]) -> Any:
    rings = shapely.linearrings(np.concatenate(loops), indices=np.repeat(range(len(loops)), [*map(len, loops)]))
    return shapely.multipolygons(shapely.polygons(rings))


def _simplified(shape: Any) -> Any:
    return shapely.simplify(shape, SIMPLIFYING_MM, preserve_topology=False)


def _joined(loops: Sequence[Array]) -> Any:
    """Returns the morphological closing of the loops' union, without the pockets of air that it encloses."""
    grown = shapely.buffer(_simplified(_polygons(loops)), FILLET_MM, quad_segs=4)
    solid = shapely.multipolygons(shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(grown))))
    return _simplified(shapely.buffer(solid, -FILLET_MM, quad_segs=4))


@lru_cache(8)
def _joined_still(*loops: bytes) -> Any:
    """The same for loops that seldom move, given as the bytes of their points."""
    return _joined([np.frombuffer(loop).reshape(-1, 2) for loop in loops])


@dataclass(frozen=True, eq=False)
class Articulators:
    """The shapes of one mouth at one moment."""

    loops: SectionLoops

    @cached_property
    def soft(self) -> dict[str, Any]:
        """The soft tissue by the name of its layer, in the order of drawing."""
        return {
            "Nose and pharynx wall": _joined_still(*(loop.astype(float).tobytes() for loop in self.loops.wall)),
            "Upper lip and palate": _joined(self.loops.upper),
            "Lower lip and jaw": _joined(self.loops.lower),
        }

    @cached_property
    def tongue(self) -> Any:
        return shapely.buffer(_simplified(_polygons(self.loops.tongue)), SIMPLIFYING_MM, quad_segs=1)

    @cached_property
    def tongue_surface(self) -> Any:
        """The tongue's outline where it faces the air, and not the floor of the mouth."""
        return shapely.line_merge(shapely.difference(self.tongue.boundary, self.soft["Lower lip and jaw"]))

    @cached_property
    def outlines(self) -> Any:
        """All outlines round the airway but the tongue's."""
        wall, upper, lower = self.soft.values()
        upper_teeth, lower_teeth = (
            shapely.buffer(_polygons(t), 0) for t in (self.loops.upper_teeth, self.loops.lower_teeth)
        )
        covered = ((wall, upper), (upper, upper_teeth), (shapely.union(lower, lower_teeth), self.tongue))
        return shapely.union_all([upper_teeth.boundary, *(shapely.difference(a.boundary, b) for a, b in covered)])

    @cached_property
    def contacts(self) -> list[Array]:
        """Where the tongue or the lower lip touches anything above or behind it, as (n, 2) polylines."""
        wall, upper, lower = self.soft.values()
        teeth, (_, bottom, front, _) = _polygons(self.loops.upper_teeth), self.tongue.bounds
        lip = shapely.clip_by_rect(lower.boundary, front - LIP_REGION_MM, bottom + LIP_REGION_MM, 1e3, 1e3)
        found = []
        for line in shapely.get_parts([self.tongue_surface, lip]):
            # Most lines touch nothing, which is quicker to find out for the whole line than for each point.
            if passive := [part for part in (wall, upper, teeth) if shapely.dwithin(part, line, TOUCH_MM)]:
                points = shapely.get_coordinates(shapely.segmentize(line, MIN_CONTACT_MM))
                shapely.prepare(passive)
                is_near = shapely.dwithin(np.array(passive)[:, None], shapely.points(points), TOUCH_MM).any(0)
                found += [points[run] for run in unbroken_runs(is_near) if len(run) > 1]
        return found


@dataclass(frozen=True, eq=False)
class Pen:
    """Turns shapes into marks. `project` takes (n, 2) mm to drawing units, and nothing is drawn outside `box`."""

    project: Callable[[Array], Array]
    box: Box
    units_per_mm: float

    def _parts(self, shape: Any) -> Array:
        box = self.box
        placed = shapely.transform(shape, self.project)
        return np.asarray(shapely.get_parts(shapely.clip_by_rect(placed, box.x, box.y, box.right, box.bottom)))

    def fill(self, shape: Any, colour: str) -> list[Mark]:
        rings = shapely.get_exterior_ring(self._parts(shape))
        return [Area(shapely.get_coordinates(ring), colour) for ring in rings if ring]

    def stroke(self, lines: Any, colour: str, width_mm: float, dashes: tuple[float, ...] = ()) -> list[Mark]:
        width = width_mm * max(self.units_per_mm, MIN_UNITS_PER_MM)
        paths = (shapely.get_coordinates(line) for line in self._parts(lines))
        return [Line(path, colour, width, dashes=dashes, is_curved=True) for path in paths if len(path) > 1]


def draw(mouth: Articulators, pen: Pen, inks: ColourScheme) -> list[Layer]:
    """Returns the diagram of one moment."""
    layers = {
        name: pen.fill(shape, TISSUE) + pen.stroke(shape.boundary, inks.text, OUTLINE_MM)
        for name, shape in mouth.soft.items()
    }
    layers["Tongue"] = pen.fill(mouth.tongue, TONGUE) + pen.stroke(mouth.tongue_surface, inks.text, OUTLINE_MM)
    layers["Bones"] = pen.fill(_polygons(mouth.loops.bones), BONE)
    teeth = _polygons([*mouth.loops.upper_teeth, *mouth.loops.lower_teeth])
    layers["Teeth"] = pen.fill(teeth, TOOTH) + pen.stroke(teeth.boundary, inks.text, TOOTH_OUTLINE_MM)
    layers["Contacts"] = pen.stroke(shapely.MultiLineString(mouth.contacts), inks.contact, CONTACT_MM)
    return [Layer(*layer) for layer in layers.items()]


def series_styles(names: Sequence[str], inks: ColourScheme) -> list[Series]:
    """Returns a colour and dashes for each name. A long series runs from dark to light, and is not dashed."""
    dashes = DASHES if len(names) <= len(DASHES) else [()] * len(names)
    return [Series(*style) for style in zip(names, inks.series(len(names)), dashes, strict=False)]


def draw_superimposed(
    mouths: Sequence[Articulators], series: Sequence[Series], pen: Pen, inks: ColourScheme
) -> list[Layer]:
    """Returns the mouths' outlines over each other, each in a layer of its own. What they all share is drawn once."""
    tissues = [shapely.union_all([*mouth.soft.values(), mouth.tongue]) for mouth in mouths]
    near = shapely.intersection_all([shapely.buffer(mouth.outlines, STILL_MM, quad_segs=2) for mouth in mouths])
    # Outlines that merely cross are near each other too, but not for long.
    shared = shapely.get_parts(shapely.line_merge(shapely.intersection(mouths[0].outlines, near)))
    still = shapely.multilinestrings(shared[shapely.length(shared) > 30 * STILL_MM])
    fill = pen.fill(shapely.intersection_all(tissues), FAINT_TISSUE)
    fill += pen.fill(_polygons(mouths[0].loops.upper_teeth), TOOTH)
    layers = [Layer("Shared anatomy", fill + pen.stroke(still, inks.text, OUTLINE_MM))]
    for mouth, style in zip(mouths, series, strict=True):
        own = shapely.line_merge(shapely.difference(mouth.outlines, shapely.buffer(still, 2 * STILL_MM, quad_segs=2)))
        marks = pen.stroke(own, style.colour, SERIES_OUTLINE_MM, style.dashes)
        marks += pen.stroke(mouth.tongue_surface, style.colour, SERIES_TONGUE_MM, style.dashes)
        layers.append(
            Layer(style.name, marks + pen.stroke(shapely.MultiLineString(mouth.contacts), style.colour, CONTACT_MM))
        )
    return layers
