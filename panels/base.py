"""What the panels share."""

from typing import Any

import bpy

from ..addon.mouth.operations import current_mouth
from ..addon.settings import properties
from ..addon.settings.remedies import in_sidebar_words
from ..scene.viewport.window import SIDEBAR_TAB

MARGIN_PIXELS = 56


def draw_paragraph(layout: Any, context: Any, text: str, icon: str = "NONE") -> None:
    """Draws text wrapped to the sidebar's width, with the sidebar's labels for any flags in it."""
    pixels = context.region.width / context.preferences.system.ui_scale - MARGIN_PIXELS
    properties.draw_paragraph(layout, in_sidebar_words(text), pixels, icon)


def large_row(layout: Any) -> Any:
    """Returns a taller row, for a panel's main button."""
    row = layout.row()
    row.scale_y = 1.4
    return row


class SidebarPanel(bpy.types.Panel):
    bl_space_type, bl_region_type, bl_category = "VIEW_3D", "UI", SIDEBAR_TAB
    layout: Any


class MouthPanel(SidebarPanel):
    """A panel that shows only when there is a current mouth."""

    @classmethod
    def poll(cls, context: Any) -> bool:
        return current_mouth(context) is not None


class BuiltMouthPanel(SidebarPanel):
    """A panel that shows only when the current mouth is built."""

    @classmethod
    def poll(cls, context: Any) -> bool:
        mouth = current_mouth(context)
        return bool(mouth and mouth.is_built)
