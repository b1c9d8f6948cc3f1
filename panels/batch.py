"""Baking a corpus."""

from typing import Any

from ..addon.settings import properties
from .base import SidebarPanel, large_row


class ARTIRIG_PT_batch(SidebarPanel):
    bl_label, bl_options = "Whole Corpus", {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        layout, settings = self.layout, context.scene.artirig
        layout.prop(settings, "corpus", text="", placeholder="Recordings")
        layout.prop(settings, "baked", text="", placeholder="Output Folder")
        properties.draw(layout, settings, properties.names_in_groups("batch", "output"))
        layout.prop(settings, "jobs")
        large_row(layout).operator("artirig.bake_folder", icon="FILE_FOLDER")
        column = layout.column(align=True)
        column.operator("artirig.save_settings", icon="FILE_TICK")
        column.operator("artirig.load_settings", icon="FILEBROWSER")


CLASSES = (ARTIRIG_PT_batch,)
