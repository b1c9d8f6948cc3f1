"""A workspace of our own for the linked views: a 3-D view, top, front and side under it, and a timeline for plots."""

from collections.abc import Iterator
from typing import Any

import bpy
import numpy as np
from mathutils import Euler, Vector

from ..blender import arrays
from ..mouth import stage
from ..mouth.objects import KEY, Mouth

NAME, PLOTS_SHARE, SMALL_SHARE = "Artirig Views", 0.44, 0.3
TURNS = (Euler((0, 0, np.pi)), Euler((np.pi / 2, 0, 0)), stage.SIDE_VIEW)
MIDDLE = np.array([-32.0, 0, -16])  # of tongue and coils


def is_ours(workspace: Any) -> bool:
    return workspace is not None and KEY in workspace


def shows_plots(context: Any) -> bool:
    return context.area is not None and context.area.ui_type == "TIMELINE" and is_ours(context.workspace)


def laying_out(window: Any, mouth: Mouth, frames: tuple[int, int]) -> Iterator[None]:
    """Blender must redraw after each step, since only then do areas have their new size."""
    workspaces: Any = bpy.data.workspaces
    if existing := next(filter(is_ours, workspaces), None):
        window.workspace = existing
        yield
    else:
        yield from _new(window)
    areas = window.screen.areas
    views = sorted((area for area in areas if area.type == "VIEW_3D"), key=lambda area: (-area.y, area.x))
    for area, turn in zip(views, (None, *TURNS), strict=False):
        space = area.spaces.active
        if turn:
            _show_only(window, area, [mouth.coils, mouth.parts["Tongue"]])
        stage.look_at(space, mouth.coils, from_side=bool(turn))
        if turn:
            space.region_3d.view_rotation, space.region_3d.view_distance = turn.to_quaternion(), 0.1
            space.region_3d.view_location = mouth.coils.matrix_world @ Vector(arrays.to_scene(MIDDLE).tolist())
    for area in (area for area in areas if area.type == "DOPESHEET_EDITOR"):
        _show_frames(window, area, frames)


def _new(window: Any) -> Iterator[None]:
    def run(area: Any, operator: Any, **keywords: Any) -> None:
        with bpy.context.temp_override(window=window, screen=window.screen, area=area):
            operator(**keywords)

    before = window.workspace
    with bpy.context.temp_override(window=window):
        bpy.ops.workspace.duplicate()
    while window.workspace == before:
        yield
    window.workspace.name, window.workspace[KEY] = NAME, 1
    areas = window.screen.areas
    for _ in range(len(areas) - 1):
        run(min(areas, key=lambda area: area.width * area.height), bpy.ops.screen.area_close)
        yield
    areas[0].type = "VIEW_3D"
    yield
    # Which area, counted from the bottom left, is split how.
    splits = (("VERTICAL", 1 - PLOTS_SHARE), ("HORIZONTAL", SMALL_SHARE), ("VERTICAL", 2 / 3), ("VERTICAL", 1 / 2))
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
    """Local view, which takes what is selected; so the selection is borrowed."""
    layer = window.view_layer
    selected, region = list(layer.objects.selected), _main_region(area)
    for obj in layer.objects:
        obj.select_set(obj in objects, view_layer=layer)
    with bpy.context.temp_override(window=window, screen=window.screen, area=area, region=region):
        if area.spaces.active.local_view:
            bpy.ops.view3d.localview(frame_selected=False)
        bpy.ops.view3d.localview(frame_selected=False)
    for obj in layer.objects:
        obj.select_set(obj in selected, view_layer=layer)


def _main_region(area: Any) -> Any:
    return next(region for region in area.regions if region.type == "WINDOW")


def _show_frames(window: Any, area: Any, frames: tuple[int, int]) -> None:
    region = _main_region(area)
    spare = 0.1 * (frames[1] - frames[0])  # for the scales
    left, right = (
        region.view2d.view_to_region(x, 0, clip=False)[0] for x in (frames[0] - spare, frames[1] + spare / 4)
    )
    with bpy.context.temp_override(window=window, screen=window.screen, area=area, region=region):
        bpy.ops.view2d.zoom_border(xmin=left, xmax=right, ymin=0, ymax=region.height, wait_for_input=False)
