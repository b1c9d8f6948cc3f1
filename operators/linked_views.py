"""The linked views: laying them out, and a click in their plots."""

from typing import Any

import bpy

from ..core.progress import Work
from ..scene.mouth import coils, cutaway
from ..scene.render import linked_views
from .base import BaseOperator, LongOperator

PAUSE_S = 0.05  # lets Blender redraw between the steps of laying out the workspace
_keymap_items: list[tuple[Any, Any]] = []


class ARTIRIG_OT_linked_views(LongOperator):
    """Open a workspace with the mouth from four sides, and plots that follow the playhead. Yours stay as they are"""

    bl_idname, bl_label, needs_build = "artirig.linked_views", "Linked Views", True

    @classmethod
    def unmet_requirement(cls, context: Any) -> str:
        is_hidden = bpy.app.background or context.screen.show_fullscreen
        return "This needs a window whose area is not maximised" if is_hidden else ""

    def execute(self, context: Any) -> set[Any]:
        return self.start_modal(context)

    def working(self, context: Any) -> Work[None]:
        from ..addon.render import linked_plots  # here, since it needs SciPy

        mouth, window = self.mouth(context), context.window
        yield from linked_plots.solving(mouth)
        cutaway.show(mouth, False)  # From the top and the front, half a tongue would mislead.
        frames = mouth.clock.start, coils.last_frame(mouth) + 1
        # A change of workspace ends every running operator, so a timer takes over.
        layout = (PAUSE_S for _ in linked_views.laying_out(window, mouth, frames))
        bpy.app.timers.register(lambda: next(layout, None), first_interval=PAUSE_S)


class ARTIRIG_OT_plot_click(BaseOperator):
    """Move the playhead to here"""

    bl_idname, bl_label, bl_options = "artirig.plot_click", "Move Playhead", {"INTERNAL"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return linked_views.shows_plots(context)

    def invoke(self, context: Any, event: Any) -> set[Any]:
        bpy.ops.anim.change_frame("INVOKE_DEFAULT")  # Blender's own, so that dragging scrubs the sound
        return {"FINISHED"}


def register() -> None:
    manager: Any = bpy.context.window_manager
    if keyconfig := manager and manager.keyconfigs.addon:
        keymap = keyconfig.keymaps.new(name="Dopesheet", space_type="DOPESHEET_EDITOR")
        _keymap_items.append((keymap, keymap.keymap_items.new(ARTIRIG_OT_plot_click.bl_idname, "LEFTMOUSE", "PRESS")))


def unregister() -> None:
    for keymap, item in _keymap_items:
        keymap.keymap_items.remove(item)
    _keymap_items.clear()


CLASSES = (ARTIRIG_OT_linked_views, ARTIRIG_OT_plot_click)
