"""The workspace of the linked views: a 3-D view, top, front and side views under it, and a timeline for plots."""

from collections.abc import Iterator
from typing import Any

import bpy
import numpy as np
from mathutils import Euler, Vector

from ..blender import arrays
from ..blender.collections import objects_in
from ..mouth import stage
from ..mouth.objects import KEY, Mouth
from ..viewport.window import region_of, show_frames

WORKSPACE_NAME = "Artirig Views"
PLOTS_FRACTION = 0.44  # of the window's width
SMALL_VIEWS_FRACTION = 0.3  # of the window's height
SMALL_VIEW_ROTATIONS = (Euler((0, 0, np.pi)), Euler((np.pi / 2, 0, 0)), stage.SIDE_VIEW)  # top, front, side
VIEW_CENTRE_MM = np.array([-32.0, 0, -16])  # of the tongue and its coils, in the head frame


def is_linked_workspace(workspace: Any) -> bool:
    return workspace is not None and KEY in workspace


def shows_plots(context: Any) -> bool:
    """Returns whether the context's area is the timeline in which the plots are drawn."""
    return context.area is not None and context.area.ui_type == "TIMELINE" and is_linked_workspace(context.workspace)


def laying_out(window: Any, mouth: Mouth, frames: tuple[int, int]) -> Iterator[None]:
    """Opens the workspace, or creates it, and frames the mouth and `frames` in it.

    The caller must let Blender redraw at each yield, since only then do areas have their new size.
    """
    workspaces: Any = bpy.data.workspaces
    if existing := next(filter(is_linked_workspace, workspaces), None):
        window.workspace = existing
        yield
    else:
        yield from _creating_workspace(window)
    areas = window.screen.areas
    views = sorted((area for area in areas if area.type == "VIEW_3D"), key=lambda area: (-area.y, area.x))
    for area, rotation in zip(views, (None, *SMALL_VIEW_ROTATIONS), strict=False):
        space = area.spaces.active
        if rotation:
            _show_only(window, area, [mouth.coils, mouth.parts["Tongue"]])
        stage.look_at(space, mouth.coils, from_side=bool(rotation))
        if rotation:
            space.region_3d.view_rotation, space.region_3d.view_distance = rotation.to_quaternion(), 0.1
            space.region_3d.view_location = mouth.coils.matrix_world @ Vector(arrays.to_scene(VIEW_CENTRE_MM).tolist())
    for area in (area for area in areas if area.type == "DOPESHEET_EDITOR"):
        show_frames(window, area, frames)


def _creating_workspace(window: Any) -> Iterator[None]:
    """Duplicates the current workspace and divides it into the linked views. It yields whenever Blender must redraw."""

    def run(area: Any, operator: Any, **keywords: Any) -> None:
        with bpy.context.temp_override(window=window, screen=window.screen, area=area):
            operator(**keywords)

    previous = window.workspace
    with bpy.context.temp_override(window=window):
        bpy.ops.workspace.duplicate()
    while window.workspace == previous:
        yield
    window.workspace.name, window.workspace[KEY] = WORKSPACE_NAME, 1
    areas = window.screen.areas
    for _ in range(len(areas) - 1):
        run(min(areas, key=lambda area: area.width * area.height), bpy.ops.screen.area_close)
        yield
    areas[0].type = "VIEW_3D"
    yield
    # Each split divides the area at the bottom left.
    splits = (
        ("VERTICAL", 1 - PLOTS_FRACTION),
        ("HORIZONTAL", SMALL_VIEWS_FRACTION),
        ("VERTICAL", 2 / 3),
        ("VERTICAL", 1 / 2),
    )
    for direction, factor in splits:
        run(
            min(areas, key=lambda area: (area.x, area.y)), bpy.ops.screen.area_split, direction=direction, factor=factor
        )
        yield
    plots = max(areas, key=lambda area: area.x)
    plots.ui_type = "TIMELINE"
    yield
    plots.spaces.active.show_markers = False
    plots.spaces.active.show_region_channels = plots.spaces.active.show_region_ui = False
    main = max((area for area in areas if area != plots), key=lambda area: area.height)
    for area in (area for area in areas if area != plots):
        space = area.spaces.active
        space.shading.type, space.shading.color_type, space.show_region_toolbar = "SOLID", "TEXTURE", False
        space.show_region_header = space.show_gizmo = area == main
        space.show_region_ui = False
        space.overlay.show_extras = space.overlay.show_relationship_lines = space.overlay.show_cursor = False
        space.overlay.show_text, space.overlay.grid_scale = False, 0.01
        yield


def _show_only(window: Any, area: Any, objects: list[Any]) -> None:
    """Shows only `objects` in a 3-D view. Local view takes what is selected, so the selection is changed briefly."""
    layer = window.view_layer
    selected, region = list(layer.objects.selected), region_of(area, "WINDOW")
    for obj in objects_in(layer):
        obj.select_set(obj in objects, view_layer=layer)
    with bpy.context.temp_override(window=window, screen=window.screen, area=area, region=region):
        if area.spaces.active.local_view:
            bpy.ops.view3d.localview(frame_selected=False)
        bpy.ops.view3d.localview(frame_selected=False)
    for obj in objects_in(layer):
        obj.select_set(obj in selected, view_layer=layer)
