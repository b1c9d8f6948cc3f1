"""Framing mouths in the 3-D view, opening its sidebar, zooming its timeline, and starting playback."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import bpy
import numpy as np

from ..mouth import stage
from ..mouth.objects import Mouth

SIDEBAR_TAB = "Artirig"
FRAMED_METRES = (0.18, 0.14)  # the width and height that one mouth needs
VIEW_SENSOR_MM = 72  # Blender's 3-D views relate their lens to this width.
SIDEBAR_PIXELS = 280  # as it first opens
REDRAW_S, MAX_REDRAWS = 0.1, 30


def main_view(context: Any) -> Any:
    """Returns the 3-D view in which the user works, or else the window's largest, or None without a window."""
    if bpy.app.background or not context.window:
        return None
    views = [area for area in context.window.screen.areas if area.type == "VIEW_3D"]
    return context.area if context.area in views else max(views, key=lambda a: a.width * a.height, default=None)


def region_of(area: Any, kind: str) -> Any:
    return next(region for region in area.regions if region.type == kind)


def frame(area: Any, mouths: Sequence[Mouth]) -> None:
    """Shows the mouths from the side, evenly lit, in the part of the view that the sidebar leaves free."""
    space, size = area.spaces.active, region_of(area, "WINDOW")
    if space.local_view:
        with bpy.context.temp_override(area=area, region=size):
            bpy.ops.view3d.localview(frame_selected=False)
    centres = []
    for mouth in mouths:
        stage.look_at(space, mouth.coils, from_side=True)
        centres.append(space.region_3d.view_location.copy())
    preferences: Any = bpy.context.preferences
    covered = max(region_of(area, "UI").width, SIDEBAR_PIXELS * preferences.system.ui_scale)
    covered *= space.show_region_ui and preferences.system.use_region_overlap
    width = FRAMED_METRES[0] + np.ptp(centres, axis=0)[1]
    metres_per_pixel = max(width / max(size.width - covered, size.width / 2), FRAMED_METRES[1] / size.height)
    view = space.region_3d
    view.view_location = np.mean(centres, 0) + (0, covered / 2 * metres_per_pixel, 0)
    view.view_distance = metres_per_pixel * max(size.width, size.height) * space.lens / VIEW_SENSOR_MM
    shading = space.shading
    shading.type, shading.light, shading.color_type = "SOLID", "STUDIO", "TEXTURE"
    shading.studio_light = stage.STUDIO_LIGHT


def open_sidebar(area: Any) -> None:
    """Opens the sidebar at Artirig's tab, which Blender knows only once the sidebar has been drawn."""
    area.spaces.active.show_region_ui = True
    address, attempts = area.as_pointer(), iter(range(MAX_REDRAWS))  # The area may be gone by then.

    def choose_tab() -> float | None:
        windows: Any = bpy.context.window_manager.windows  # type: ignore[union-attr]
        for each in (each for window in windows for each in window.screen.areas if each.as_pointer() == address):
            each.tag_redraw()
            with suppress(AttributeError, TypeError):
                region_of(each, "UI").active_panel_category = SIDEBAR_TAB
                return None
        return None if next(attempts, None) is None else REDRAW_S

    bpy.app.timers.register(choose_tab, first_interval=REDRAW_S)


def show_frames(window: Any, area: Any, frames: tuple[int, int]) -> None:
    """Zooms a timeline to a range of frames."""
    region = region_of(area, "WINDOW")
    margin = 0.1 * (frames[1] - frames[0])  # leaves room for the axis labels of the linked views
    left, right = (
        region.view2d.view_to_region(x, 0, clip=False)[0] for x in (frames[0] - margin, frames[1] + margin / 4)
    )
    with bpy.context.temp_override(window=window, screen=window.screen, area=area, region=region):
        bpy.ops.view2d.zoom_border(xmin=left, xmax=right, ymin=0, ymax=region.height, wait_for_input=False)


def set_playing(context: Any, is_playing: bool) -> None:
    if not bpy.app.background and context.screen and context.screen.is_animation_playing != is_playing:
        bpy.ops.screen.animation_play()
