"""Writes Pillow images as files: stills for print, and looping GIF or WebP animations for slides."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from PIL import Image

STILL_FORMATS = {".png": "PNG", ".tif": "TIFF", ".tiff": "TIFF", ".pdf": "PDF"}
PALETTE_FRAMES = 8


def write_still(path: Path, image: Any, dpi: int) -> None:
    """Writes a PNG, TIFF or PDF file, according to the path's ending."""
    kind = STILL_FORMATS[path.suffix.lower()]
    options: dict[str, Any] = {"TIFF": {"compression": "tiff_lzw"}, "PDF": {"quality": 97, "subsampling": 0}}
    image.save(path, kind, dpi=(dpi, dpi), **options.get(kind, {}))


def loop_rate(fps: float) -> float:
    """Returns the frame rate near `fps` that a GIF can have.

    A GIF counts in hundredths of a second, and players slow down frames that are shorter than two.
    """
    return 100 / max(2, round(100 / fps))


def write_loop(path: Path, frames: Sequence[Path], fps: float) -> None:
    """Writes the image files `frames` as a looping WebP or GIF, according to the path's ending."""
    images, options = _open_frames(frames), {"save_all": True, "duration": round(1000 / fps), "loop": 0}
    if path.suffix.lower() == ".webp":
        next(images).save(path, "WEBP", append_images=images, quality=85, **options)
        return
    # All frames share one palette and are not dithered, since flat colours would otherwise flicker.
    samples = list(_open_frames(frames[:: 1 + len(frames) // PALETTE_FRAMES]))
    montage = Image.new("RGB", (samples[0].width, samples[0].height * len(samples)))
    for number, image in enumerate(samples):
        montage.paste(image, (0, number * image.height))
    palette = montage.quantize(255, Image.Quantize.MAXCOVERAGE)
    indexed = (image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images)
    next(indexed).save(path, "GIF", append_images=indexed, **options)


def _open_frames(frames: Sequence[Path]) -> Iterator[Any]:
    for frame in frames:
        with Image.open(frame) as image:
            yield image.convert("RGB")
