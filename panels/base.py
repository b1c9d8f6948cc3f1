"""What the panels share."""

import textwrap
from typing import Any

import bpy

from ..addon.mouth.operations import current_mouth

PIXELS_PER_LETTER, MARGIN_PIXELS, ICON_PIXELS = 6.3, 64, 18


def draw_paragraph(layout: Any, context: Any, text: str, icon: str = "NONE") -> None:
    """Draws text wrapped to the sidebar's width, since a Blender label has only one line."""
    icon_width = ICON_PIXELS if icon != "NONE" else 0
    width = context.region.width / context.preferences.system.ui_scale - MARGIN_PIXELS - icon_width
    column = layout.column(align=True)
    column.scale_y = 0.8
    for number, line in enumerate(textwrap.wrap(text, max(12, int(width / PIXELS_PER_LETTER)))):
        column.label(text=line, icon=icon if number == 0 or icon == "NONE" else "BLANK1", translate=False)


def large_row(layout: Any) -> Any:
    """Returns a taller row, for a panel's main button."""
    row = layout.row()
    row.scale_y = 1.4
    return row


class SidebarPanel(bpy.types.Panel):
    bl_space_type, bl_region_type, bl_category = "VIEW_3D", "UI", "Artirig"
    layout: Any


class MouthPanel(SidebarPanel):
    """A panel that shows only when there is a current mouth."""

    @classmethod
    def poll(cls, context: Any) -> bool:
        return current_mouth(context) is not None
