"""What a bake writes besides the .blend."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from ...core.progress import Work
from ..settings import Settings, split_commas

if TYPE_CHECKING:
    from ...scene.mouth.objects import Mouth


def endings(settings: Settings) -> list[str]:
    """Returns the suffixes of the files that a bake with these settings writes for any recording."""
    page, video = [".html"] if settings.page else [], [".mp4"] if settings.video else []
    return [".blend", ".json", *page, *export_endings(settings), *video]


def export_endings(settings: Settings) -> list[str]:
    return [f".{kind}" for kind in split_commas(settings.export)]


def writing(mouth: "Mouth", settings: Settings, output: Callable[[str], Path], folder: Path) -> Work[None]:
    """Writes the registration overlay, the exports, the video, the report and its page.

    `output` gives the scratch file for a suffix. The caller moves all of them into `folder` at once.
    """
    from ..mouth import operations  # here, so that `endings` does not load Blender
    from ..render import dispatch

    if overlay := mouth.fetch("overlay"):
        output(operations.OVERLAY_SUFFIX).write_text(overlay, "utf-8")
    if paths := [output(ending) for ending in export_endings(settings)]:
        from ..export.writers import exporting

        statistics, report = (yield from exporting(mouth, paths)), mouth.fetch("report")
        warnings = report["warnings"] + statistics.pop("warnings")
        mouth.store("report", report | {"warnings": warnings, "export": statistics})
    if video := output(".mp4") if settings.video else None:
        yield from dispatch.rendering_bake_video(mouth, video, settings, folder)
    operations.write_report(mouth, output(".json"))
    if settings.page:
        from ..report import page

        page.write(mouth, output(".html"), video)
