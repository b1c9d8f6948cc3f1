"""The first and the last panel: the warning about the frame rate, and the mouth's warnings and guesses."""

from typing import Any

from ..addon.mouth.operations import current_mouth
from ..scene.blender.keys import Clock
from ..scene.timing import retiming
from .base import MouthPanel, SidebarPanel, draw_paragraph, large_row

MAX_NAMES = 3


class ARTIRIG_PT_frame_rate(SidebarPanel):
    """It has no header, so it stays above the other panels and cannot be closed."""

    bl_label, bl_options = "Frame Rate", {"HIDE_HEADER"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return bool(retiming.out_of_step(context.scene))

    def draw(self, context: Any) -> None:
        stale = retiming.out_of_step(context.scene)
        names = list(dict.fromkeys(animation.name for animation in stale))
        listed = ", ".join(names[:MAX_NAMES]) + (" and more" if len(names) > MAX_NAMES else "")
        rates = " and ".join(dict.fromkeys(f"{animation.clock.fps:.4g}" for animation in stale))
        box = self.layout.box()
        heading = box.row()
        heading.alert = True
        heading.label(text="Out of step", icon="ERROR")
        draw_paragraph(
            box, context, f"The scene plays at {Clock.of(context.scene).fps:.4g} fps. Keyed at {rates}: {listed}."
        )
        large_row(box).operator("artirig.retime", icon="TIME")


class ARTIRIG_PT_notes(MouthPanel):
    bl_label = "Warnings and Guesses"

    def draw(self, context: Any) -> None:
        mouth: Any = current_mouth(context)
        report, notes = mouth.fetch("report"), mouth.fetch("recording")["notes"]
        for kind, key, icon in (
            ("warning", "warnings", "ERROR"),
            ("guess", "guesses", "QUESTION"),
            ("step", "steps", "CHECKMARK"),
        ):
            for text in report[key] if report else [note["text"] for note in notes if note["kind"] == kind]:
                draw_paragraph(self.layout, context, text, icon)
