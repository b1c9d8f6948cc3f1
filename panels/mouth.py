"""Building a mouth, with the speaker's own anatomy, the elastic tongue and the controls."""

from typing import Any

import bpy

from ..addon.mouth.operations import current_mouth
from ..addon.settings import ORGANS, properties
from ..core.roles import title_of
from ..core.visible_speech import MOTION_PARAMETERS
from ..scene.mouth import mri_slices
from .base import BuiltMouthPanel, MouthPanel, SidebarPanel, draw_paragraph


class ARTIRIG_PT_mouth(MouthPanel):
    bl_label = "Mouth"

    def draw(self, context: Any) -> None:
        layout, settings = self.layout, context.scene.artirig
        mouth: Any = current_mouth(context)
        layout.row().prop(settings, "engine", expand=True)
        row = layout.row()
        row.prop(settings, "measured_only")
        row.operator("artirig.build", text="Rebuild" if mouth.is_built else "Build Mouth")


class ARTIRIG_PT_anatomy(SidebarPanel):
    bl_label, bl_parent_id, bl_options = "Anatomy", "ARTIRIG_PT_mouth", {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        layout, settings, mouth = self.layout, context.scene.artirig, current_mouth(context)
        properties.draw(layout, settings, ("contact", "bind", *ORGANS))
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
        header.label(text="Mask Labels and Offsets")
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
        draw_paragraph(
            self.layout, context, "To move an anchor, paint its vertex group on the tongue and press Rebuild."
        )


class ARTIRIG_UL_controls(bpy.types.UIList):
    def filter_items(self, context: Any, data: Any, name: Any) -> tuple[list[int], list[int]]:  # type: ignore[override]
        mouth: Any = current_mouth(context)
        names = {bone.name for bone in mouth.controls}
        return [self.bitflag_filter_item * (bone.name in names) for bone in data.bones], []

    def draw_item(self, context: Any, layout: Any, data: Any, item: Any, icon: Any, owner: Any, name: Any) -> None:  # type: ignore[override]
        layout.label(text=title_of(item.name), icon="RADIOBUT_ON" if any(item.location) else "BLANK1", translate=False)


class ARTIRIG_PT_controls(BuiltMouthPanel):
    bl_label, bl_parent_id, bl_options = "Offsets", "ARTIRIG_PT_mouth", {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        layout, view = self.layout, context.scene.artirig_view
        mouth: Any = current_mouth(context)
        if mouth.fetch("report").get("fem"):
            draw_paragraph(layout, context, "The elastic tongue takes these up when you press Rebuild.")
        layout.template_list("ARTIRIG_UL_controls", "", mouth.parts["Rig"].pose, "bones", view, "control", rows=5)
        column = layout.column(align=True)
        for name in ("forward", "up", "left"):
            column.prop(view, name)
        row = layout.row(align=True)
        row.operator("artirig.key_offset", text="", icon="KEY_HLT")
        row.operator("artirig.reset_offsets")
        row.operator("artirig.reset_offsets", text="Reset All").all = True
        header, body = layout.panel("artirig_sliders", default_closed=True)
        header.label(text="Sliders")
        for name in (name for name in MOTION_PARAMETERS if body and name in mouth.parts["Rig"]):
            row = body.split(factor=0.8, align=True)
            row.prop(mouth.parts["Rig"], f'["{name}"]', text=title_of(name), slider=True)
            row.label(text=f" {mouth.coils.get(name, 0):.2f}")


CLASSES = (ARTIRIG_PT_mouth, ARTIRIG_PT_anatomy, ARTIRIG_PT_fem, ARTIRIG_UL_controls, ARTIRIG_PT_controls)
