"""Files for other programs."""

from pathlib import Path
from typing import Any

import bpy

from ..addon.settings import listed, properties
from ..core.progress import Work
from .base import SAVE_PATH, LongSave

CHOSEN = ["export"]


class Saving(LongSave):
    needs_build = True

    @classmethod
    def lacks(cls, context: Any) -> str:
        return "Leave Edit Mode first" if context.mode.startswith("EDIT") else ""


class ARTIRIG_OT_export(Saving):
    """Write the moving mouth for other 3-D programs, in each ticked format. Your scene is not touched"""

    bl_idname, bl_label = "artirig.export", "Export Mouth"
    __annotations__ = SAVE_PATH

    def invoke(self, context: Any, event: Any) -> set[Any]:
        self.ending = self.ticked(context)[0]
        return super().invoke(context, event)

    @staticmethod
    def ticked(context: Any) -> list[str]:
        return [f".{kind}" for kind in listed(properties.gather(context.scene.artirig, CHOSEN)["export"])] or [".glb"]

    def steps(self, context: Any) -> Work[None]:
        """The format that the name ends in is written whether it is ticked or not."""
        from ..addon.export import writers  # here, so that enabling the add-on stays quick

        path, has_ticks = Path(bpy.path.abspath(self.filepath)), bool(context.scene.artirig.export)
        if path.suffix.lower() not in writers.WRITERS:
            path = Path(f"{path}{self.ticked(context)[0]}")
        others = [path.with_suffix(each) for each in self.ticked(context) if has_ticks and each != path.suffix.lower()]
        figures = yield from writers.saving(self.mouth(context), [path, *others])
        self.report({"INFO"}, f"Wrote {', '.join([str(path), *(other.suffix for other in others)])}")
        for warning in figures["warnings"]:
            self.report({"WARNING"}, warning)


class ARTIRIG_OT_save_page(Saving):
    """Save the report as one HTML file, with a 3-D view, the trajectories and a methods paragraph"""

    bl_idname, bl_label, ending = "artirig.save_page", "Save Report Page", ".html"
    __annotations__ = SAVE_PATH

    def saving(self, context: Any, path: Path) -> Work[None]:
        from ..addon.report.page import save_page  # here, since it needs SciPy

        yield "Writing the page", 0.0
        save_page(self.mouth(context).coils, path)


CLASSES = (ARTIRIG_OT_export, ARTIRIG_OT_save_page)
