"""A whole picture: the panels of one mouth or of several side by side, the captions, and the strip under them."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np
from PIL import Image

from ... import __version__
from ...core.colour import INKS
from ...core.errors import ArtirigError
from ...figures import legends, raster, strip_plot
from ...figures.marks import Band, Box, Line, Mark
from ...scene.blender import fonts
from ...scene.render import views
from ...scene.render.renderer import Studio, shooting
from ..settings import OPTIONS, Settings, listed
from . import moments, signal_rows
from .panel import Panel
from .subject import Subject, label_at

SMALL_VIEWS, MAIN_SHARE, GUTTER = ("top", "front", "side"), 0.7, 4
STRIP_ROW, STRIP_SHARE, STRIP_LEFT, STRIP_RIGHT, AXIS = 38, 0.42, 42, 16, 20
FRAMING_MOMENTS = 16


class Composer:
    """Makes pictures of `size` pixels, with `scale` pixels to a unit of the marks."""

    def __init__(
        self, subjects: Sequence[Subject], studio: Studio, settings: Settings, size: tuple[int, int], scale: float
    ) -> None:
        self.subjects, self.size, self.inks = subjects, size, INKS[settings.look]
        self._studio, self._settings, self._scale = studio, settings, scale
        self._overlays, self._is_real = listed(settings.overlays), settings.look == "realistic"
        self._span = moments.span(subjects[0].recording, settings)
        self._rows = signal_rows.rows(subjects[0], self._overlays, self._is_real)
        width, height = size[0] / scale, size[1] / scale
        strip = min(STRIP_ROW * sum(row.height for row in self._rows) + AXIS + 8, STRIP_SHARE * height)
        top = height - strip * bool(self._rows)
        self._strip = Box(STRIP_LEFT, top + 8, width - STRIP_LEFT - STRIP_RIGHT, max(strip - AXIS - 8, 20))
        if self._rows and self._strip.width < STRIP_LEFT:
            raise ArtirigError(
                "--overlays", "the picture is too narrow for a strip", "Widen it, or use fewer --columns"
            )
        each = (width - GUTTER * (len(subjects) - 1)) / len(subjects)
        self._boxes = [Box(number * (each + GUTTER), 0, each, top) for number in range(len(subjects))]
        self._panels = self._laid_out()
        self._last: dict[Panel, tuple[bytes, Any]] = {}
        self._time, self._poses = 0.0, {panel: b"" for panels in self._panels for panel in panels}

    def _laid_out(self) -> list[list[Panel]]:
        is_four = self._settings.view == "four_up"
        times, panels = np.linspace(*self._span, FRAMING_MOMENTS), list[list[Panel]]([] for _ in self.subjects)
        for place, view in enumerate(("three_quarter", *SMALL_VIEWS) if is_four else (self._settings.view,)):
            aims = [views.aim(each.sampler, view, [each.own(time) for time in times]) for each in self.subjects]
            for own, subject, box, aim in zip(
                panels, self.subjects, self._boxes, views.at_one_scale(aims), strict=True
            ):
                own.append(Panel(subject, view, _quarter(box, place) if is_four else box, self._scale, aim, place > 0))
        return panels

    def pose(self, time: float) -> str:
        """Poses the mouths for `picture`, and returns a name that changes with anything that it would show."""
        self._time = time
        for subject, panels in zip(self.subjects, self._panels, strict=True):
            subject.sampler.go_to(subject.own(time))
            for panel in panels:
                forms = views.shown(subject.sampler, panel.view, self._is_real)[-1][1]
                self._poses[panel] = _digest(*(subject.sampler.state(*each) for each in forms.items()))
        return _digest(self._constants, repr(time).encode(), *self._poses.values()).hex()

    @cached_property
    def _constants(self) -> bytes:
        names = [name for name, option in OPTIONS.items() if option.group in ("picture", "film")]
        facts: list[Any] = [__version__, self.size, [getattr(self._settings, name) for name in names]]
        samples = [panel.aim.matrix for panel in self._poses]
        for each in self.subjects:
            recording = each.recording
            facts += [recording.source.name, each.phones, each.words, each.sampler.appearance()]
            samples += [each.knots, *each.tracks.values(), *([recording.audio.samples] if recording.audio else [])]
        facts += [(panel.aim.extent, panel.aim.focal) for panel in self._poses]
        return _digest(repr(facts).encode(), *(values.tobytes() for values in samples))

    def picture(self, is_clear: bool = False, has_legends: bool = True) -> Any:
        """RGBA with nothing behind the mouth if `is_clear`, and otherwise RGB on the look's paper."""
        image = Image.new("RGBA", self.size, (0, 0, 0, 0) if is_clear else self.inks.paper)
        marks: list[Mark] = []
        for subject, panels in zip(self.subjects, self._panels, strict=True):
            for panel in panels:
                image.alpha_composite(self._rendered(panel), panel.pixels[:2])
                marks += panel.marks(subject.own(self._time), self._overlays, self.inks)
            marks += self._captions(subject, panels[0].box) + (self._legends(panels) if has_legends else [])
        if self._rows:
            image.alpha_composite(self._plots, (0, self.size[1] - self._plots.height))
            x = strip_plot.across(self._strip, *self._span, self._time)
            marks.append(Line(np.array([[x, self._strip.y - 3], [x, self._strip.bottom]]), self.inks.cursor, 1.8))
        raster.draw(image, marks, fonts.fonts(), self._scale)
        if self._settings.look == "greyscale":
            image = image.convert("LA")
        return image.convert("RGBA" if is_clear else "RGB")

    def _rendered(self, panel: Panel) -> Any:
        if self._last.get(panel, (None,))[0] != self._poses[panel]:
            image = self._studio.picture(panel.subject.sampler, panel.view, panel.aim, panel.pixels[2:])
            self._last[panel] = self._poses[panel], image
        return self._last[panel][1]

    def _captions(self, subject: Subject, box: Box) -> list[Mark]:
        """Down the left edge, from the top and from the bottom."""
        time, x, inks = subject.own(self._time), box.x + legends.EDGE, self.inks
        lines = [subject.recording.source.stem] * (len(self.subjects) > 1)
        slow = f"  ({self._settings.slow:g} times slower)" * (self._settings.slow > 1)
        lines += [f"{time:.3f} s{slow}"] * ("clock" in self._overlays)
        marks: list[Mark] = [legends.caption(x, 22 + 18 * row, line, inks) for row, line in enumerate(lines)]
        if "phones" in self._overlays:
            y, size = box.bottom - legends.EDGE - 30 * ("scale" in self._overlays), min(34, box.height / 9)
            if subject.words:
                marks.append(legends.caption(x, y, subject.word_at(time), inks, max(12, size / 2)))
                y -= 0.75 * size
            if phone := label_at(subject.phones, time):
                marks.append(legends.caption(x, y - 4, f"[{phone}]", inks, size))
        return marks

    def colour_bar(self, box: Box, subject: int = 0) -> list[Mark]:
        """Nothing if the tongue is not painted."""
        bars = (panel.colour_bar(box, self._is_real, self.inks) for panel in self._panels[subject])
        return next(filter(None, bars), [])

    def _legends(self, panels: list[Panel]) -> list[Mark]:
        main, inks = panels[0], self.inks
        marks: list[Mark] = []
        if "scale" in self._overlays and not main.aim.focal:
            marks += legends.scale_bar(main.box, main.a_millimetre, inks)
        if "colour_bar" in self._overlays:
            marks += self.colour_bar(main.box, self._panels.index(panels))
        for panel in panels[1:]:
            title = views.VIEWS[panel.view].title
            marks.append(legends.caption(panel.box.x + 6, panel.box.y + 16, title, inks, legends.SIZE - 1))
        return marks

    @cached_property
    def _plots(self) -> Any:
        """The strip without its cursor."""
        image, box = Image.new("RGBA", self.size), self._strip
        edge = np.array([[0, box.y - 8], [self.size[0] / self._scale, box.y - 8]])
        marks = [Band(edge, edge + (0, self.size[1]), self.inks.paper, 1)]
        plots = strip_plot.draw(self._rows, box, *self._span, self.inks) + strip_plot.axis(box, *self._span, self.inks)
        raster.draw(image, [*marks, *plots], fonts.fonts(), self._scale)
        return image.crop((0, round((box.y - 8) * self._scale), *self.size))


def _quarter(box: Box, place: int) -> Box:
    """The main view, and then the small ones down its right."""
    split, height = box.width * MAIN_SHARE, (box.height - 2 * GUTTER) / 3
    if place == 0:
        return Box(box.x, box.y, split - GUTTER, box.height)
    return Box(box.x + split, box.y + (place - 1) * (height + GUTTER), box.width - split, height)


def _digest(*parts: bytes) -> bytes:
    return hashlib.sha256(b"".join(parts)).digest()[:12]


@contextmanager
def composing(
    subjects: Sequence[Subject], settings: Settings, size: tuple[int, int], scale: float
) -> Iterator[Composer]:
    with shooting(settings.look == "realistic", settings.renderer, settings.samples) as studio:
        yield Composer(subjects, studio, settings, size, scale)
