"""A flat drawing as a PNG, in Blender's own fonts, which have the IPA and most scripts."""

from functools import cache
from pathlib import Path

import bpy

from ...figures.marks import Figure

SCALE = 2


@cache
def fonts() -> tuple[Path, ...]:
    folder = bpy.utils.system_resource("DATAFILES", path="fonts")  # type: ignore[attr-defined]
    usable = [path for path in Path(folder).glob("*.woff2") if path.is_file() and path.stem != "lastresort"]
    return tuple(sorted(usable, key=lambda path: (path.stem != "Inter", path.name)))


def write_png(figure: Figure, path: Path) -> None:
    from ...figures import raster  # here, so that enabling the add-on does not wait for Pillow

    raster.of_figure(figure, fonts(), SCALE).save(path, "PNG")
