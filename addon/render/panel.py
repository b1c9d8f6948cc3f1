"""One view of one mouth in its box, with what is drawn on the anatomy."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...core import colour
from ...core.colour import Inks
from ...core.recording import Array
from ...core.roles import LIPS, TONGUE, side
from ...figures import legends
from ...figures.marks import Box, Dot, Line, Mark
from ...scene.blender import arrays
from ...scene.mouth import colours
from ...scene.render import palatogram, views
from ...scene.render.views import Aim
from ...solvers.analysis.contours import contours, rims
from .subject import Subject, short_name

TRAIL_S, TRAIL_PARTS, TRACE_POINTS = 0.18, 6, 150
COIL_MM, ELECTRODE_MM, CAPTION_SHARE = 1.15, 1.15, 0.25
LIKED = {"upper lip": (-1, 0), "lower lip": (-1, 0), "jaw": (0, 1), "velum": (1, 0)}
LIKED |= {short_name(role): (0, 1) for role in TONGUE}


@dataclass(frozen=True, eq=False)
class Panel:
    """`box` is in the marks' units, of which one is `scale` pixels. A small one has a grid, and no names."""

    subject: Subject
    view: str
    box: Box
    scale: float
    wanted: Aim
    is_small: bool = False

    @cached_property
    def pixels(self) -> tuple[int, int, int, int]:
        """Left, top, width and height of the render. The cutaway leaves room for captions before the face."""
        left, top, right, bottom = (
            round(at * self.scale) for at in (self.box.x, self.box.y, self.box.right, self.box.bottom)
        )
        width, height = right - left, bottom - top
        if self.wanted.bounded:
            shape = self.wanted.extent[0] / self.wanted.extent[1]
            width, height = min(width, round(height * shape)), min(height, round(width / shape))
        spare = right - left - width
        before = min(spare, round(CAPTION_SHARE * (right - left))) * (self.view == "side" and not self.is_small)
        return left + (spare + before) // 2, (top + bottom - height) // 2, max(4, width), max(4, height)

    @cached_property
    def aim(self) -> Aim:
        return self.wanted.filling(*self.pixels[2:])

    @property
    def a_millimetre(self) -> float:
        return self.pixels[2] / self.scale / self.aim.extent[0] * arrays.METRES_PER_MM

    def place(self, points: Array) -> Array:
        return np.asarray((self.aim.project(points) * self.pixels[2:] + self.pixels[:2]) / self.scale)

    @cached_property
    def roles(self) -> list[str]:
        """The coils that can be seen from there."""
        seen = {"front": LIPS, "top": TONGUE}.get(self.view)
        roles = [role for role, track in self.subject.tracks.items() if np.isfinite(track).any()]
        return [role for role in roles if (role in seen if seen else self.view != "side" or not side(role))]

    def marks(self, time: float, overlays: list[str], inks: Inks) -> list[Mark]:
        """At a time of the subject's own, at which it is posed."""
        marks: list[Mark] = []
        if self.is_small and not self.aim.focal:
            marks += legends.grid(self.box, self.place(np.zeros(3)), self.a_millimetre, inks)
        if "palate" in overlays and self.view != "front":
            marks += [Line(line, inks.palate, 1.2 if self.is_small else 2) for line in self._palate]
            marks += [Dot(x, y, 1.3, inks.palate) for x, y in self._trace]
        if self.view == "top":
            marks += self._contacts(inks)
        for role in self.roles if "trails" in overlays else ():
            path = self.place(self.subject.coil(role, np.linspace(time - TRAIL_S, time, 6 * TRAIL_PARTS + 1)))
            for part in range(TRAIL_PARTS):
                if np.isfinite(piece := path[6 * part : 6 * part + 7]).all():
                    marks.append(Line(piece, inks.coil, 1 + 0.25 * part, (part + 1) / TRAIL_PARTS))
        now = {role: self.place(self.subject.coil(role, np.array([time])))[0] for role in self.roles}
        now = {role: point for role, point in now.items() if np.isfinite(point).all()}
        if "coils" in overlays:
            radius = float(np.clip(COIL_MM * self.a_millimetre, 2.2, 5))
            marks += [Dot(x, y, radius, inks.coil, "#ffffff") for x, y in now.values()]
        if "names" in overlays and not self.is_small:
            names = {short_name(role): point for role, point in now.items()}
            marks += [legends.name(point + self._offsets[name], name, inks) for name, point in names.items()]
        return marks

    def colour_bar(self, box: Box, is_real: bool, inks: Inks) -> list[Mark]:
        name = views.painted(self.subject.sampler, self.view, is_real)
        if not name:
            return []
        scale, top = colours.SCALES[name], colours.limit(self.subject.sampler.mouth, name)
        ramp = np.round(255 * colour.to_srgb(scale.colours(np.linspace(0, 1, 256)))).astype(np.uint8)
        title = f"{scale.label.capitalize()} ({scale.unit.replace('3', '³')})"
        return legends.colour_bar(box, title, ramp, top, scale.power, inks)

    @cached_property
    def _offsets(self) -> dict[str, Array]:
        """Found once, so that the names do not jump about."""
        usual = {short_name(role): self.place(np.nanmedian(self.subject.tracks[role], 0)) for role in self.roles}
        return legends.name_offsets(usual, {} if self.view == "front" else LIKED)

    @cached_property
    def _palate(self) -> list[Array]:
        sampler = self.subject.sampler
        points, triangles = sampler.points("Palate"), sampler.triangles("Palate")
        lines = rims(points, triangles) if self.view == "top" else contours(points, triangles, 1, sampler.midline)
        return [self.place(line) for line in lines]

    @cached_property
    def _trace(self) -> Any:
        trace = self.subject.recording.palate
        return [] if trace is None or self.view == "top" else self.place(trace[:: 1 + len(trace) // TRACE_POINTS])

    @cached_property
    def _electrodes(self) -> Array:
        return palatogram.placed(self.subject.sampler)

    def _contacts(self, inks: Inks) -> list[Mark]:
        radius, touched = ELECTRODE_MM * self.a_millimetre, palatogram.touched(self.subject.sampler, self._electrodes)
        return [
            Dot(x, y, radius, inks.contact, "#202020") if is_on else Dot(x, y, 0.4 * radius, "#ffffff", "#606060")
            for (x, y), is_on in zip(self.place(self._electrodes), touched, strict=True)
        ]
