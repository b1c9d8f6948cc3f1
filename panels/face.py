"""Face markers and their sliders."""

from typing import Any

from ..addon.settings import properties
from ..scene.face.objects import Face
from .base import SidebarPanel, draw_paragraph, large_row

MAX_NOTES = 12


class ARTIRIG_PT_face(SidebarPanel):
    bl_label, bl_options = "Face Markers", {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        layout, face = self.layout, Face.current(context)
        large_row(layout).operator("artirig.import_face", icon="IMPORT")
        row = layout.row(align=True)
        row.operator("artirig.load_face")
        if face is None:
            return
        row.operator("artirig.save_face")
        if not face.has_known_version:
            draw_paragraph(layout, context, "This face is from a newer Artirig.", "ERROR")
            return
        model, column = face.model, layout.column(align=True)
        column.label(text=f"{len(model['markers'])} markers, {model['frames']:,} frames")
        for name, variance in zip(
            model["sliders"], model["models"][model["rigged"]]["absolute_variance"], strict=False
        ):
            if name in face.root:
                row = column.split(factor=0.8, align=True)
                row.prop(face.root, f'["{name}"]', text=name.replace("_", " ").title(), slider=True, translate=False)
                row.label(text=f" {variance:.0%}")
        if face.root.animation_data:
            layout.prop(face.root.animation_data, "action", text="")
        layout.operator("artirig.add_face_takes", icon="ADD")
        row = layout.split(factor=0.65, align=True)
        properties.draw(row, context.scene.artirig, ("text",))
        row.operator("artirig.speak_face")
        layout.operator("artirig.rig_face_mesh", icon="SHAPEKEY_DATA")


class FacePanel(SidebarPanel):
    """A subpanel that shows only when there is a current face whose format this version can read."""

    bl_parent_id, bl_options = "ARTIRIG_PT_face", {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        face = Face.current(context)
        return bool(face and face.has_known_version)

    @staticmethod
    def model(context: Any) -> Any:
        face: Any = Face.current(context)
        return face.model


class ARTIRIG_PT_face_guides(FacePanel):
    bl_label = "Guides"

    def draw(self, context: Any) -> None:
        layout, model = self.layout, self.model(context)
        components = model["models"][model["rigged"].replace("blind", "guided")]["components"]
        guided = sum(component["guide"] is not None for component in components)
        draw_paragraph(layout, context, f"{guided} of {len(components)} components are guided.")
        column = layout.column(align=True)
        column.operator("artirig.sweep_face", icon="PLAY")
        column.operator("artirig.guide_face", icon="RESTRICT_SELECT_OFF")
        row = layout.row(align=True)
        for choice in ("BACK", "CLEAR", "PROPOSE"):
            row.operator("artirig.refit_face", text=choice.title()).guides = choice


class ARTIRIG_PT_face_models(FacePanel):
    bl_label = "Comparison"

    def draw(self, context: Any) -> None:
        model = self.model(context)
        for title, is_held_out in (("Training", False), ("Held out", True)):
            rows = [(title, "Var.", "mm")]
            for kind, stored in model["models"].items():
                scores = stored["held_out"] if is_held_out else stored
                variance, error = scores["variance_explained"][-1], scores["marker_error_mm"][-1]
                rows.append((kind.replace("_", " ").title(), f"{variance:.1%}", f"{error:.2f}"))
            column = self.layout.column(align=True)
            column.scale_y = 0.8
            for number, (name, *values) in enumerate(rows):
                row = column.split(factor=0.52)
                row.active = number > 0
                row.label(text=name)
                row = row.split(factor=0.58)
                for value in values:
                    row.label(text=value)


class ARTIRIG_PT_face_settings(SidebarPanel):
    bl_label, bl_parent_id, bl_options = "Settings", "ARTIRIG_PT_face", {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        layout, settings = self.layout, context.scene.artirig
        layout.prop(settings, "components")
        layout.prop(settings, "sliders", text="")
        layout.operator("artirig.refit_face", icon="FILE_REFRESH")
        layout.label(text="For the next import:")
        properties.draw(layout, settings, ("markers", "references", "without_markers", "most_lost", "guides"))
        properties.draw(layout, settings, ("face_mesh",))


class ARTIRIG_PT_face_notes(FacePanel):
    bl_label = "Guesses and Warnings"

    def draw(self, context: Any) -> None:
        model = self.model(context)
        notes = [(text, "ERROR") for text in model["warnings"]]
        notes += [(note["text"], "QUESTION") for note in model["notes"] if note["kind"] == "guess"]
        for text, icon in notes[:MAX_NOTES]:
            draw_paragraph(self.layout, context, text, icon)
        if len(notes) > MAX_NOTES:
            draw_paragraph(self.layout, context, f"{len(notes) - MAX_NOTES} more are in the saved model.")


CLASSES = (
    ARTIRIG_PT_face,
    ARTIRIG_PT_face_guides,
    ARTIRIG_PT_face_models,
    ARTIRIG_PT_face_settings,
    ARTIRIG_PT_face_notes,
)
