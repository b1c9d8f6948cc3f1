"""A contact sheet: chosen moments in a grid, at a stated size on paper."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from PIL import Image

from ...core.errors import ArtirigError
from ...core.progress import Work
from ...figures import image_files, raster
from ...figures.marks import Box, Text
from ...scene.blender import fonts
from ..settings import Settings, split_commas
from . import moments, signal_rows
from .composition import composing
from .subject import AlignedMouth, label_at

MM_PER_INCH = 25.4
UNITS_PER_INCH = 132  # so that the smallest text is of 6 points, and captions of 8
GAP, CAPTION_HEIGHT, CAPTION_SIZE, STRIP_HEIGHT, FOOTER_HEIGHT = 6, 24, 15, 170, 62  # in drawing units
MAX_PIXELS, MIN_CELL_PIXELS = 150_000_000, 32


def writing_sheet(mouths: Sequence[AlignedMouth], path: Path, settings: Settings) -> Work[None]:
    first, overlays = mouths[0], split_commas(settings.overlays)
    times = moments.still_times(first, settings)
    is_wide = (
        len(mouths) > 1 or settings.view == "four_up" or any(name in overlays for name in signal_rows.STRIP_OVERLAYS)
    )
    columns = min(len(times), settings.columns or (2 if is_wide else 3 if len(times) in (5, 6, 9) else 4))
    scale, width = settings.dpi / UNITS_PER_INCH, round(settings.print_width / MM_PER_INCH * settings.dpi)
    gap, caption = round(GAP * scale), round(CAPTION_HEIGHT * scale) * bool({"phones", "clock"} & {*overlays})
    cell_width = (width - gap * (columns - 1)) // columns
    cell_height = round(
        cell_width * (1 if settings.view == "top" else 3 / 4) / len(mouths)
        + STRIP_HEIGHT * scale * bool(signal_rows.strip_rows(first, overlays, False))
    )
    rows = math.ceil(len(times) / columns)
    height = rows * (cell_height + caption + gap) - gap
    if min(cell_width, cell_height) < MIN_CELL_PIXELS or width * height > MAX_PIXELS:
        cause = f"the sheet would be {width} x {height} pixels, and each picture {cell_width} wide"
        raise ArtirigError("--print-width", cause, "Change it, --dpi or --columns")
    # The sheet draws these overlays under the pictures, where they cover nothing.
    cell_settings = replace(
        settings, overlays=",".join(name for name in overlays if name not in ("phones", "clock", "colour_bar"))
    )
    with composing(mouths, cell_settings, (cell_width, cell_height), scale) as composer:
        bar_width = width / scale / len(mouths)
        boxes = [Box(number * bar_width, height / scale, bar_width, FOOTER_HEIGHT) for number in range(len(mouths))]
        bars = [mark for n, box in enumerate(boxes) for mark in composer.colour_bar(box, n)]
        if "colour_bar" not in overlays:
            bars = []
        image = Image.new("RGBA", (width, height + round(FOOTER_HEIGHT * scale) * bool(bars)), composer.inks.paper)
        raster.draw(image, bars, fonts.bundled_fonts(), scale)
        for number, time in enumerate(times):
            left, top = number % columns * (cell_width + gap), number // columns * (cell_height + caption + gap)
            composer.pose(time)
            image.paste(composer.picture(has_legends=number == len(times) - 1), (left, top))
            x, y = (left + cell_width / 2) / scale, (top + cell_height) / scale + CAPTION_SIZE + 2
            text = Text(x, y, caption_of(first, time, overlays), "middle", CAPTION_SIZE, colour=composer.inks.text)
            raster.draw(image, [text], fonts.bundled_fonts(), scale)
            yield "Rendering", (number + 1) / len(times)
    image_files.write_still(path, image.convert("L" if settings.look == "greyscale" else "RGB"), settings.dpi)


def caption_of(mouth: AlignedMouth, time: float, overlays: Sequence[str] = ("phones", "clock")) -> str:
    """Returns a moment's phone, word and time, as the overlays ask. A moment with no label is named by its time."""
    phone, word = (label_at(tier, time) if "phones" in overlays else "" for tier in (mouth.phones, mouth.words))
    has_time = "clock" in overlays or ("phones" in overlays and not (phone or word))
    clock = f"{time:.3f} s" if has_time else ""
    return "  ".join(filter(None, (phone and f"[{phone}]", word.lower() if word.isupper() else word, clock)))
