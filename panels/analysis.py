"""The Analysis panels: segments, syllables and comparisons."""

from typing import Any

from ..addon.mouth.operations import current_mouth
from ..addon.settings import properties
from ..scene.mouth import segments
from .base import BuiltMouthPanel, MouthPanel, draw_paragraph, large_row


class ARTIRIG_PT_analysis(BuiltMouthPanel):
    bl_label, bl_options = "Analysis", {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        settings, column = context.scene.artirig, self.layout.column(align=True)
        for name in ("at", "start", "end"):
            row = column.row(align=True)
            row.active = name == "at" or not settings.use_at  # a moment is used in place of the range
            row.prop(settings, f"use_{name}")
            if getattr(settings, f"use_{name}"):
                row.prop(settings, name, text="")
            row.operator("artirig.use_playhead", text="", icon="TIME").setting = name
        intervals = self.layout.column()
        intervals.active = not settings.use_at
        properties.draw(intervals, settings, ("label", "syllables"))


class AnalysisPanel(MouthPanel):
    bl_parent_id = "ARTIRIG_PT_analysis"


class ARTIRIG_PT_segments(AnalysisPanel):
    bl_label = "Segments"

    def draw(self, context: Any) -> None:
        layout, settings = self.layout, context.scene.artirig
        mouth: Any = current_mouth(context)
        layout.row().prop(settings, "modes", expand=True)
        properties.draw(layout, settings, ("parts", "adjust"))
        for name in ("seeds", "hold") if settings.modes == "constraint" else ("seeds",):
            row = layout.row(align=True)
            properties.draw(row, settings, [name])
            row.operator("artirig.pick", text="", icon="VERTEXSEL").setting = name
        large_row(layout).operator("artirig.segment", icon="MOD_EXPLODE")
        layout.operator("artirig.toggle_approximation", depress=segments.is_approximation_shown(mouth))
        if summary := (report := mouth.fetch("report") or {}).get("segmentation"):
            draw_paragraph(
                layout, context, f"{len(report['segments'])} parts leave {summary['share']:.0%} of one part's error."
            )


class ARTIRIG_PT_syllables(AnalysisPanel):
    bl_label = "Syllables"

    def draw(self, context: Any) -> None:
        properties.draw(self.layout, context.scene.artirig, ("syllable_coil", "keep_ends"))
        column = self.layout.column(align=True)
        column.operator("artirig.find_syllables", icon="MARKER_HLT")
        column.operator("artirig.save_syllables", icon="FILE_TICK")


class ARTIRIG_PT_comparison(AnalysisPanel):
    bl_label = "Compare"

    def draw(self, context: Any) -> None:
        layout, settings = self.layout, context.scene.artirig
        properties.draw(layout, settings, ("group", "normalise"))
        layout.operator("artirig.save_curves", icon="GRAPH")
        column = layout.column(align=True)
        column.operator("artirig.start_morph", icon="TRIA_LEFT_BAR")
        column.operator("artirig.morph", icon="TRIA_RIGHT_BAR")
        if settings.morph_object and segments.MORPH_PROPERTY in settings.morph_object:
            layout.prop(settings.morph_object, f'["{segments.MORPH_PROPERTY}"]', text="Morph", slider=True)


CLASSES = (ARTIRIG_PT_analysis, ARTIRIG_PT_segments, ARTIRIG_PT_syllables, ARTIRIG_PT_comparison)
