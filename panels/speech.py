"""Speech without an articulograph, and the sliders."""

from typing import Any

from ..addon.mouth.operations import current_mouth
from ..addon.settings import properties
from ..core.visible_speech import MOTION_PARAMETERS
from .base import MouthPanel, SidebarPanel, large_row


class ARTIRIG_PT_speech(SidebarPanel):
    bl_label, bl_parent_id, bl_options = "Or Speak", "ARTIRIG_PT_recording", {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        layout, settings = self.layout, context.scene.artirig
        properties.draw(layout, settings, ("text", "language"))
        row = large_row(layout)
        if settings.text:
            row.operator("artirig.speak", text="Speak Text", icon="PLAY")
        row.operator("artirig.speak", text="Speak a File", icon="SOUND").ask = True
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


CLASSES = (ARTIRIG_PT_speech, ARTIRIG_PT_sliders)
