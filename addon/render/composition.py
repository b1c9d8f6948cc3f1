"""What all looks share of a picture: the panels of one mouth or of several, the captions, and the strip under them."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from PIL import Image

from ...core.colour import COLOUR_SCHEMES
from ...core.errors import ArtirigError
from ...core.version import ARTIRIG_VERSION
from ...figures import legends, raster, strip_plot
from ...figures.marks import Box, Layer, Line, Mark
from ...scene.blender import fonts
from ...scene.render import views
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


class FrameComposer(ABC):
    """Makes pictures of `size` pixels, with `scale` pixels to a drawing unit. Call `pose`, and then `picture`.

    Each of the `mouths` has a box of its own. A subclass draws the anatomy in them.
    """

    def __init__(self, mouths: Sequence[AlignedMouth], settings: Settings, size: tuple[int, int], scale: float) -> None:
        self.mouths, self.size, self.inks = mouths, size, COLOUR_SCHEMES[settings.look]
        self._settings, self._scale = settings, scale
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
        self._time = 0.0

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

    def pose(self, *times: float) -> str:
        """Poses the mouths for `picture`, and returns a hash of everything that it would show.

        Only a look that superimposes moments takes more than one time.
        """
        self._time = times[0]
        return digest(self._static_digest, repr(times).encode(), self._pose_anatomy(times)).hex()

    @abstractmethod
    def _pose_anatomy(self, times: Sequence[float]) -> bytes:
        """Poses the mouths, and returns bytes that change whenever the anatomy's picture does."""

    @abstractmethod
    def _draw_anatomy(self, image: Any) -> list[Layer]:
        """Paints the posed anatomy onto `image`, or returns it as marks. The overlays on it are among those."""

    @cached_property
    def _static_digest(self) -> bytes:
        """A hash of what all frames have in common."""
        names = [name for name, option in OPTIONS.items() if option.group in ("picture", "film")]
        facts: list[Any] = [ARTIRIG_VERSION, self.size, [getattr(self._settings, name) for name in names]]
        samples = [panel.aim.matrix for panels in self._panels for panel in panels]
        for mouth in self.mouths:
            recording = mouth.recording
            facts += [recording.source.name, mouth.phones, mouth.words, mouth.sampler.appearance()]
            samples += [mouth.knots, *mouth.tracks.values(), *([recording.audio.samples] if recording.audio else [])]
        facts += [(panel.aim.extent, panel.aim.focal) for panels in self._panels for panel in panels]
        return digest(repr(facts).encode(), *(values.tobytes() for values in samples))

    def picture(self, is_transparent: bool = False, has_legends: bool = True) -> Any:
        """Returns RGBA with nothing behind the mouth if `is_transparent`, and otherwise RGB on the look's paper."""
        image = Image.new("RGBA", self.size) if is_transparent else Image.new("RGB", self.size, self.inks.paper)
        layers = self._draw_anatomy(image)
        if self._rows:
            image.paste(self._strip_image, (0, self.size[1] - self._strip_image.height))
        raster.draw(image, layers + self._annotations(has_legends), fonts.bundled_fonts(), self._scale)
        if self._settings.look == "greyscale":
            return image.convert("LA" if is_transparent else "L").convert(image.mode)
        return image

    def _annotations(self, has_legends: bool) -> list[Layer]:
        """Returns the strip's cursor, the legends and the captions."""
        x = strip_plot.time_to_x(self._strip, *self._span, self._time)
        cursor = Line(np.array([[x, self._strip.y - 3], [x, self._strip.bottom]]), self.inks.cursor, 1.8)
        keys = [mark for panels in self._panels if has_legends for mark in self._legends(panels)]
        captions = [mark for first, *_ in self._panels for mark in self._captions(first.mouth, first.box)]
        return [Layer("Cursor", [cursor] if self._rows else []), Layer("Scales", keys), Layer("Captions", captions)]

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

    def _strip_marks(self) -> list[Mark]:
        """Returns the strip without its cursor."""
        place = self._strip, *self._span, self.inks
        return strip_plot.draw(self._rows, *place) + strip_plot.time_axis(*place) if self._rows else []

    @cached_property
    def _strip_image(self) -> Any:
        image = Image.new("RGB", self.size, self.inks.paper)
        raster.draw(image, self._strip_marks(), fonts.bundled_fonts(), self._scale)
        return image.crop((0, round((self._strip.y - 8) * self._scale), *self.size))


def _four_up_box(box: Box, position: int) -> Box:
    """Returns the box of the main view for position 0, and those of the small views down its right for 1 to 3."""
    split, height = box.width * MAIN_VIEW_FRACTION, (box.height - 2 * GUTTER) / 3
    if position == 0:
        return Box(box.x, box.y, split - GUTTER, box.height)
    return Box(box.x + split, box.y + (position - 1) * (height + GUTTER), box.width - split, height)


def digest(*parts: bytes) -> bytes:
    return hashlib.sha256(b"".join(parts)).digest()[:12]
