"""Speech without an articulograph, and the user's own character."""

from typing import Any

import bpy

from ..addon.mouth.operations import current_mouth
from ..addon.settings import properties
from ..core.visible_speech import MOTION_PARAMETERS
from .base import MouthPanel, SidebarPanel, large_row


class ARTIRIG_PT_speech(SidebarPanel):
    bl_label, bl_parent_id, bl_options = "Or Speak", "ARTIRIG_PT_recording", {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        layout, settings = self.layout, context.scene.artirig
        properties.draw(layout, settings, ("text", "language"))
        large_row(layout).operator(
            "artirig.speak", text="Speak Text" if settings.text else "Speak a File of Phones", icon="PLAY"
        )
        properties.draw(layout, settings, ("blend", "clarity", "phone_tier", "alphabet", "kind", "model", "visemes"))
        layout.operator("artirig.fit_speech")


class ARTIRIG_PT_sliders(MouthPanel):
    bl_label, bl_parent_id, bl_options = "Sliders", "ARTIRIG_PT_mouth", {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        mouth: Any = current_mouth(context)
        rig, column = mouth.parts.get("Rig", {}), self.layout.column(align=True)
        for name in (name for name in MOTION_PARAMETERS if name in rig):
            row = column.split(factor=0.8, align=True)
            row.prop(rig, f'["{name}"]', text=name.replace("_", " ").title(), slider=True)
            row.label(text=f" {mouth.coils.get(name, 0):.2f}")


class ARTIRIG_UL_links(bpy.types.UIList):
    def draw_item(self, context: Any, layout: Any, data: Any, item: Any, icon: Any, owner: Any, name: Any) -> None:  # type: ignore[override]
        layout.label(text=item.target or "No target", translate=False)
        layout.label(text=item.signal)


class ARTIRIG_PT_character(SidebarPanel):
    bl_label, bl_options = "Character", {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        layout, settings = self.layout, context.scene.artirig
        layout.prop(settings, "character", text="")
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
        layout.prop(settings, "add_mouth")
        large_row(layout).operator("artirig.animate", icon="NLA")


CLASSES = (ARTIRIG_PT_speech, ARTIRIG_PT_sliders, ARTIRIG_UL_links, ARTIRIG_PT_character)
