"""Speech without an articulograph."""

from typing import Any

from ..addon.settings import properties
from .base import SidebarPanel, large_row


class ARTIRIG_PT_speech(SidebarPanel):
    bl_label, bl_options = "Speech Without Coils", {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        layout, settings = self.layout, context.scene.artirig
        properties.draw(layout, settings, ("text", "language"))
        row = large_row(layout)
        if settings.text:
            row.operator("artirig.speak", text="Speak Text", icon="PLAY")
        row.operator("artirig.speak", text="Speak a File", icon="SOUND").ask = True
        properties.draw(layout, settings, ("blend", "clarity", "phone_tier", "alphabet", "kind", "model", "visemes"))
        layout.operator("artirig.fit_speech")


CLASSES = (ARTIRIG_PT_speech,)
