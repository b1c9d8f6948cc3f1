"""Writing a figure as a PNG in Blender's own fonts, which cover the IPA and most scripts."""

from functools import cache
from pathlib import Path

import bpy

from ...figures.marks import Figure

PNG_SCALE = 2  # pixels for each unit of a figure


@cache
def bundled_fonts() -> tuple[Path, ...]:
    """Returns the font files that come with Blender, with its interface font first."""
    folder = bpy.utils.system_resource("DATAFILES", path="fonts")  # type: ignore[attr-defined]
    usable = [path for path in Path(folder).glob("*.woff2") if path.is_file() and path.stem != "lastresort"]
    return tuple(sorted(usable, key=lambda path: (path.stem != "Inter", path.name)))


def write_png(figure: Figure, path: Path) -> None:
    from ...figures import raster  # here, so that enabling the add-on does not wait for Pillow

    raster.render_figure(figure, bundled_fonts(), PNG_SCALE).save(path, "PNG")
