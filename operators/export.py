"""Exporting the mouth for other programs, and saving the report page."""

from pathlib import Path
from typing import Any

import bpy

from ..addon.settings import OPTIONS, properties, split_commas
from ..core.progress import Work
from .base import SAVE_PROPERTIES, LongSaveOperator

EXPORT_SETTINGS = ["export"]
ENDINGS = [f".{kind}" for kind in OPTIONS["export"].choices]


class ExportOperator(LongSaveOperator):
    """An operator that writes a built mouth to a file, which is not possible in Edit Mode."""

    needs_build = True

    @classmethod
    def unmet_requirement(cls, context: Any) -> str:
        return "Leave Edit Mode first" if context.mode.startswith("EDIT") else ""


class ARTIRIG_OT_export(ExportOperator):
    """Write the moving mouth for other 3-D programs, in each ticked format. Your scene is not touched"""

    bl_idname, bl_label = "artirig.export", "Export Mouth"
    __annotations__ = SAVE_PROPERTIES

    def invoke(self, context: Any, event: Any) -> set[Any]:
        self.suffix = self.ticked_suffixes(context)[0]
        return super().invoke(context, event)

    @staticmethod
    def ticked_suffixes(context: Any) -> list[str]:
        return [
            f".{kind}"
            for kind in split_commas(properties.read_properties(context.scene.artirig, EXPORT_SETTINGS)["export"])
        ] or [".glb"]

    def working(self, context: Any) -> Work[None]:
        """Writes each ticked format, and the one that the file name ends in whether it is ticked or not."""
        from ..addon.export import writers  # here, so that enabling the add-on stays quick

        path, has_ticks = Path(bpy.path.abspath(self.filepath)), bool(context.scene.artirig.export)
        if path.suffix.lower() not in ENDINGS:
            path = Path(f"{path}{self.ticked_suffixes(context)[0]}")
        others = [
            path.with_suffix(suffix)
            for suffix in self.ticked_suffixes(context)
            if has_ticks and suffix != path.suffix.lower()
        ]
        report = yield from writers.saving(self.mouth(context), [path, *others])
        self.report({"INFO"}, f"Wrote {', '.join([str(path), *(other.suffix for other in others)])}")
        self.warn(*report["warnings"])


class ARTIRIG_OT_export_clips(ExportOperator):
    """Write one GLB or FBX with a clip for this mouth, and one for each recording in the folder of further clips"""

    bl_idname, bl_label, suffix = "artirig.export_clips", "Export with Clips", ".glb"
    __annotations__ = SAVE_PROPERTIES

    @classmethod
    def unmet_requirement(cls, context: Any) -> str:
        return super().unmet_requirement(context) if context.scene.artirig.clips else "Choose further clips first"

    def working(self, context: Any) -> Work[None]:
        from ..addon.export import writers

        path, clips = (Path(bpy.path.abspath(name)) for name in (self.filepath, context.scene.artirig.clips))
        path = path if path.suffix.lower() in ENDINGS else Path(f"{path}{self.suffix}")
        report = yield from writers.saving(self.mouth(context), [path], [clips])
        self.report({"INFO"}, f"Wrote {path}, with {len(report['clips'])} clips")
        self.warn(*report["warnings"])


class ARTIRIG_OT_save_page(ExportOperator):
    """Save the report as one HTML file, with a 3-D view, the trajectories and a methods paragraph"""

    bl_idname, bl_label, suffix = "artirig.save_page", "Save Report", ".html"
    __annotations__ = SAVE_PROPERTIES

    def saving(self, context: Any, path: Path) -> Work[None]:
        from ..addon.report.page import save_page  # here, since it needs SciPy

        yield "Writing the page", 0.0
        save_page(self.mouth(context).coils, path)


CLASSES = (ARTIRIG_OT_export, ARTIRIG_OT_export_clips, ARTIRIG_OT_save_page)
