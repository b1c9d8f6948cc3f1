"""Building, viewing and rendering a mouth."""

from pathlib import Path
from typing import Any

import bpy

from ..addon import pipeline, properties
from ..addon.steps import Steps
from ..formats.outputs import replacing
from ..scene import cutaway, stage
from .base import SAVE_PATH, Long, OnMouth


def _look(context: Any, from_side: bool) -> None:
    if context.space_data and context.space_data.type == "VIEW_3D":
        stage.look_at(context.space_data, OnMouth.mouth(context).coils, from_side)


class ARTIRIG_OT_build(Long):
    """Fit a mouth to the coils and rig it. Building again keeps what you did to the controls"""

    bl_idname, bl_label, bl_options = "artirig.build", "Build Mouth", {"UNDO"}

    def invoke(self, context: Any, event: Any) -> set[Any]:
        if not self.mouth(context).is_built:
            _look(context, from_side=False)
        return self.start(context)

    def steps(self, context: Any) -> Steps:
        mouth = self.mouth(context)
        yield from pipeline.building(mouth, properties.settings_in(context.scene))
        worst = mouth.fetch("report")["tongue"]["max_error_mm"]
        self.report({"INFO"}, f"The tongue follows its coils within {worst:.2f} mm")


class ARTIRIG_OT_toggle_cutaway(OnMouth):
    """Show the mouth cut in the midline, as the video does, or whole"""

    bl_idname, bl_label, bl_options, needs_build = "artirig.toggle_cutaway", "Cutaway", {"UNDO"}, True

    def run(self, context: Any) -> None:
        mouth = self.mouth(context)
        cutaway.show(mouth, not cutaway.is_shown(mouth))
        if cutaway.is_shown(mouth):
            _look(context, from_side=True)


class ARTIRIG_OT_show_colour(OnMouth):
    """Paint the tongue with a quantity that changes as it moves"""

    bl_idname, bl_label, bl_options, needs_build = "artirig.show_colour", "Colour", {"UNDO"}, True
    __annotations__ = properties.annotations(["colour"], {"SKIP_SAVE"})

    def run(self, context: Any) -> None:
        pipeline.show_colour(self.mouth(context).coils, self.colour)
        context.scene.artirig.colour = self.colour
        if self.colour != "none" and context.space_data and context.space_data.type == "VIEW_3D":
            context.space_data.shading.color_type = "TEXTURE"


class ARTIRIG_OT_save_report(OnMouth):
    """Save the errors, guesses and warnings as JSON"""

    bl_idname, bl_label, needs_build = "artirig.save_report", "Save Report", True
    __annotations__ = SAVE_PATH

    def invoke(self, context: Any, event: Any) -> set[Any]:
        return self.ask_for_file(context, ".json")

    def run(self, context: Any) -> None:
        mouth = self.mouth(context)
        with replacing(Path(bpy.path.abspath(self.filepath)), pipeline.inputs_of(mouth)) as scratch:
            pipeline.write_report(mouth, scratch)


CLASSES = (
    ARTIRIG_OT_build,
    ARTIRIG_OT_toggle_cutaway,
    ARTIRIG_OT_show_colour,
    ARTIRIG_OT_save_report,
)
