"""Videos, figures and the linked views."""

from typing import Any

from ..addon.settings import properties
from .base import SidebarPanel, large_row


class ARTIRIG_PT_render(SidebarPanel):
    bl_label = "3  Render"

    def draw(self, context: Any) -> None:
        layout, settings = self.layout, context.scene.artirig
        layout.prop(settings, "look", text="")
        if settings.look == "diagram":
            properties.draw(layout, settings, ("superimpose",))
        else:
            layout.prop(settings, "view", text="")
            layout.row().prop(settings, "renderer", expand=True)
            if settings.renderer == "cycles":
                layout.prop(settings, "samples")
        large_row(layout).operator("artirig.render_video", icon="RENDER_ANIMATION")
        layout.operator_menu_enum("artirig.render", "kind", text="Figures and Loops", icon="IMAGE_DATA")
        layout.operator("artirig.linked_views", icon="WORKSPACE")
        layout.operator("artirig.save_report", icon="TEXT")


class RenderPanel(SidebarPanel):
    bl_parent_id, bl_options = "ARTIRIG_PT_render", {"DEFAULT_CLOSED"}


class ARTIRIG_PT_overlays(RenderPanel):
    bl_label = "Overlays"

    def draw(self, context: Any) -> None:
        grid = self.layout.grid_flow(row_major=True, columns=2, even_columns=True, align=True)
        grid.prop(context.scene.artirig, "overlays", expand=True)


class ARTIRIG_PT_film(RenderPanel):
    bl_label = "Size and Time"

    def draw(self, context: Any) -> None:
        properties.draw(self.layout, context.scene.artirig, (*properties.names_in_groups("film"), "clip"))
        self.layout.label(text="Beside Another Mouth")
        self.layout.prop(context.scene.artirig, "beside", text="")


class ARTIRIG_PT_sheet(RenderPanel):
    bl_label = "Sheet and Contours"

    def draw(self, context: Any) -> None:
        properties.draw(self.layout, context.scene.artirig, properties.names_in_groups("sheet"))


CLASSES = (ARTIRIG_PT_render, ARTIRIG_PT_overlays, ARTIRIG_PT_film, ARTIRIG_PT_sheet)
