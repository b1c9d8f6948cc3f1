"""A whole picture: the panels of one mouth or of several side by side, the captions, and the strip under them."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np
from PIL import Image

from ...core.colour import COLOUR_SCHEMES
from ...core.errors import ArtirigError
from ...core.version import ARTIRIG_VERSION
from ...figures import legends, raster, strip_plot
from ...figures.marks import Band, Box, Line, Mark
from ...scene.blender import fonts
from ...scene.render import views
from ...scene.render.renderer import ViewRenderer, open_renderer
from ..settings import OPTIONS, Settings, split_commas
from . import moments, signal_rows
from .panel import Panel
from .subject import AlignedMouth, label_at

SMALL_VIEWS = ("top", "front", "side")
MAIN_VIEW_FRACTION = 0.7  # of the width, in the four-up layout
MAX_STRIP_FRACTION = 0.42  # of the height
# These lengths are in drawing units.
GUTTER, STRIP_ROW_HEIGHT, AXIS_HEIGHT = 4, 38, 20
STRIP_LEFT_MARGIN, STRIP_RIGHT_MARGIN = 42, 16
FRAMING_POSES = 16  # how many poses the camera is aimed to contain


class FrameComposer:
    """Makes pictures of `size` pixels, with `scale` pixels to a drawing unit. Call `pose`, and then `picture`."""

    def __init__(
        self,
        mouths: Sequence[AlignedMouth],
        studio: ViewRenderer,
        settings: Settings,
        size: tuple[int, int],
        scale: float,
    ) -> None:
        self.mouths, self.size, self.inks = mouths, size, COLOUR_SCHEMES[settings.look]
        self._studio, self._settings, self._scale = studio, settings, scale
        self._overlays, self._is_realistic = split_commas(settings.overlays), settings.look == "realistic"
        self._span = moments.clip_span(mouths[0].recording, settings)
        self._rows = signal_rows.strip_rows(mouths[0], self._overlays, self._is_realistic)
        width, height = size[0] / scale, size[1] / scale
        strip = min(
            STRIP_ROW_HEIGHT * sum(row.height for row in self._rows) + AXIS_HEIGHT + 8, MAX_STRIP_FRACTION * height
        )
        top = height - strip if self._rows else height
        self._strip = Box(
            STRIP_LEFT_MARGIN, top + 8, width - STRIP_LEFT_MARGIN - STRIP_RIGHT_MARGIN, max(strip - AXIS_HEIGHT - 8, 20)
        )
        if self._rows and self._strip.width < STRIP_LEFT_MARGIN:
            raise ArtirigError(
                "--overlays", "the picture is too narrow for a strip", "Widen it, or use fewer --columns"
            )
        box_width = (width - GUTTER * (len(mouths) - 1)) / len(mouths)
        self._boxes = [Box(number * (box_width + GUTTER), 0, box_width, top) for number in range(len(mouths))]
        self._panels = self._lay_out_panels()
        self._last_renders: dict[Panel, tuple[bytes, Any]] = {}
        self._time, self._pose_digests = 0.0, {panel: b"" for panels in self._panels for panel in panels}

    def _lay_out_panels(self) -> list[list[Panel]]:
        is_four_up = self._settings.view == "four_up"
        times, panels = np.linspace(*self._span, FRAMING_POSES), list[list[Panel]]([] for _ in self.mouths)
        for position, view in enumerate(("three_quarter", *SMALL_VIEWS) if is_four_up else (self._settings.view,)):
            aims = [
                views.frame_view(mouth.sampler, view, [mouth.local_time(time) for time in times])
                for mouth in self.mouths
            ]
            for mouth_panels, mouth, box, aim in zip(
                panels, self.mouths, self._boxes, views.equalise_scales(aims), strict=True
            ):
                mouth_panels.append(
                    Panel(
                        mouth, view, _four_up_box(box, position) if is_four_up else box, self._scale, aim, position > 0
                    )
                )
        return panels

    def pose(self, time: float) -> str:
        """Poses the mouths for `picture`, and returns a hash of everything that it would show."""
        self._time = time
        for mouth, panels in zip(self.mouths, self._panels, strict=True):
            mouth.sampler.go_to(mouth.local_time(time))
            for panel in panels:
                forms = views.render_layers(mouth.sampler, panel.view, self._is_realistic)[-1][1]
                self._pose_digests[panel] = _digest(*(mouth.sampler.pose_fingerprint(*item) for item in forms.items()))
        return _digest(self._static_digest, repr(time).encode(), *self._pose_digests.values()).hex()

    @cached_property
    def _static_digest(self) -> bytes:
        """A hash of what all frames have in common."""
        names = [name for name, option in OPTIONS.items() if option.group in ("picture", "film")]
        facts: list[Any] = [ARTIRIG_VERSION, self.size, [getattr(self._settings, name) for name in names]]
        samples = [panel.aim.matrix for panel in self._pose_digests]
        for mouth in self.mouths:
            recording = mouth.recording
            facts += [recording.source.name, mouth.phones, mouth.words, mouth.sampler.appearance()]
            samples += [mouth.knots, *mouth.tracks.values(), *([recording.audio.samples] if recording.audio else [])]
        facts += [(panel.aim.extent, panel.aim.focal) for panel in self._pose_digests]
        return _digest(repr(facts).encode(), *(values.tobytes() for values in samples))

    def picture(self, is_transparent: bool = False, has_legends: bool = True) -> Any:
        """Returns RGBA with nothing behind the mouth if `is_transparent`, and otherwise RGB on the look's paper."""
        image = Image.new("RGBA", self.size, (0, 0, 0, 0) if is_transparent else self.inks.paper)
        marks: list[Mark] = []
        for mouth, panels in zip(self.mouths, self._panels, strict=True):
            for panel in panels:
                image.alpha_composite(self._render_panel(panel), panel.pixels[:2])
                marks += panel.marks(mouth.local_time(self._time), self._overlays, self.inks)
            marks += self._captions(mouth, panels[0].box) + (self._legends(panels) if has_legends else [])
        if self._rows:
            image.alpha_composite(self._strip_image, (0, self.size[1] - self._strip_image.height))
            x = strip_plot.time_to_x(self._strip, *self._span, self._time)
            marks.append(Line(np.array([[x, self._strip.y - 3], [x, self._strip.bottom]]), self.inks.cursor, 1.8))
        raster.draw(image, marks, fonts.bundled_fonts(), self._scale)
        if self._settings.look == "greyscale":
            image = image.convert("LA")
        return image.convert("RGBA" if is_transparent else "RGB")

    def _render_panel(self, panel: Panel) -> Any:
        """Renders the panel, unless its pose is the same as last time."""
        if self._last_renders.get(panel, (None,))[0] != self._pose_digests[panel]:
            image = self._studio.picture(panel.mouth.sampler, panel.view, panel.aim, panel.pixels[2:])
            self._last_renders[panel] = self._pose_digests[panel], image
        return self._last_renders[panel][1]

    def _captions(self, mouth: AlignedMouth, box: Box) -> list[Mark]:
        """Returns the captions at the left edge: the name and clock at the top, the word and phone at the bottom."""
        time, x, inks = mouth.local_time(self._time), box.x + legends.MARGIN_PX, self.inks
        lines = [mouth.recording.source.stem] if len(self.mouths) > 1 else []
        slow = f"  ({self._settings.slow:g} times slower)" if self._settings.slow > 1 else ""
        if "clock" in self._overlays:
            lines.append(f"{time:.3f} s{slow}")
        marks: list[Mark] = [legends.caption(x, 22 + 18 * row, line, inks) for row, line in enumerate(lines)]
        if "phones" in self._overlays:
            y, size = box.bottom - legends.MARGIN_PX - 30 * ("scale" in self._overlays), min(34, box.height / 9)
            if mouth.words:
                marks.append(legends.caption(x, y, mouth.word_at(time), inks, max(12, size / 2)))
                y -= 0.75 * size
            if phone := label_at(mouth.phones, time):
                marks.append(legends.caption(x, y - 4, f"[{phone}]", inks, size))
        return marks

    def colour_bar(self, box: Box, index: int = 0) -> list[Mark]:
        """Returns the colour bar of the mouth at `index`, or nothing if its tongue has no colour map."""
        bars = (panel.colour_bar(box, self._overlays, self._is_realistic, self.inks) for panel in self._panels[index])
        return next(filter(None, bars), [])

    def _legends(self, panels: list[Panel]) -> list[Mark]:
        main, inks = panels[0], self.inks
        marks: list[Mark] = []
        if "scale" in self._overlays and not main.aim.focal:
            marks += legends.scale_bar(main.box, main.units_per_mm, inks)
        if "colour_bar" in self._overlays:
            marks += self.colour_bar(main.box, self._panels.index(panels))
        for panel in panels[1:]:
            title = views.VIEWS[panel.view].title
            marks.append(legends.caption(panel.box.x + 6, panel.box.y + 16, title, inks, legends.FONT_SIZE_PX - 1))
        return marks

    @cached_property
    def _strip_image(self) -> Any:
        """The strip without its cursor."""
        image, box = Image.new("RGBA", self.size), self._strip
        edge = np.array([[0, box.y - 8], [self.size[0] / self._scale, box.y - 8]])
        marks = [Band(edge, edge + (0, self.size[1]), self.inks.paper, 1)]
        plots = strip_plot.draw(self._rows, box, *self._span, self.inks) + strip_plot.time_axis(
            box, *self._span, self.inks
        )
        raster.draw(image, [*marks, *plots], fonts.bundled_fonts(), self._scale)
        return image.crop((0, round((box.y - 8) * self._scale), *self.size))


def _four_up_box(box: Box, position: int) -> Box:
    """Returns the box of the main view for position 0, and those of the small views down its right for 1 to 3."""
    split, height = box.width * MAIN_VIEW_FRACTION, (box.height - 2 * GUTTER) / 3
    if position == 0:
        return Box(box.x, box.y, split - GUTTER, box.height)
    return Box(box.x + split, box.y + (position - 1) * (height + GUTTER), box.width - split, height)


def _digest(*parts: bytes) -> bytes:
    return hashlib.sha256(b"".join(parts)).digest()[:12]


@contextmanager
def composing(
    mouths: Sequence[AlignedMouth], settings: Settings, size: tuple[int, int], scale: float
) -> Iterator[FrameComposer]:
    """Sets up the renderer, and gives a composer that uses it."""
    with open_renderer(settings.look == "realistic", settings.renderer, settings.samples) as studio:
        yield FrameComposer(mouths, studio, settings, size, scale)
