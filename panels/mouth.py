"""Building a mouth, with the speaker's own anatomy, the elastic tongue and the controls."""

from typing import Any

from ..addon.mouth.operations import current_mouth
from ..addon.settings import OPTIONS, ORGANS, properties
from ..scene.mouth import colours, cutaway, mri_slices
from .base import MouthPanel, SidebarPanel, draw_paragraph, large_row


class ARTIRIG_PT_mouth(SidebarPanel):
    bl_label = "2  Mouth"

    def draw(self, context: Any) -> None:
        layout, mouth = self.layout, current_mouth(context)
        is_built = bool(mouth and mouth.is_built)
        large_row(layout).operator(
            "artirig.build", text="Build Again" if is_built else "Build Mouth", icon="ARMATURE_DATA"
        )
        layout.row().prop(context.scene.artirig, "engine", expand=True)
        properties.draw(layout, context.scene.artirig, ("contact", "measured_only", "bind"))
        if mouth and is_built:
            layout.operator("artirig.toggle_cutaway", icon="MOD_BOOLEAN", depress=cutaway.is_shown(mouth))
            _draw_colour_menu(layout, mouth)
            tongue = mouth.fetch("report")["tongue"]
            draw_paragraph(
                layout,
                context,
                f"Tongue to coils: {tongue['error_mm']:.2f} mm, at worst {tongue['max_error_mm']:.2f} mm",
            )


def _draw_colour_menu(layout: Any, mouth: Any) -> None:
    name, scales = colours.shown_map(mouth), mouth.fetch("report").get("colours", {})
    text = OPTIONS["colour"].title(name) if name else "No Colour Map"
    layout.operator_menu_enum("artirig.show_colour", "colour", text=text, icon="COLOR")
    if name in scales:
        layout.label(text=f"Dark 0, light {scales[name]['max']:g} {scales[name]['unit'].replace('3', '³')}")


class ARTIRIG_PT_anatomy(SidebarPanel):
    bl_label, bl_parent_id, bl_options = "Own Anatomy", "ARTIRIG_PT_mouth", {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        layout, settings, mouth = self.layout, context.scene.artirig, current_mouth(context)
        properties.draw(layout, settings, ORGANS)
        layout.operator("artirig.pick_point_pairs", icon="EYEDROPPER")
        if settings.point_pairs:
            properties.draw(layout, settings, ("point_pairs",))
        layout.label(text="Or unlabelled MRI")
        properties.draw(layout, settings, ("mri", "series", "landmarks"))
        if mri_slices.root_in(context.scene):
            draw_paragraph(layout, context, "Drag each landmark to its place on the midsagittal slice.")
            layout.operator("artirig.save_landmarks", icon="FILE_TICK")
        else:
            layout.operator("artirig.show_slices", icon="IMAGE_DATA")
        header, body = layout.panel("artirig_corrections", default_closed=True)
        header.label(text="Labels and Nudges")
        if body:
            properties.draw(body, settings, ("tongue_label", "palate_label", "nudge", "mri_nudge"))
        for fit in ((mouth and mouth.fetch("report")) or {}).get("registration", {}).get("fits", []):
            text = f"{fit['what'][0].upper()}{fit['what'][1:]}: fits within {fit['mean_mm']:.2f} mm"
            uncertainty = f", uncertain by {fit['tongue_mm']:.1f} mm" if "tongue_mm" in fit else ""
            draw_paragraph(layout, context, text + uncertainty)
        column = layout.column(align=True)
        column.operator("artirig.save_overlay", icon="IMAGE")
        column.operator("artirig.save_speaker", icon="USER")


class ARTIRIG_PT_fem(SidebarPanel):
    bl_label, bl_parent_id, bl_options = "Elastic Tongue", "ARTIRIG_PT_mouth", {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return bool(context.scene.artirig.engine == "fem")

    def draw(self, context: Any) -> None:
        properties.draw(self.layout, context.scene.artirig, properties.names_in_groups("fem"))
        mouth = current_mouth(context)
        if figures := mouth and (mouth.fetch("report") or {}).get("fem"):
            draw_paragraph(
                self.layout, context, f"{figures['shape_keys']} shape keys, within {figures['bake_error_mm']:.2f} mm."
            )
        draw_paragraph(self.layout, context, "To move an anchor, paint its vertex group on the tongue and build again.")


class ARTIRIG_PT_controls(MouthPanel):
    bl_label, bl_parent_id, bl_options = "Offsets", "ARTIRIG_PT_mouth", {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        mouth: Any = current_mouth(context)
        if (mouth.fetch("report") or {}).get("fem"):
            draw_paragraph(self.layout, context, "The elastic tongue takes these up when you build again.")
        for bone in mouth.controls:
            column = self.layout.column(align=True)
            column.label(text=bone.name, translate=False)
            for index, direction in enumerate(("Left", "Back", "Up")):
                column.prop(bone, "location", index=index, text=direction)


CLASSES = (ARTIRIG_PT_mouth, ARTIRIG_PT_anatomy, ARTIRIG_PT_fem, ARTIRIG_PT_controls)
