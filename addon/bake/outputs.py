"""What a bake writes besides the .blend."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from ...core.progress import Work
from ..settings import Settings, listed

if TYPE_CHECKING:
    from ...scene.mouth.objects import Mouth


def endings(settings: Settings) -> list[str]:
    """Of the files that a bake with these settings writes for any recording."""
    return [".blend", ".json", *[".html"] * settings.page, *export_endings(settings), *[".mp4"] * settings.video]


def export_endings(settings: Settings) -> list[str]:
    return [f".{kind}" for kind in listed(settings.export)]


def writing(mouth: "Mouth", settings: Settings, output: Callable[[str], Path], folder: Path) -> Work[None]:
    """`output` gives the scratch file for an ending; the caller puts all of them in `folder` at once."""
    from ..mouth import operations  # here, so that `endings` does not load Blender
    from ..render import dispatch

    if overlay := mouth.fetch("overlay"):
        output(operations.OVERLAY).write_text(overlay, "utf-8")
    if paths := [output(ending) for ending in export_endings(settings)]:
        from ..export.writers import exporting

        figures, report = (yield from exporting(mouth, paths)), mouth.fetch("report")
        warnings = report["warnings"] + figures.pop("warnings")
        mouth.store("report", report | {"warnings": warnings, "export": figures})
    if video := output(".mp4") if settings.video else None:
        yield from dispatch.filming(mouth, video, settings, folder)
    operations.write_report(mouth, output(".json"))
    if settings.page:
        from ..report import page

        page.write(mouth, output(".html"), video)
