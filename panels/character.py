"""The user's own character: a line to speak, the line at the playhead, and the mapping."""

from typing import Any

import bpy

from ..addon.character import sidebar
from ..addon.mouth.operations import current_mouth
from ..addon.settings import properties
from .base import SidebarPanel, draw_paragraph, large_row


class ARTIRIG_PT_character(SidebarPanel):
    bl_label = "Character"

    @classmethod
    def poll(cls, context: Any) -> bool:
        chosen = sidebar.chosen_object(context)
        is_asked_for = context.window_manager.artirig_voice or context.scene.artirig.character
        return bool(is_asked_for or (chosen and (sidebar.may_speak(chosen) or sidebar.current_line(context))))

    def draw(self, context: Any) -> None:
        layout, scene, settings = self.layout, context.scene, context.scene.artirig
        chosen = sidebar.chosen_object(context)
        layout.prop(settings, "character", text="", placeholder=chosen.name if chosen else "Select a Character")
        if chosen is None:
            draw_paragraph(layout, context, "Click on your character. File > Import brings one in from glTF or FBX.")
        column = layout.column(align=True)
        if not settings.strip:
            column.prop(settings, "sound", text="", placeholder="Sound File")
        column.prop(settings, "text", text="", placeholder="Its Words (Optional)")
        if strips := sidebar.strip_source(scene):
            layout.prop_search(settings, "strip", *strips, text="Or Strip", icon="SEQUENCE")
        large_row(layout).operator("artirig.speak_line", icon="SOUND")
        if current_mouth(context):
            layout.operator("artirig.animate", text="Speak the Mouth's Recording", icon="NLA")
        if line := sidebar.current_line(context):
            box = layout.box()
            row = box.row(align=True)
            row.label(text=line.name, icon="NLA", translate=False)
            row.operator("artirig.save_line", text="", icon="EXPORT", emboss=False)
            row.operator("artirig.remove_line", text="", icon="X", emboss=False)
            column = box.column(align=True)
            for group in line.groups:
                column.prop(scene.artirig_line, group.lower(), slider=True)


class ARTIRIG_PT_line_options(SidebarPanel):
    bl_label, bl_parent_id, bl_options = "Options", "ARTIRIG_PT_character", {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        self.layout.prop(context.scene.artirig, "language")
        properties.draw(self.layout, context.scene.artirig, ("start_frame", "word_markers", "add_mouth"))


class ARTIRIG_UL_links(bpy.types.UIList):
    def draw_item(self, context: Any, layout: Any, data: Any, item: Any, icon: Any, owner: Any, name: Any) -> None:  # type: ignore[override]
        layout.label(text=item.target or "No target", translate=False)
        layout.label(text=item.signal)


class ARTIRIG_PT_mapping(SidebarPanel):
    bl_label, bl_parent_id, bl_options = "Mapping", "ARTIRIG_PT_character", {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        layout, settings = self.layout, context.scene.artirig
        properties.draw(layout, settings, ("mapping",))
        row = layout.row(align=True)
        row.operator("artirig.find_mapping")
        row.operator("artirig.edit_mapping", text="", icon="ADD").add = True
        if settings.links:
            row.operator("artirig.edit_mapping", text="", icon="REMOVE").add = False
            row.operator("artirig.save_mapping", text="", icon="FILE_TICK")
            layout.template_list("ARTIRIG_UL_links", "", settings, "links", settings, "link", rows=4)
            link, column = settings.links[min(settings.link, len(settings.links) - 1)], layout.column(align=True)
            for name in ("signal", "action", "target", "gain", "low", "high"):
                column.prop(link, name, text="" if name in ("signal", "action", "target") else name.title())


CLASSES = (ARTIRIG_PT_character, ARTIRIG_PT_line_options, ARTIRIG_UL_links, ARTIRIG_PT_mapping)
