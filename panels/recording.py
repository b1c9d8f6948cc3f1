"""The ways in, the list of recordings, and correcting how one was read."""

from typing import Any

import bpy

from ..addon.mouth.operations import current_mouth
from ..addon.settings import properties, remedies
from ..core.roles import title_of
from ..scene.mouth import coils
from ..scene.mouth.objects import Mouth
from ..solvers.layout.uncertainty import MIN_CONFIDENCE
from .base import MouthPanel, SidebarPanel, draw_paragraph, large_row
from .status import draw_note, notes_of

MAX_ROWS = 5
READING_SECTIONS = {
    "File Layout": ("layout",),
    "Companion Files": ("companions", "labels", "text"),
    "Preprocessing": ("preparation",),
}


class ARTIRIG_PT_start(SidebarPanel):
    bl_label = "Start"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return not Mouth.all_in(context.scene)

    def draw(self, context: Any) -> None:
        layout = self.layout
        large_row(layout).operator("artirig.import_recording", icon="IMPORT")
        draw_paragraph(layout, context, "Or drop an EMA file onto the window.")
        large_row(layout).prop(context.window_manager, "artirig_voice", toggle=True, icon="USER")
        draw_paragraph(layout, context, "Lip sync from a sound file.")
        large_row(layout).operator("artirig.open_sample", icon="PLAY")
        draw_paragraph(layout, context, "See a mouth talk right away.")


class ARTIRIG_UL_recordings(bpy.types.UIList):
    def filter_items(self, context: Any, data: Any, name: Any) -> tuple[list[int], list[int]]:  # type: ignore[override]
        roots = {mouth.coils for mouth in Mouth.all_in(data)}
        return [self.bitflag_filter_item * (obj in roots) for obj in data.objects], []

    def draw_filter(self, context: Any, layout: Any) -> None:
        """The list is too short to need a search."""

    def draw_item(self, context: Any, layout: Any, data: Any, item: Any, icon: Any, owner: Any, name: Any) -> None:  # type: ignore[override]
        mouth = Mouth(item)
        layout.label(text=mouth.source.stem, icon="SPEAKER" if mouth.sound else "MUTE_IPO_OFF", translate=False)
        if mouth != current_mouth(context):
            is_beside = data.artirig.beside == item
            layout.operator("artirig.side_by_side", text="", icon="MOD_MIRROR", depress=is_beside).name = item.name


class ARTIRIG_PT_recording(SidebarPanel):
    bl_label = "Recording"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return bool(Mouth.all_in(context.scene))

    def draw(self, context: Any) -> None:
        scene, mouth, row = context.scene, current_mouth(context), self.layout.row()
        rows = min(max(len(Mouth.all_in(scene)), 2), MAX_ROWS)
        row.template_list("ARTIRIG_UL_recordings", "", scene, "objects", scene.artirig_view, "recording", rows=rows)
        column = row.column(align=True)
        column.operator("artirig.import_recording", text="", icon="ADD")
        column.operator("artirig.remove_recording", text="", icon="REMOVE")
        if mouth:
            row = self.layout.row()
            row.label(text=f"{coils.duration(mouth):.2f} s, {mouth.fetch('recording')['rate']:g} Hz")
            row.operator("screen.animation_play", text="Play / Pause")


class RecordingPanel(MouthPanel):
    bl_parent_id, bl_options = "ARTIRIG_PT_recording", {"DEFAULT_CLOSED"}


class ARTIRIG_PT_channels(RecordingPanel):
    bl_label, bl_ui_units_x = "Channels", 14

    def draw(self, context: Any) -> None:
        mouth: Any = current_mouth(context)
        column = self.layout.column(align=True)
        for entry in (entry for entry in mouth.fetch("recording")["channels"] if entry["bone"]):
            row = column.split(factor=0.27, align=True)
            is_numbered = entry["name"].removeprefix("Ch").removeprefix("Sensor ") == str(entry["channel"])
            row.label(text=f"{entry['channel']} {'' if is_numbered else entry['name']}", translate=False)
            row = row.split(factor=0.73, align=True)
            row.alert = bool(entry["role"]) and entry["confidence"] < MIN_CONFIDENCE
            menu = row.operator_menu_enum("artirig.set_role", "role", text=title_of(entry["role"] or "not used"))
            menu.channel = entry["channel"]
            row.label(text=f" {entry['confidence']:.0%}" if entry["role"] and entry["confidence"] < 1 else "")
        column = self.layout.column(align=True)
        for name in ("save_preset", "save_picture", "convert", "check_coils"):
            column.operator(f"artirig.{name}")


class ARTIRIG_PT_reading(RecordingPanel):
    bl_label = "Import Settings"

    def draw(self, context: Any) -> None:
        for title, groups in READING_SECTIONS.items():
            header, body = self.layout.panel(f"artirig_{groups[0]}", default_closed=True)
            header.label(text=title)
            if body:
                properties.draw(body, context.scene.artirig, properties.names_in_groups(*groups))
        self.layout.operator("artirig.read_again", icon="FILE_REFRESH")


class ARTIRIG_PT_guesses(RecordingPanel):
    bl_label = "What Was Assumed"

    def draw(self, context: Any) -> None:
        mouth: Any = current_mouth(context)
        guesses = notes_of(mouth, "guess")
        for text in (doubtful := remedies.doubtful(guesses)):
            draw_note(self.layout, context, text, "QUESTION")
        for text in (text for text in guesses if text not in doubtful):
            draw_paragraph(self.layout, context, text, "DOT")
        for text in notes_of(mouth, "step"):
            draw_paragraph(self.layout, context, text, "CHECKMARK")


CLASSES = (ARTIRIG_UL_recordings, ARTIRIG_PT_recording, ARTIRIG_PT_channels, ARTIRIG_PT_reading, ARTIRIG_PT_guesses)
