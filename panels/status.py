"""The panels at the top: the warning about the frame rate, and the mouth's warnings with their remedies."""

import re
from typing import Any

from ..addon.mouth.operations import current_mouth
from ..addon.settings import OPTIONS, READING_GROUPS, properties, remedies
from ..scene.blender.keys import Clock
from ..scene.mouth.objects import Mouth
from ..scene.timing import retiming
from .base import SidebarPanel, draw_paragraph, large_row

MAX_NAMES, WARNINGS_IN_SIGHT = 3, 2
REPORT_KEYS = {"warning": "warnings", "guess": "guesses", "step": "steps"}
MOMENT = re.compile(r"\b(?:at|from) (\d+\.\d+)(?: to [\d.]+)? s\b")
# The setting that mends a warning which names none, by words in that warning
SETTINGS_BY_WORDS = {
    "loose or mistracked": "coils",
    "Without roles": "coils",
    "the mouth glides across": "max_gap",
    "pass through the": "palate_trace",
    "head motion": "head_correction",
    "shape keys": "bake_error",
    "volume": "mode_count",
    "Is it this speaker's": "tongue",
    "arches do not meet": "mandible",
}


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


def notes_of(mouth: Mouth, kind: str) -> list[str]:
    """Returns the mouth's warnings, guesses or steps. Until it is built, they are those of its recording."""
    if report := mouth.fetch("report"):
        return list(report[REPORT_KEYS[kind]])
    return [note["text"] for note in mouth.fetch("recording")["notes"] if note["kind"] == kind]


def draw_note(layout: Any, context: Any, text: str, icon: str) -> None:
    """Draws a warning or a guess, and under it the control that mends it."""
    draw_paragraph(layout, context, text, icon)
    names = [name for name in remedies.settings_named_in(text) if name in properties.SCENE_SETTINGS]
    names = names or [name for words, name in SETTINGS_BY_WORDS.items() if words in text]
    if moment := MOMENT.search(text):
        layout.operator("artirig.go_to_time", text=f"Go to {moment[1]} s", icon="TIME").seconds = float(moment[1])
    if "the overlay" in text:
        layout.operator("artirig.save_overlay", icon="IMAGE")
    if "coils" in names:
        layout.popover("ARTIRIG_PT_channels", text="Change Roles")
    if names := [name for name in names if name != "coils"]:
        properties.draw(layout, context.scene.artirig, names)
        is_read = any(OPTIONS[name].group in READING_GROUPS for name in names)
        layout.operator("artirig.read_again" if is_read else "artirig.build", text="Apply", icon="FILE_REFRESH")


class ARTIRIG_PT_warnings(SidebarPanel):
    bl_label = "Warnings"

    @classmethod
    def poll(cls, context: Any) -> bool:
        mouth = current_mouth(context)
        return bool(mouth and notes_of(mouth, "warning"))

    def draw_header(self, context: Any) -> None:
        self.layout.alert = True
        self.layout.label(icon="ERROR")

    def draw(self, context: Any) -> None:
        mouth: Any = current_mouth(context)
        layout, warnings = self.layout, notes_of(mouth, "warning")
        for number, text in enumerate(warnings):
            if number == WARNINGS_IN_SIGHT:
                header, layout = layout.panel("artirig_more_warnings", default_closed=True)
                header.label(text=f"{len(warnings) - number} More")
            if layout:
                draw_note(layout.column(), context, text, "NONE")
