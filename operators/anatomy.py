"""The speaker's own anatomy: MRI slices and their landmarks, the overlay, and the speaker file."""

from pathlib import Path
from typing import Any

import bpy

from ..addon.mouth import operations
from ..addon.settings import properties
from ..core.progress import Work
from ..scene.mouth import mri_slices, stage
from .base import SAVE_PROPERTIES, BaseOperator, LongSaveOperator, MouthOperator


class ARTIRIG_OT_show_slices(BaseOperator):
    """Show the MRI's slices, with landmarks to drag into place"""

    bl_idname, bl_label, bl_options = "artirig.show_slices", "Show Slices", {"UNDO"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        cls.poll_message_set("Choose an MRI volume first")
        return bool(context.scene.artirig.mri)

    def run(self, context: Any) -> None:
        from ..addon.mouth.mri_landmarks import show_slices  # here, so that enabling the add-on does not wait for SciPy

        root = show_slices(properties.scene_settings(context.scene))
        if context.space_data and context.space_data.type == "VIEW_3D":
            stage.look_at(context.space_data, root, from_side=True)


class ARTIRIG_OT_save_landmarks(BaseOperator):
    """Save the landmarks as they lie on the slices, use them for the next build, and put the slices away"""

    bl_idname, bl_label, bl_options = "artirig.save_landmarks", "Save Landmarks", {"UNDO"}
    __annotations__ = SAVE_PROPERTIES

    @classmethod
    def poll(cls, context: Any) -> bool:
        cls.poll_message_set("Show the slices first")
        return mri_slices.root_in(context.scene) is not None

    def invoke(self, context: Any, event: Any) -> set[Any]:
        self.filepath = context.scene.artirig.landmarks or "landmarks.csv"
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def run(self, context: Any) -> None:
        from ..addon.mouth.mri_landmarks import save_landmarks

        path = bpy.path.ensure_ext(bpy.path.abspath(self.filepath), ".csv")
        save_landmarks(Path(path), properties.scene_settings(context.scene))
        context.scene.artirig.landmarks = path


class ARTIRIG_OT_save_overlay(MouthOperator):
    """Save a midsagittal picture of how the scans were registered, as SVG"""

    bl_idname, bl_label, needs_build = "artirig.save_overlay", "Save Overlay", True
    __annotations__ = SAVE_PROPERTIES

    @classmethod
    def unmet_requirement(cls, context: Any) -> str:
        return "" if cls.mouth(context).fetch("overlay") else "Build the mouth with a scan first"

    def invoke(self, context: Any, event: Any) -> set[Any]:
        return self.ask_for_file(context, operations.OVERLAY_SUFFIX)

    def run(self, context: Any) -> None:
        operations.save_overlay(self.mouth(context), Path(bpy.path.ensure_ext(bpy.path.abspath(self.filepath), ".svg")))


class ARTIRIG_OT_save_speaker(LongSaveOperator):
    """Save anatomy, registration, attachments and modes, for this speaker's other recordings"""

    bl_idname, bl_label, needs_build, suffix = "artirig.save_speaker", "Save Speaker", True, ".artirig"
    __annotations__ = SAVE_PROPERTIES

    def saving(self, context: Any, path: Path) -> Work[None]:
        return operations.saving_speaker(self.mouth(context), path)


CLASSES = (ARTIRIG_OT_show_slices, ARTIRIG_OT_save_landmarks, ARTIRIG_OT_save_overlay, ARTIRIG_OT_save_speaker)
