"""The plots of the linked views, drawn over a timeline's keys and under its playhead."""

from collections.abc import Callable
from typing import Any

import bpy

from ..addon.mouth.operations import current_mouth
from ..scene.render import linked_views

RULER_POINTS = 24  # the frame numbers that Blender draws at the top
SCROLL_BAR_POINTS = 16  # its scroll bar at the bottom
MARGIN_POINTS = 46  # the left margin, for the plots' axis labels
_draw_handlers: list[Any] = []
_cache: dict[str, tuple[Any, Any]] = {}


def _draw_plots() -> None:
    """Draws the plots as one texture, which is made again only when the data or the view changes."""
    context: Any = bpy.context
    if not (mouth := linked_views.shows_plots(context) and current_mouth(context)):
        return
    from gpu_extras.presets import draw_texture_2d

    from ..addon.render import linked_plots  # here, since it needs SciPy

    region, scale, role = context.region, context.preferences.system.ui_scale, context.scene.artirig.plotted
    size = region.width, region.height - round((RULER_POINTS + SCROLL_BAR_POINTS) * scale)
    start, end = (
        mouth.clock.seconds(region.view2d.region_to_view(x, 0)[0]) for x in (MARGIN_POINTS * scale, region.width)
    )
    if min(size) > 4 * MARGIN_POINTS * scale:
        content = mouth.coils.as_pointer(), role, *map(mouth.fetch, ("recording", "modal"))
        rows = _cached("rows", content, lambda: linked_plots.plot_rows(mouth, role))
        viewport = size, start, end, MARGIN_POINTS, scale
        texture = _cached("texture", (content, viewport), lambda: _texture(linked_plots.rasterise(rows, *viewport)))
        draw_texture_2d(texture, (0, round(SCROLL_BAR_POINTS * scale)), *size)


def _cached(name: str, key: Any, make: Callable[[], Any]) -> Any:
    """Returns the value cached under `name`, and calls `make` for a new one if `key` has changed."""
    if name not in _cache or _cache[name][0] != key:
        _cache[name] = key, make()
    return _cache[name][1]


def _texture(pixels: Any) -> Any:
    import gpu

    types: Any = gpu.types
    return types.GPUTexture(
        pixels.shape[1::-1], format="RGBA8", data=types.Buffer("FLOAT", pixels.size, pixels.ravel())
    )


def _draw_coil_menu(header: Any, context: Any) -> None:
    if linked_views.shows_plots(context):
        header.layout.prop(context.scene.artirig, "plotted", text="")


def register() -> None:
    editor: Any = bpy.types.SpaceDopeSheetEditor
    _draw_handlers.append(editor.draw_handler_add(_draw_plots, (), "WINDOW", "POST_PIXEL"))
    bpy.types.DOPESHEET_HT_header.prepend(_draw_coil_menu)


def unregister() -> None:
    bpy.types.DOPESHEET_HT_header.remove(_draw_coil_menu)
    bpy.types.SpaceDopeSheetEditor.draw_handler_remove(_draw_handlers.pop(), "WINDOW")
    _cache.clear()
