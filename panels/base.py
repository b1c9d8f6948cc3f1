"""What the panels share."""

import textwrap
from typing import Any

import bpy

from ..addon.mouth.operations import current_mouth

PIXELS_A_LETTER, MARGIN_PIXELS = 6.3, 64


def paragraph(layout: Any, context: Any, text: str, icon: str = "NONE") -> None:
    width = context.region.width / context.preferences.system.ui_scale - MARGIN_PIXELS - 18 * (icon != "NONE")
    column = layout.column(align=True)
    column.scale_y = 0.8
    for number, line in enumerate(textwrap.wrap(text, max(12, int(width / PIXELS_A_LETTER)))):
        column.label(text=line, icon=icon if number == 0 or icon == "NONE" else "BLANK1", translate=False)


def large(layout: Any) -> Any:
    row = layout.row()
    row.scale_y = 1.4
    return row


class Panel(bpy.types.Panel):
    bl_space_type, bl_region_type, bl_category = "VIEW_3D", "UI", "Artirig"
    layout: Any


class MouthPanel(Panel):
    @classmethod
    def poll(cls, context: Any) -> bool:
        return current_mouth(context) is not None
