"""The speaker's own anatomy: MRI slices and their landmarks, pairs of points, the overlay, and the speaker file."""

from copy import copy
from pathlib import Path
from typing import Any

import bpy
from bpy_extras import view3d_utils

from ..addon.mouth import operations
from ..addon.settings import properties
from ..core.errors import ArtirigError
from ..core.progress import Work
from ..scene.mouth import mri_slices, stage
from .base import NAVIGATION_EVENTS, SAVE_PROPERTIES, BaseOperator, LongSaveOperator, MouthOperator

VIEW_PROPERTIES = ("view_location", "view_rotation", "view_distance", "view_perspective")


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


class ARTIRIG_OT_pick_point_pairs(BaseOperator):
    """Click three or more places on both the palate and the maxilla, to guide their registration in the next build"""

    bl_idname, bl_label, bl_options = "artirig.pick_point_pairs", "Pick Point Pairs", {"UNDO"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        settings = context.scene.artirig
        has_palate = settings.palate or settings.palate_object or settings.mri
        if not has_palate or not (settings.maxilla or settings.maxilla_object):
            cls.poll_message_set("Choose a maxilla, and a palate or an MRI volume, first")
            return False
        cls.poll_message_set("Points are picked in a 3-D view")
        return bool(context.area and context.area.type == "VIEW_3D")

    def run(self, context: Any) -> None:
        raise ArtirigError(self.bl_label, "it needs the mouse", "In a script, set point_pairs instead")

    def invoke(self, context: Any, event: Any) -> set[Any]:
        from ..addon.mouth.point_pairs import Picking

        try:
            self._picking = Picking(context.scene, properties.scene_settings(context.scene))
        except ArtirigError as error:
            return self.report_error(error)
        view = context.space_data.region_3d
        self._view_before = {name: copy(getattr(view, name)) for name in VIEW_PROPERTIES}
        self._picking.shown.frame_in(view)
        context.area.header_text_set(self._picking.prompt)
        context.window.cursor_modal_set("CROSSHAIR")
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Any, event: Any) -> set[Any]:
        if event.type in NAVIGATION_EVENTS:
            return {"PASS_THROUGH"}
        key = event.type if event.value == "PRESS" else ""
        if key == "LEFTMOUSE":
            region = next(region for region in context.area.regions if region.type == "WINDOW")
            place: Any = region, context.space_data.region_3d, (event.mouse_x - region.x, event.mouse_y - region.y)
            self._picking.click(
                view3d_utils.region_2d_to_origin_3d(*place), view3d_utils.region_2d_to_vector_3d(*place)
            )
        elif key == "BACK_SPACE":
            self._picking.take_back()
        elif key in ("ESC", "RIGHTMOUSE"):
            self.cancel(context)
            return {"CANCELLED"}
        elif key in ("RET", "NUMPAD_ENTER"):
            try:
                context.scene.artirig.point_pairs = self._picking.as_setting()
            except ArtirigError as error:  # The points stay, to be mended.
                self.warn(str(error))
            else:
                self.cancel(context)
                self.report({"INFO"}, "Build the mouth to use the pairs")
                return {"FINISHED"}
        context.area.header_text_set(self._picking.prompt)
        return {"RUNNING_MODAL"}

    def cancel(self, context: Any) -> None:
        self._picking.shown.remove()
        context.window.cursor_modal_restore()
        if context.area:
            context.area.header_text_set(None)
            for name, value in self._view_before.items():
                setattr(context.space_data.region_3d, name, value)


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


CLASSES = (
    ARTIRIG_OT_show_slices,
    ARTIRIG_OT_save_landmarks,
    ARTIRIG_OT_pick_point_pairs,
    ARTIRIG_OT_save_overlay,
    ARTIRIG_OT_save_speaker,
)
