"""A contact sheet: chosen moments in a grid, at a stated size on paper."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast

import numpy as np
from PIL import Image

from ...core.errors import ArtirigError
from ...core.progress import Work
from ...figures import image_files, legends, raster, svg
from ...figures.marks import Box, Figure, Layer, Mark, Text, merged_layers, shifted
from ...scene.blender import fonts
from ..settings import Settings, split_commas
from . import moments, signal_rows
from .composers import DiagramComposer, composing
from .composition import FrameComposer
from .subject import AlignedMouth, caption_of

MM_PER_INCH = 25.4
UNITS_PER_INCH = 132  # so that the smallest text is of 6 points, and captions of 8
GAP, CAPTION_HEIGHT, CAPTION_SIZE, STRIP_HEIGHT, FOOTER_HEIGHT = 6, 24, 15, 170, 62  # in drawing units
MAX_PIXELS, MIN_CELL_PIXELS = 150_000_000, 32


@dataclass(frozen=True)
class Grid:
    """The places of a sheet's pictures. All lengths are in pixels, and `caption` is the room under each picture."""

    width: int
    columns: int
    rows: int
    cell: tuple[int, int]
    caption: int
    gap: int

    @property
    def height(self) -> int:
        return self.corner(self.rows * self.columns)[1] - self.gap

    def corner(self, number: int) -> tuple[int, int]:
        row, column = divmod(number, self.columns)
        return column * (self.cell[0] + self.gap), row * (self.cell[1] + self.caption + self.gap)


def writing_sheet(mouths: Sequence[AlignedMouth], path: Path, settings: Settings) -> Work[None]:
    first, overlays, scale = mouths[0], split_commas(settings.overlays), settings.dpi / UNITS_PER_INCH
    times = moments.still_times(first, settings)
    cells = [times] if settings.superimpose in ("moments", "all") else [[time] for time in times]
    grid = _grid(mouths, cells, settings, scale)
    # The sheet draws these overlays under the pictures, where they cover nothing.
    cell_settings = replace(
        settings, overlays=",".join(name for name in overlays if name not in ("phones", "clock", "colour_bar"))
    )
    is_vector = settings.look == "diagram" and path.suffix.lower() in (".svg", ".pdf")
    pictures, layers = [], list[Layer]()
    with composing(mouths, cell_settings, grid.cell, scale, has_legend=False) as composer:
        for number, cell in enumerate(cells):
            composer.pose(*cell)
            (left, top), is_last = np.divide(grid.corner(number), scale), number == len(cells) - 1
            if is_vector and isinstance(composer, DiagramComposer):
                layers += [cast(Layer, shifted(each, left, top)) for each in composer.layers(is_last)]
            else:
                pictures.append(composer.picture(has_legends=is_last))
            if grid.caption:
                x, y = left + grid.cell[0] / 2 / scale, top + grid.cell[1] / scale + CAPTION_SIZE + 2
                text = Text(
                    x, y, caption_of(first, cell[0], overlays), "middle", CAPTION_SIZE, colour=composer.inks.text
                )
                layers.append(Layer("Captions", [text]))
            yield "Rendering", (number + 1) / len(cells)
        footer, bottom = _footer(composer, Box(0, grid.height / scale, grid.width / scale, 0), "colour_bar" in overlays)
    figure = Figure(grid.width / scale, bottom, [*merged_layers([*layers, Layer("Legend", footer)])])
    if is_vector:
        return _write_vectors(path, figure, settings.print_width)
    image = Image.new("RGB", (grid.width, round(bottom * scale)), composer.inks.paper)
    for number, picture in enumerate(pictures):
        image.paste(picture, grid.corner(number))
    raster.draw(image, figure.marks, fonts.bundled_fonts(), scale)
    image_files.write_still(path, image.convert("L" if settings.look == "greyscale" else "RGB"), settings.dpi)


def _grid(mouths: Sequence[AlignedMouth], cells: list[list[float]], settings: Settings, scale: float) -> Grid:
    overlays, count = split_commas(settings.overlays), len(cells)
    abreast = 1 if settings.superimpose in ("recordings", "all") else len(mouths)
    is_wide = abreast > 1 or settings.view == "four_up" or any(name in overlays for name in signal_rows.STRIP_OVERLAYS)
    columns = min(count, settings.columns or (2 if is_wide else 3 if count in (5, 6, 9) else 4))
    width, gap = round(settings.print_width / MM_PER_INCH * settings.dpi), round(GAP * scale)
    has_captions = len(cells[0]) == 1 and bool({"phones", "clock"} & {*overlays})
    cell_width = (width - gap * (columns - 1)) // columns
    cell_height = round(
        cell_width * (1 if settings.view == "top" else 3 / 4) / abreast
        + STRIP_HEIGHT * scale * bool(signal_rows.strip_rows(mouths[0], overlays, False))
    )
    caption = round(CAPTION_HEIGHT * scale) * has_captions
    grid = Grid(width, columns, math.ceil(count / columns), (cell_width, cell_height), caption, gap)
    if min(grid.cell) < MIN_CELL_PIXELS or width * grid.height > MAX_PIXELS:
        cause = f"the sheet would be {width} x {grid.height} pixels, and each picture {cell_width} wide"
        raise ArtirigError("--print-width", cause, "Change it, --dpi or --columns")
    return grid


def _footer(composer: FrameComposer, box: Box, has_colour_bars: bool) -> tuple[list[Mark], float]:
    """Returns the legend or the colour bars that go under the pictures from the top of `box`, and where they end."""
    if isinstance(composer, DiagramComposer) and composer.series:
        return legends.line_legend(composer.series, box, composer.inks)
    width = box.width / len(composer.mouths)
    boxes = [Box(number * width, box.y, width, FOOTER_HEIGHT) for number in range(len(composer.mouths))]
    bars = [mark for number, each in enumerate(boxes) if has_colour_bars for mark in composer.colour_bar(each, number)]
    return bars, box.y + FOOTER_HEIGHT * bool(bars)


def _write_vectors(path: Path, figure: Figure, printed_mm: float) -> None:
    if path.suffix.lower() == ".svg":
        path.write_text(svg.render_figure(figure, printed_mm), "utf-8")
    else:
        from ...figures import pdf  # here, since its library takes long to import

        path.write_bytes(pdf.render_figure(figure, fonts.bundled_fonts(), printed_mm))
