"""From recording to mouth to render."""

from typing import Any

from ..addon.mouth.operations import current_mouth
from ..addon.settings import OPTIONS, ORGANS, properties
from ..scene.blender.keys import Clock
from ..scene.mouth import coils, colours, cutaway, mri_slices
from ..scene.timing import retiming
from ..solvers.layout.uncertainty import DOUBTFUL
from . import analysis, batch, export, face, render, speech
from .base import MouthPanel, Panel, large, paragraph

MOST_NAMES = 3


class ARTIRIG_PT_frame_rate(Panel):
    """It has no header, so it stays above the other panels and cannot be closed."""

    bl_label, bl_options = "Frame Rate", {"HIDE_HEADER"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return bool(retiming.out_of_step(context.scene))

    def draw(self, context: Any) -> None:
        stale = retiming.out_of_step(context.scene)
        names = list(dict.fromkeys(each.name for each in stale))
        listed = ", ".join(names[:MOST_NAMES]) + (" and more" if len(names) > MOST_NAMES else "")
        rates = " and ".join(dict.fromkeys(f"{each.clock.fps:.4g}" for each in stale))
        box = self.layout.box()
        heading = box.row()
        heading.alert = True
        heading.label(text="Out of step", icon="ERROR")
        paragraph(
            box, context, f"The scene plays at {Clock.of(context.scene).fps:.4g} fps. Keyed at {rates}: {listed}."
        )
        large(box).operator("artirig.retime", icon="TIME")


class ARTIRIG_PT_recording(Panel):
    bl_label = "1  Recording"

    def draw(self, context: Any) -> None:
        large(self.layout).operator("artirig.import_recording", text="Import Recording", icon="IMPORT")
        mouth = current_mouth(context)
        if mouth is None:
            paragraph(self.layout, context, "Or drop a file into the viewport.")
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
            row.alert = bool(entry["role"]) and entry["confidence"] < DOUBTFUL
            row.operator_menu_enum("artirig.set_role", "role", text=entry["role"] or "not used").channel = entry[
                "channel"
            ]
            row.label(text=f" {entry['confidence']:.0%}" if entry["role"] and entry["confidence"] < 1 else "")
        row = self.layout.row(align=True)
        row.operator("artirig.save_preset", text="Preset")
        row.operator("artirig.save_picture", text="Picture")
        row.operator("artirig.convert", text="CSV")
        self.layout.operator("artirig.check_coils")


class ReadingPanel(Panel):
    bl_parent_id, bl_options = "ARTIRIG_PT_recording", {"DEFAULT_CLOSED"}
    groups: tuple[str, ...] = ()

    def draw(self, context: Any) -> None:
        properties.draw(self.layout, context.scene.artirig, properties.names_in(*self.groups))
        self.layout.operator("artirig.read_again", icon="FILE_REFRESH")


class ARTIRIG_PT_layout(ReadingPanel):
    bl_label, groups = "Layout", ("layout",)


class ARTIRIG_PT_companions(ReadingPanel):
    bl_label, groups = "Other Files", ("companions", "labels")


class ARTIRIG_PT_preparation(ReadingPanel):
    bl_label, groups = "Preparation", ("preparation",)


class ARTIRIG_PT_mouth(Panel):
    bl_label = "2  Mouth"

    def draw(self, context: Any) -> None:
        layout, mouth = self.layout, current_mouth(context)
        is_built = bool(mouth and mouth.is_built)
        large(layout).operator("artirig.build", text="Build Again" if is_built else "Build Mouth", icon="ARMATURE_DATA")
        layout.row().prop(context.scene.artirig, "engine", expand=True)
        properties.draw(layout, context.scene.artirig, ("contact", "bind"))
        if mouth and is_built:
            layout.operator("artirig.toggle_cutaway", icon="MOD_BOOLEAN", depress=cutaway.is_shown(mouth))
            _colour(layout, mouth)
            tongue = mouth.fetch("report")["tongue"]
            paragraph(
                layout,
                context,
                f"Tongue to coils: {tongue['error_mm']:.2f} mm, at worst {tongue['max_error_mm']:.2f} mm",
            )


def _colour(layout: Any, mouth: Any) -> None:
    name, scales = colours.shown(mouth), mouth.fetch("report").get("colours", {})
    text = OPTIONS["colour"].title(name) if name else "No Colour Map"
    layout.operator_menu_enum("artirig.show_colour", "colour", text=text, icon="COLOR")
    if name in scales:
        layout.label(text=f"Dark 0, light {scales[name]['max']:g} {scales[name]['unit'].replace('3', '³')}")


class ARTIRIG_PT_anatomy(Panel):
    bl_label, bl_parent_id, bl_options = "Own Anatomy", "ARTIRIG_PT_mouth", {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        layout, settings, mouth = self.layout, context.scene.artirig, current_mouth(context)
        properties.draw(layout, settings, ORGANS)
        layout.label(text="Or unlabelled MRI")
        properties.draw(layout, settings, ("mri", "landmarks"))
        if mri_slices.root_in(context.scene):
            paragraph(layout, context, "Drag each landmark to its place on the midsagittal slice.")
            layout.operator("artirig.save_landmarks", icon="FILE_TICK")
        else:
            layout.operator("artirig.show_slices", icon="IMAGE_DATA")
        header, body = layout.panel("artirig_corrections", default_closed=True)
        header.label(text="Labels and Nudges")
        if body:
            properties.draw(body, settings, ("tongue_label", "palate_label", "nudge", "mri_nudge"))
        for fit in ((mouth and mouth.fetch("report")) or {}).get("registration", {}).get("fits", []):
            paragraph(layout, context, f"{fit['what'][0].upper()}{fit['what'][1:]}: {fit['mean_mm']:.2f} mm")
        column = layout.column(align=True)
        column.operator("artirig.save_overlay", icon="IMAGE")
        column.operator("artirig.save_speaker", icon="USER")


class ARTIRIG_PT_fem(Panel):
    bl_label, bl_parent_id, bl_options = "Elastic Tongue", "ARTIRIG_PT_mouth", {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return bool(context.scene.artirig.engine == "fem")

    def draw(self, context: Any) -> None:
        properties.draw(self.layout, context.scene.artirig, properties.names_in("fem"))
        mouth = current_mouth(context)
        if figures := mouth and (mouth.fetch("report") or {}).get("fem"):
            paragraph(
                self.layout, context, f"{figures['shape_keys']} shape keys, within {figures['bake_error_mm']:.2f} mm."
            )
        paragraph(self.layout, context, "To move an anchor, paint its vertex group on the tongue and build again.")


class ARTIRIG_PT_controls(MouthPanel):
    bl_label, bl_parent_id, bl_options = "Offsets", "ARTIRIG_PT_mouth", {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        mouth: Any = current_mouth(context)
        if (mouth.fetch("report") or {}).get("fem"):
            paragraph(self.layout, context, "The elastic tongue takes these up when you build again.")
        for bone in mouth.controls:
            column = self.layout.column(align=True)
            column.label(text=bone.name, translate=False)
            for index, direction in enumerate(("Left", "Back", "Up")):
                column.prop(bone, "location", index=index, text=direction)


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
                paragraph(self.layout, context, text, icon)


CLASSES = (
    ARTIRIG_PT_frame_rate,
    ARTIRIG_PT_recording,
    ARTIRIG_PT_channels,
    ARTIRIG_PT_layout,
    ARTIRIG_PT_companions,
    ARTIRIG_PT_preparation,
    ARTIRIG_PT_mouth,
    ARTIRIG_PT_anatomy,
    ARTIRIG_PT_fem,
    ARTIRIG_PT_controls,
    *render.CLASSES,
    *export.CLASSES,
    *speech.CLASSES,
    *face.CLASSES,
    *analysis.CLASSES,
    *batch.CLASSES,
    ARTIRIG_PT_notes,
)
