"""Videos and figures."""

from pathlib import Path
from typing import Any

from bpy import props

from ..addon.mouth import operations
from ..addon.render import dispatch
from ..addon.settings import properties
from ..core.progress import Work
from .base import SAVE_PROPERTIES, LongSaveOperator

OUTPUT_KINDS = (
    (".mp4", "Video (MP4)", "With sound"),
    (".gif", "Loop (GIF)", "For slides"),
    (".webp", "Loop (WebP)", "Smaller and truer than a GIF"),
    ("frames", "Frames (PNG)", "A folder of them, with transparency"),
    (".png", "Figure (PNG)", "Chosen moments at a stated print size"),
    (".tif", "Figure (TIFF)", "Chosen moments at a stated print size"),
    (".pdf", "Figure (PDF)", "Chosen moments at a stated print size; vectors in the Diagram look"),
    (".svg", "Drawing (SVG)", "A figure in the Diagram look, and otherwise the midsagittal outlines of chosen moments"),
    (".csv", "Contours (CSV)", "Midsagittal outlines in mm"),
)


class RenderOperator(LongSaveOperator):
    """An operator that renders the current mouth, and beside it the one chosen in the sidebar, if any."""

    needs_build = True

    def saving(self, context: Any, path: Path) -> Work[None]:
        mouths, other = [self.mouth(context)], context.scene.artirig.beside
        if other and operations.mouth_of(other) != mouths[0]:
            mouths.append(operations.mouth_of(other))
        for note in (
            yield from dispatch.rendering(mouths, path, properties.scene_settings(context.scene), self.suffix)
        ):
            self.warn(note)


class ARTIRIG_OT_render_video(RenderOperator):
    """Render an MP4 with sound. Your render settings are not touched, and a render that was stopped goes on"""

    bl_idname, bl_label, suffix = "artirig.render_video", "Save Video", ".mp4"
    __annotations__ = SAVE_PROPERTIES


class ARTIRIG_OT_render(RenderOperator):
    """Save a figure of chosen moments, a loop, frames or contours"""

    bl_idname, bl_label = "artirig.render", "Save"
    __annotations__ = SAVE_PROPERTIES | {
        "kind": props.EnumProperty(items=OUTPUT_KINDS, name="Kind", options={"HIDDEN"})
    }

    @property
    def suffix(self) -> str:  # type: ignore[override]
        return "" if self.kind == "frames" else str(self.kind)


CLASSES = (ARTIRIG_OT_render_video, ARTIRIG_OT_render)
