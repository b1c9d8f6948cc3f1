"""The two ways to get the anatomy into a picture: rendered by Blender, or drawn flat as a diagram."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.recording import Array
from ...figures import diagram, legends
from ...figures.marks import Box, Layer, Mark, Text, flattened
from ...scene.render import views
from ...scene.render.renderer import ViewRenderer, open_renderer
from ...scene.render.sections import SectionReader
from ..settings import Settings
from .composition import FrameComposer, digest
from .panel import Panel
from .subject import AlignedMouth, caption_of

SUPERIMPOSED_OVERLAYS = ("coils", "trails")  # each series has these in its own colour


class RenderComposer(FrameComposer):
    """Renders each panel with Workbench or Cycles."""

    def __init__(
        self,
        mouths: Sequence[AlignedMouth],
        settings: Settings,
        size: tuple[int, int],
        scale: float,
        studio: ViewRenderer,
    ) -> None:
        super().__init__(mouths, settings, size, scale)
        self._studio = studio
        self._last_renders: dict[Panel, tuple[bytes, Any]] = {}
        self._pose_digests = {panel: b"" for panels in self._panels for panel in panels}

    def _pose_anatomy(self, times: Sequence[float]) -> bytes:
        for mouth, panels in zip(self.mouths, self._panels, strict=True):
            mouth.sampler.go_to(mouth.local_time(self._time))
            for panel in panels:
                forms = views.render_layers(mouth.sampler, panel.view, self._is_realistic)[-1][1]
                self._pose_digests[panel] = digest(*(mouth.sampler.pose_fingerprint(*item) for item in forms.items()))
        return b"".join(self._pose_digests.values())

    def _draw_anatomy(self, image: Any) -> list[Layer]:
        layers = []
        for panel, pose in self._pose_digests.items():
            if self._last_renders.get(panel, (None,))[0] != pose:
                render = self._studio.picture(panel.mouth.sampler, panel.view, panel.aim, panel.pixels[2:])
                self._last_renders[panel] = pose, render
            render = self._last_renders[panel][1]
            image.paste(render, panel.pixels[:2], render if image.mode == "RGB" else None)
            layers += panel.layers(panel.mouth.local_time(self._time), self._overlays, self.inks)
        return layers


class DiagramComposer(FrameComposer):
    """Draws each mouth's midsagittal section as marks, which needs no graphics card and can be written as vectors.

    After `pose`, `series` says how anything superimposed is drawn. Its legend is in the picture if it `has_legend`.
    """

    def __init__(
        self, mouths: Sequence[AlignedMouth], settings: Settings, size: tuple[int, int], scale: float, has_legend: bool
    ) -> None:
        is_one_panel = settings.superimpose in ("recordings", "all")
        super().__init__(mouths[:1] if is_one_panel else mouths, settings, size, scale)
        self._panels = [[replace(panel, can_be_painted=False)] for (panel,) in self._panels]
        # The panels that share each box. Superimposed recordings are all seen through the first one's camera.
        self._stacks = self._panels
        if is_one_panel:
            self._stacks = [self._panels[0] + [replace(self._panels[0][0], mouth=mouth) for mouth in mouths[1:]]]
        self._readers = {mouth: SectionReader(mouth.sampler) for mouth in mouths}
        self._has_legend, self.series = has_legend, list[legends.Series]()
        self._takes: list[list[tuple[Panel, float, diagram.Articulators]]] = []

    def _pose_anatomy(self, times: Sequence[float]) -> bytes:
        self._takes = [[self._take(panel, time) for panel in stack for time in times] for stack in self._stacks]
        stack = self._stacks[0]
        if len(self._takes[0]) > 1:
            recordings = _distinct_names([panel.mouth for panel in stack]) if len(stack) > 1 else [""]
            moments = [caption_of(stack[0].mouth, time) for time in times] if len(times) > 1 else [""]
            names = [f"{recording}  {moment}".strip() for recording in recordings for moment in moments]
            self.series = diagram.series_styles(names, self.inks)
        parts = (part for takes in self._takes for *_, shapes in takes for part in vars(shapes.loops).values())
        return digest(repr(self.series).encode(), *(loop.tobytes() for part in parts for loop in part))

    def _take(self, panel: Panel, time: float) -> tuple[Panel, float, diagram.Articulators]:
        panel.mouth.sampler.go_to(local_time := panel.mouth.local_time(time))
        return panel, local_time, diagram.Articulators(self._readers[panel.mouth].read())

    def _draw_anatomy(self, image: Any = None) -> list[Layer]:
        layers = []
        for takes in self._takes:
            (first, time, shapes), inks = takes[0], self.inks
            pen = _pen(first)
            if not self.series:
                layers += diagram.draw(shapes, pen, inks) + first.layers(time, self._overlays, inks)
                continue
            layers += diagram.draw_superimposed([shapes for *_, shapes in takes], self.series, pen, inks)
            for (panel, local_time, _), style in zip(takes, self.series, strict=True):
                own = [name for name in self._overlays if name in SUPERIMPOSED_OVERLAYS]
                layers.append(
                    Layer(style.name, [*flattened(panel.layers(local_time, own, replace(inks, coil=style.colour)))])
                )
            layers += first.layers(time, [name for name in self._overlays if name in ("palate", "names")], inks)
        if self.series and self._has_legend:
            before_chin = Box(0, self._boxes[0].height / 2, 0, 0)
            layers.append(Layer("Legend", legends.line_legend(self.series, before_chin, self.inks)[0]))
        return layers

    def colour_bar(self, box: Box, index: int = 0) -> list[Mark]:
        return [] if self.series else super().colour_bar(box, index)

    def layers(self, has_legends: bool) -> list[Layer]:
        """Returns the whole picture as marks. Text has no halo, which in a vector file would be a second copy."""
        layers = [*self._draw_anatomy(), Layer("Signals", self._strip_marks()), *self._annotations(has_legends)]
        return [
            Layer(layer.name, [replace(mark, halo=None) if isinstance(mark, Text) else mark for mark in layer.marks])
            for layer in layers
        ]


def _pen(panel: Panel) -> diagram.Pen:
    midline = panel.mouth.sampler.midline

    def project(points: Array) -> Array:
        return panel.project(points @ np.eye(3)[::2] + (0, midline, 0))

    return diagram.Pen(project, Box(*np.divide(panel.pixels, panel.scale).tolist()), panel.units_per_mm)


def _distinct_names(mouths: Sequence[AlignedMouth]) -> list[str]:
    """Returns the recordings' names, which are numbered if any two are the same."""
    names = [mouth.recording.source.stem for mouth in mouths]
    return names if len({*names}) == len(names) else [f"{number}: {name}" for number, name in enumerate(names, 1)]


@contextmanager
def composing(
    mouths: Sequence[AlignedMouth], settings: Settings, size: tuple[int, int], scale: float, has_legend: bool = True
) -> Iterator[FrameComposer]:
    """Gives the composer for the settings' look, and sets up a renderer if it needs one."""
    if settings.look == "diagram":
        yield DiagramComposer(mouths, settings, size, scale, has_legend)
    else:
        with open_renderer(settings.look == "realistic", settings.renderer, settings.samples) as studio:
            yield RenderComposer(mouths, settings, size, scale, studio)
