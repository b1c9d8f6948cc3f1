"""Importing a recording, and correcting how it was read."""

from typing import Any

from ..addon.mouth.operations import current_mouth
from ..addon.settings import properties
from ..scene.mouth import coils
from ..solvers.layout.uncertainty import MIN_CONFIDENCE
from .base import MouthPanel, SidebarPanel, draw_paragraph, large_row


class ARTIRIG_PT_recording(SidebarPanel):
    bl_label = "1  Recording"

    def draw(self, context: Any) -> None:
        large_row(self.layout).operator("artirig.import_recording", text="Import Recording", icon="IMPORT")
        mouth = current_mouth(context)
        if mouth is None:
            draw_paragraph(self.layout, context, "Or drop a file into the viewport.")
            return
        column = self.layout.column(align=True)
        column.label(text=mouth.source.name, icon="FILE", translate=False)
        sound = "SPEAKER" if mouth.sound else "MUTE_IPO_OFF"
        column.label(text=f"{coils.duration(mouth):.2f} s at {mouth.fetch('recording')['rate']:g} Hz", icon=sound)


class ARTIRIG_PT_channels(MouthPanel):
    bl_label, bl_parent_id = "Channels", "ARTIRIG_PT_recording"

    def draw(self, context: Any) -> None:
        mouth: Any = current_mouth(context)
        column = self.layout.column(align=True)
        for entry in (entry for entry in mouth.fetch("recording")["channels"] if entry["bone"]):
            row = column.split(factor=0.27, align=True)
            is_numbered = entry["name"].removeprefix("Ch").removeprefix("Sensor ") == str(entry["channel"])
            row.label(text=f"{entry['channel']} {'' if is_numbered else entry['name']}", translate=False)
            row = row.split(factor=0.73, align=True)
            row.alert = bool(entry["role"]) and entry["confidence"] < MIN_CONFIDENCE
            menu = row.operator_menu_enum("artirig.set_role", "role", text=entry["role"] or "not used")
            menu.channel = entry["channel"]
            row.label(text=f" {entry['confidence']:.0%}" if entry["role"] and entry["confidence"] < 1 else "")
        row = self.layout.row(align=True)
        row.operator("artirig.save_preset", text="Preset")
        row.operator("artirig.save_picture", text="Picture")
        row.operator("artirig.convert", text="CSV")
        self.layout.operator("artirig.check_coils")


class ReadingPanel(SidebarPanel):
    """A subpanel with the settings of its `groups`, and the button that reads the file again with them."""

    bl_parent_id, bl_options = "ARTIRIG_PT_recording", {"DEFAULT_CLOSED"}
    groups: tuple[str, ...] = ()

    def draw(self, context: Any) -> None:
        properties.draw(self.layout, context.scene.artirig, properties.names_in_groups(*self.groups))
        self.layout.operator("artirig.read_again", icon="FILE_REFRESH")


class ARTIRIG_PT_layout(ReadingPanel):
    bl_label, groups = "Layout", ("layout",)


class ARTIRIG_PT_companions(ReadingPanel):
    bl_label, groups = "Other Files", ("companions", "labels", "text")


class ARTIRIG_PT_preparation(ReadingPanel):
    bl_label, groups = "Preparation", ("preparation",)


CLASSES = (ARTIRIG_PT_recording, ARTIRIG_PT_channels, ARTIRIG_PT_layout, ARTIRIG_PT_companions, ARTIRIG_PT_preparation)
