"""One view of one mouth in its box, with what is drawn on the anatomy."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...core.colour import ColourScheme
from ...core.recording import Array
from ...core.roles import LIPS, TONGUE, side
from ...figures import legends
from ...figures.marks import Box, Dot, Layer, Line, Mark
from ...scene.blender import arrays
from ...scene.mouth import colours
from ...scene.mouth.sampler import PartForm
from ...scene.render import palatogram, sections, views
from ...scene.render.views import Framing
from ...solvers.analysis.contours import boundary_loops, plane_contours
from .subject import AlignedMouth, short_name

TRAIL_S, TRAIL_SEGMENTS, TRACE_POINTS = 0.18, 6, 150
COIL_RADIUS_MM, ELECTRODE_RADIUS_MM, CAPTION_WIDTH_FRACTION = 1.15, 1.15, 0.25
SHADED_OUTLINE_MM = 1.4
PREFERRED_NAME_DIRECTIONS = {"upper lip": (-1, 0), "lower lip": (-1, 0), "jaw": (0, 1), "velum": (1, 0)}
PREFERRED_NAME_DIRECTIONS |= {short_name(role): (0, 1) for role in TONGUE}


@dataclass(frozen=True, eq=False)
class Panel:
    """`box` is in drawing units, of which one is `scale` pixels. A small panel has a grid and no coil names.

    Unless the tongue `can_be_painted`, its colour map is not shown.
    """

    mouth: AlignedMouth
    view: str
    box: Box
    scale: float
    requested_aim: Framing
    is_small: bool = False
    can_be_painted: bool = True

    @cached_property
    def pixels(self) -> tuple[int, int, int, int]:
        """The left, top, width and height of the render. The cutaway leaves room for captions in front of the face."""
        left, top, right, bottom = (
            round(edge * self.scale) for edge in (self.box.x, self.box.y, self.box.right, self.box.bottom)
        )
        width, height = right - left, bottom - top
        if self.requested_aim.is_bounded:
            aspect = self.requested_aim.extent[0] / self.requested_aim.extent[1]
            width, height = min(width, round(height * aspect)), min(height, round(width / aspect))
        spare = right - left - width
        caption_room = (
            min(spare, round(CAPTION_WIDTH_FRACTION * (right - left)))
            if self.view == "side" and not self.is_small
            else 0
        )
        return left + (spare + caption_room) // 2, (top + bottom - height) // 2, max(4, width), max(4, height)

    @cached_property
    def aim(self) -> Framing:
        return self.requested_aim.widened_to(*self.pixels[2:])

    @property
    def units_per_mm(self) -> float:
        return self.pixels[2] / self.scale / self.aim.extent[0] * arrays.METRES_PER_MM

    def project(self, points: Array) -> Array:
        """Projects points in head-frame mm to drawing units."""
        return np.asarray((self.aim.project(points) * self.pixels[2:] + self.pixels[:2]) / self.scale)

    @cached_property
    def roles(self) -> list[str]:
        """The coils that can be seen in this view."""
        seen = {"front": LIPS, "top": TONGUE}.get(self.view)
        roles = [role for role, track in self.mouth.tracks.items() if np.isfinite(track).any()]
        return [role for role in roles if (role in seen if seen else self.view != "side" or not side(role))]

    def layers(self, time: float, overlays: list[str], inks: ColourScheme) -> list[Layer]:
        """Returns the overlays at a local time of the mouth, which must already be posed at that time."""
        layers: dict[str, list[Mark]] = {}
        if self.is_small and not self.aim.focal:
            layers["Grid"] = legends.grid(self.box, self.project(np.zeros(3)), self.units_per_mm, inks)
        if "palate" in overlays and self.view != "front":
            layers["Palate trace"] = [
                *(Line(line, inks.palate, 1.2 if self.is_small else 2) for line in self._palate_lines),
                *(Dot(x, y, 1.3, inks.palate) for x, y in self._palate_trace),
            ]
        if self._shows_coil_distance(overlays):
            layers["Coil distance"] = self._coil_distance_marks(time)
        if self.view == "top":
            layers["Palatogram"] = self._palatogram_marks(inks)
        if "trails" in overlays:
            layers["Trails"] = [mark for role in self.roles for mark in self._trail(role, time, inks)]
        positions = {role: self.project(self.mouth.coil_positions(role, np.array([time])))[0] for role in self.roles}
        positions = {role: point for role, point in positions.items() if np.isfinite(point).all()}
        if "coils" in overlays:
            radius = float(np.clip(COIL_RADIUS_MM * self.units_per_mm, 2.2, 5))
            layers["Coils"] = [Dot(x, y, radius, inks.coil, "#ffffff") for x, y in positions.values()]
        if "names" in overlays and not self.is_small:
            names = {short_name(role): point for role, point in positions.items()}
            layers["Coil names"] = [
                legends.point_label(point + self._name_offsets[name], name, inks) for name, point in names.items()
            ]
        return [Layer(*layer) for layer in layers.items()]

    def _trail(self, role: str, time: float, inks: ColourScheme) -> list[Mark]:
        path = self.project(self.mouth.coil_positions(role, np.linspace(time - TRAIL_S, time, 6 * TRAIL_SEGMENTS + 1)))
        pieces = (path[6 * segment : 6 * segment + 7] for segment in range(TRAIL_SEGMENTS))
        return [
            Line(piece, inks.coil, 1 + 0.25 * segment, (segment + 1) / TRAIL_SEGMENTS)
            for segment, piece in enumerate(pieces)
            if np.isfinite(piece).all()
        ]

    def colour_bar(self, box: Box, overlays: list[str], is_realistic: bool, inks: ColourScheme) -> list[Mark]:
        if name := self.can_be_painted and views.tongue_colour_map(self.mouth.sampler, self.view, is_realistic):
            scale, top = colours.SCALES[name], colours.map_limit(self.mouth.sampler.mouth, name)
        elif self._shows_coil_distance(overlays):
            scale, top = colours.SCALES["coil_distance"], colours.COIL_DISTANCE_SCALE_MM
        else:
            return []
        ramp = scale.srgb_bytes(np.linspace(0, 1, 256))
        title = f"{scale.label.capitalize()} ({scale.unit.replace('3', '³')})"
        return legends.colour_bar(box, title, ramp, top, scale.power, inks)

    def _shows_coil_distance(self, overlays: list[str]) -> bool:
        """The outline is shaded only in the cutaway, and not on a painted tongue, which has its own colour bar."""
        is_painted = self.can_be_painted and colours.shown_map(self.mouth.sampler.mouth)
        return "coil_distance" in overlays and self.view == "side" and not is_painted

    def _coil_distance_marks(self, time: float) -> list[Mark]:
        """Returns the tongue's outline, shaded by its distance from the nearest coil that has a sample at that time."""
        sampler, roles = self.mouth.sampler, [role for role in TONGUE if role in self.mouth.tracks]
        coils = np.concatenate([self.mouth.coil_positions(role, np.array([time])) for role in roles])
        strip, loop = self._midline
        segments = sampler.points("Tongue", strip)[np.column_stack([loop[:-1], loop[1:]])]
        distances = np.nan_to_num(np.linalg.norm(segments.mean(1) - coils[:, None], axis=2), nan=np.inf).min(0)
        shades = colours.SCALES["coil_distance"].srgb_bytes(distances / colours.COIL_DISTANCE_SCALE_MM)
        width = SHADED_OUTLINE_MM * self.units_per_mm
        return [
            Line(ends, f"#{bytes(rgb).hex()}", width) for ends, rgb in zip(self.project(segments), shades, strict=True)
        ]

    @cached_property
    def _midline(self) -> tuple[PartForm, Array]:
        return sections.midline_strip(self.mouth.sampler)

    @cached_property
    def _name_offsets(self) -> dict[str, Array]:
        """The names' offsets from their coils are found once, so that they do not jump about."""
        medians = {short_name(role): self.project(np.nanmedian(self.mouth.tracks[role], 0)) for role in self.roles}
        return legends.label_offsets(medians, {} if self.view == "front" else PREFERRED_NAME_DIRECTIONS)

    @cached_property
    def _palate_lines(self) -> list[Array]:
        sampler = self.mouth.sampler
        points, triangles = sampler.points("Palate"), sampler.triangles("Palate")
        lines = (
            boundary_loops(points, triangles)
            if self.view == "top"
            else plane_contours(points, triangles, 1, sampler.midline)
        )
        return [self.project(line) for line in lines]

    @cached_property
    def _palate_trace(self) -> Any:
        trace = self.mouth.recording.palate
        return [] if trace is None or self.view == "top" else self.project(trace[:: 1 + len(trace) // TRACE_POINTS])

    @cached_property
    def _electrodes(self) -> Array:
        return palatogram.place_electrodes(self.mouth.sampler)

    def _palatogram_marks(self, inks: ColourScheme) -> list[Mark]:
        radius, touched = (
            ELECTRODE_RADIUS_MM * self.units_per_mm,
            palatogram.contact_pattern(self.mouth.sampler, self._electrodes),
        )
        return [
            Dot(x, y, radius, inks.contact, "#202020") if is_on else Dot(x, y, 0.4 * radius, "#ffffff", "#606060")
            for (x, y), is_on in zip(self.project(self._electrodes), touched, strict=True)
        ]
