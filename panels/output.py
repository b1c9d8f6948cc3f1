"""Figures, videos, reports and files for other programs."""

from typing import Any

from ..addon.settings import properties
from .base import BuiltMouthPanel, large_row


class ARTIRIG_PT_output(BuiltMouthPanel):
    bl_label = "Output"

    def draw(self, context: Any) -> None:
        layout = self.layout
        layout.prop(context.scene.artirig, "phones", text="", placeholder="Phones for the figure, as t,k")
        row = large_row(layout)
        row.operator("artirig.render", text="Save Figure").kind = ".pdf"
        row.operator("artirig.render_video")
        row = layout.row()
        row.operator_menu_enum("artirig.render", "kind", text="Save As")
        row.operator("artirig.save_page")


class OutputPanel(BuiltMouthPanel):
    bl_parent_id, bl_options = "ARTIRIG_PT_output", {"DEFAULT_CLOSED"}


class ARTIRIG_PT_format(OutputPanel):
    bl_label = "Figure and Video Settings"

    def draw(self, context: Any) -> None:
        layout, settings = self.layout, context.scene.artirig
        properties.draw(layout, settings, ("clip",))
        if settings.look != "diagram":
            layout.row().prop(settings, "renderer", expand=True)
            if settings.renderer == "cycles":
                layout.prop(settings, "samples")
        layout.label(text="Figure")
        properties.draw(layout, settings, ("times", "print_width", "dpi", "columns"))
        layout.label(text="Video")
        properties.draw(layout, settings, properties.names_in_groups("film"))


class ARTIRIG_PT_export(OutputPanel):
    bl_label = "Export"

    def draw(self, context: Any) -> None:
        column = self.layout.column(align=True)
        grid = column.grid_flow(row_major=True, columns=2, even_columns=True, align=True)
        grid.prop(context.scene.artirig, "export", expand=True)
        column.operator("artirig.export", icon="EXPORT")
        column = self.layout.column(align=True)
        column.prop(context.scene.artirig, "clips", text="", placeholder="Further Clips")
        column.operator("artirig.export_clips", icon="NLA")
        self.layout.operator("artirig.save_report", icon="TEXT")


CLASSES = (ARTIRIG_PT_output, ARTIRIG_PT_format, ARTIRIG_PT_export)
