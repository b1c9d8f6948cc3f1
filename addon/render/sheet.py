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
from ..settings import Settings, listed
from . import moments, signal_rows
from .composition import composing
from .subject import Subject, label_at

MM_AN_INCH, UNITS_AN_INCH = 25.4, 132  # so that the smallest words are of 6 points, and captions of 8
GAP, CAPTION, CAPTION_SIZE, STRIP, FOOT = 6, 24, 15, 170, 62
MOST_PIXELS, LEAST_CELL = 150_000_000, 32


def sheet(subjects: Sequence[Subject], path: Path, settings: Settings) -> Work[None]:
    first, overlays = subjects[0], listed(settings.overlays)
    times = moments.stills(first, settings)
    is_wide = len(subjects) > 1 or settings.view == "four_up" or any(name in overlays for name in signal_rows.STRIPS)
    columns = min(len(times), settings.columns or (2 if is_wide else 3 if len(times) in (5, 6, 9) else 4))
    scale, width = settings.dpi / UNITS_AN_INCH, round(settings.print_width / MM_AN_INCH * settings.dpi)
    gap, caption = round(GAP * scale), round(CAPTION * scale) * bool({"phones", "clock"} & {*overlays})
    across = (width - gap * (columns - 1)) // columns
    high = round(
        across * (1 if settings.view == "top" else 3 / 4) / len(subjects)
        + STRIP * scale * bool(signal_rows.rows(first, overlays, False))
    )
    rows = math.ceil(len(times) / columns)
    height = rows * (high + caption + gap) - gap
    if min(across, high) < LEAST_CELL or width * height > MOST_PIXELS:
        cause = f"the sheet would be {width} x {height} pixels, and each picture {across} wide"
        raise ArtirigError("--print-width", cause, "Change it, --dpi or --columns")
    # Under the pictures, these cover nothing.
    within = replace(
        settings, overlays=",".join(name for name in overlays if name not in ("phones", "clock", "colour_bar"))
    )
    with composing(subjects, within, (across, high), scale) as composer:
        each = width / scale / len(subjects)
        boxes = [Box(number * each, height / scale, each, FOOT) for number in range(len(subjects))]
        bars = [mark for n, box in enumerate(boxes) for mark in composer.colour_bar(box, n)] * (
            "colour_bar" in overlays
        )
        image = Image.new("RGBA", (width, height + round(FOOT * scale) * bool(bars)), composer.inks.paper)
        raster.draw(image, bars, fonts.fonts(), scale)
        for number, time in enumerate(times):
            left, top = number % columns * (across + gap), number // columns * (high + caption + gap)
            composer.pose(time)
            image.paste(composer.picture(has_legends=number == len(times) - 1), (left, top))
            x, y = (left + across / 2) / scale, (top + high) / scale + CAPTION_SIZE + 2
            words = Text(x, y, caption_of(first, time, overlays), "middle", CAPTION_SIZE, colour=composer.inks.text)
            raster.draw(image, [words], fonts.fonts(), scale)
            yield "Rendering", (number + 1) / len(times)
    image_files.write_print(path, image.convert("L" if settings.look == "greyscale" else "RGB"), settings.dpi)


def caption_of(subject: Subject, time: float, overlays: Sequence[str] = ("phones", "clock")) -> str:
    """Where there is no label to name it by, its time."""
    phone, word = (label_at(each, time) * ("phones" in overlays) for each in (subject.phones, subject.words))
    has_time = "clock" in overlays or ("phones" in overlays and not (phone or word))
    return "  ".join(
        filter(None, (phone and f"[{phone}]", word.lower() if word.isupper() else word, f"{time:.3f} s" * has_time))
    )
