"""Working with several recordings: setting two side by side, removing one, and going to a moment of one."""

from typing import Any

from bpy import props

from ..addon.mouth import opening, operations
from ..scene.viewport import window
from .base import MouthOperator


class ARTIRIG_OT_side_by_side(MouthOperator):
    """Show this recording beside the current one, also in figures and videos. Press again to hide it"""

    bl_idname, bl_label, bl_options = "artirig.side_by_side", "Side by Side", {"UNDO"}
    __annotations__ = {"name": props.StringProperty(name="Object", description="Any part of the other mouth")}

    def run(self, context: Any) -> None:
        mouth, other = self.mouth(context), operations.mouth_of(context.scene.objects.get(self.name))
        is_wanted = other != mouth and context.scene.artirig.beside != other.coils
        opening.show(context, mouth, other if is_wanted else None)


class ARTIRIG_OT_remove_recording(MouthOperator):
    """Remove this recording's mouth, sound and label markers from the scene. Its files stay"""

    bl_idname, bl_label, bl_options = "artirig.remove_recording", "Remove Recording", {"UNDO"}

    def run(self, context: Any) -> None:
        opening.remove(context, self.mouth(context))


class ARTIRIG_OT_go_to_time(MouthOperator):
    """Stop playback at this moment of the recording"""

    bl_idname, bl_label, bl_options = "artirig.go_to_time", "Go to Time", {"INTERNAL"}
    __annotations__ = {"seconds": props.FloatProperty(name="Time (s)")}

    def run(self, context: Any) -> None:
        window.set_playing(context, False)
        context.scene.frame_set(round(self.mouth(context).clock.frames(self.seconds)))


CLASSES = (ARTIRIG_OT_side_by_side, ARTIRIG_OT_remove_recording, ARTIRIG_OT_go_to_time)
