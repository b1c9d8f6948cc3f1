"""Files for other programs."""

from typing import Any

from .base import SidebarPanel


class ARTIRIG_PT_export(SidebarPanel):
    bl_label, bl_parent_id = "Export", "ARTIRIG_PT_render"

    def draw(self, context: Any) -> None:
        column = self.layout.column(align=True)
        grid = column.grid_flow(row_major=True, columns=2, even_columns=True, align=True)
        grid.prop(context.scene.artirig, "export", expand=True)
        column.operator("artirig.export", icon="EXPORT")
        column = self.layout.column(align=True)
        column.prop(context.scene.artirig, "clips", text="", placeholder="Further Clips")
        column.operator("artirig.export_clips", icon="NLA")
        self.layout.operator("artirig.save_page", icon="URL")


CLASSES = (ARTIRIG_PT_export,)
