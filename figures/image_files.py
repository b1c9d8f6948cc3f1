"""Pillow images as files: for print, and as a loop for slides."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from PIL import Image

PRINTS = {".png": "PNG", ".tif": "TIFF", ".tiff": "TIFF", ".pdf": "PDF"}
PALETTE_FRAMES = 8


def write_print(path: Path, image: Any, dpi: int) -> None:
    kind = PRINTS[path.suffix.lower()]
    options: dict[str, Any] = {"TIFF": {"compression": "tiff_lzw"}, "PDF": {"quality": 97, "subsampling": 0}}
    image.save(path, kind, dpi=(dpi, dpi), **options.get(kind, {}))


def loop_rate(fps: float) -> float:
    """A GIF counts in hundredths of a second, and players slow down what is shorter than two."""
    return 100 / max(2, round(100 / fps))


def write_loop(path: Path, frames: Sequence[Path], fps: float) -> None:
    images, options = _opened(frames), {"save_all": True, "duration": round(1000 / fps), "loop": 0}
    if path.suffix.lower() == ".webp":
        next(images).save(path, "WEBP", append_images=images, quality=85, **options)
        return
    # One palette, and no dither, or flat colours would flicker.
    some = list(_opened(frames[:: 1 + len(frames) // PALETTE_FRAMES]))
    column = Image.new("RGB", (some[0].width, some[0].height * len(some)))
    for number, image in enumerate(some):
        column.paste(image, (0, number * image.height))
    palette = column.quantize(255, Image.Quantize.MAXCOVERAGE)
    indexed = (image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images)
    next(indexed).save(path, "GIF", append_images=indexed, **options)


def _opened(frames: Sequence[Path]) -> Iterator[Any]:
    for frame in frames:
        with Image.open(frame) as image:
            yield image.convert("RGB")
