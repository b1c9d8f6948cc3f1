"""Building, retiming and viewing a mouth."""

from pathlib import Path
from typing import Any

import bpy
from bpy import props

from ..addon.mouth import operations, sidebar
from ..addon.settings import properties
from ..core.progress import Work
from ..formats.outputs import replacing
from ..scene.blender.keys import Clock
from ..scene.mouth import cutaway, stage
from ..scene.timing import retiming
from ..scene.viewport import window
from .base import SAVE_PROPERTIES, BaseOperator, LongOperator, MouthOperator


def _frame_mouth(context: Any) -> None:
    if area := window.main_view(context):
        window.frame(area, [MouthOperator.mouth(context)])


class ARTIRIG_OT_build(LongOperator):
    """Fit a mouth to the coils and rig it. Building again keeps what you did to the controls"""

    bl_idname, bl_label, bl_options = "artirig.build", "Build Mouth", {"UNDO"}

    def invoke(self, context: Any, event: Any) -> set[Any]:
        self._is_first = not self.mouth(context).is_built
        return self.start_modal(context)

    def working(self, context: Any) -> Work[None]:
        mouth = self.mouth(context)
        yield from operations.building(mouth, properties.scene_settings(context.scene))
        self.report({"INFO"}, f"Built the mouth of {mouth.source.name}")

    def after_work(self, context: Any) -> None:
        if self._is_first:
            stage.show_cutaway(self.mouth(context))
            _frame_mouth(context)


class ARTIRIG_OT_retime(BaseOperator):
    """Bring Artirig's keys, strips and markers to the scene's frame rate. Your own objects' keys stay where they are"""

    bl_idname, bl_label, bl_options = "artirig.retime", "Retime", {"UNDO"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        stale = retiming.out_of_step(context.scene)
        if not stale:
            cls.poll_message_set("Everything is already keyed at the scene's frame rate")
        elif all(map(retiming.is_linked, stale)):
            cls.poll_message_set(f"{stale[0].name} is linked from another file: make it local, or retime it there")
        else:
            return True
        return False

    def run(self, context: Any) -> None:
        retiming.retime(context.scene)
        self.report({"INFO"}, f"Retimed to {Clock.of(context.scene).fps:.4g} fps")
        for name in dict.fromkeys(animation.name for animation in retiming.out_of_step(context.scene)):
            self.warn(f"{name} is linked from another file, so it was not retimed")


class ARTIRIG_OT_toggle_cutaway(MouthOperator):
    """Show the mouth cut in the midline, as the video does, or whole"""

    bl_idname, bl_label, bl_options, needs_build = "artirig.toggle_cutaway", "Cutaway", {"UNDO"}, True

    def run(self, context: Any) -> None:
        mouth = self.mouth(context)
        cutaway.show(mouth, not cutaway.is_shown(mouth))
        if cutaway.is_shown(mouth):
            _frame_mouth(context)


class ARTIRIG_OT_show_colour(MouthOperator):
    """Paint the tongue with its strain, its displacement, or its distance from the palate or from a coil"""

    bl_idname, bl_label, bl_options, needs_build = "artirig.show_colour", "Colour Map", {"UNDO"}, True
    __annotations__ = properties.property_definitions(["colour"], {"SKIP_SAVE"})

    def run(self, context: Any) -> None:
        operations.show_colour(self.mouth(context).coils, self.colour)
        context.scene.artirig.colour = self.colour
        if self.colour != "none" and context.space_data and context.space_data.type == "VIEW_3D":
            context.space_data.shading.color_type = "TEXTURE"


class ARTIRIG_OT_key_offset(MouthOperator):
    """Insert a keyframe for the chosen part's offset at the playhead"""

    bl_idname, bl_label, bl_options, needs_build = "artirig.key_offset", "Insert Keyframe", {"UNDO"}, True

    def run(self, context: Any) -> None:
        sidebar.chosen_control(context).keyframe_insert("location")


class ARTIRIG_OT_reset_offsets(MouthOperator):
    """Set the offset to zero and delete its keyframes, so that only the recording moves the mouth"""

    bl_idname, bl_label, bl_options, needs_build = "artirig.reset_offsets", "Reset", {"UNDO"}, True
    __annotations__ = {"all": props.BoolProperty(name="All Parts", options={"SKIP_SAVE"})}

    def run(self, context: Any) -> None:
        for control in self.mouth(context).controls if self.all else [sidebar.chosen_control(context)]:
            sidebar.reset_offset(control)


class ARTIRIG_OT_save_report(MouthOperator):
    """Save the errors, guesses and warnings as JSON"""

    bl_idname, bl_label, needs_build = "artirig.save_report", "Save Report as JSON", True
    __annotations__ = SAVE_PROPERTIES

    def invoke(self, context: Any, event: Any) -> set[Any]:
        return self.ask_for_file(context, ".json")

    def run(self, context: Any) -> None:
        mouth = self.mouth(context)
        with replacing(Path(bpy.path.abspath(self.filepath)), operations.inputs_of(mouth)) as scratch:
            operations.write_report(mouth, scratch)


CLASSES = (
    ARTIRIG_OT_build,
    ARTIRIG_OT_retime,
    ARTIRIG_OT_toggle_cutaway,
    ARTIRIG_OT_show_colour,
    ARTIRIG_OT_key_offset,
    ARTIRIG_OT_reset_offsets,
    ARTIRIG_OT_save_report,
)
