"""The plots of the linked views, drawn over a timeline's keys and under its playhead."""

from collections.abc import Callable
from typing import Any

import bpy

from ..addon.mouth.operations import current_mouth
from ..scene.render import linked_views

RULER, SCROLLER, SCALES = 24, 16, 46  # in points: what Blender draws at the top and bottom, and our own margin
_handles: list[Any] = []
_drawn: dict[str, tuple[Any, Any]] = {}


def _draw() -> None:
    context: Any = bpy.context
    if not (mouth := linked_views.shows_plots(context) and current_mouth(context)):
        return
    from gpu_extras.presets import draw_texture_2d

    from ..addon.render import linked_plots  # here, since it needs SciPy

    region, scale, role = context.region, context.preferences.system.ui_scale, context.scene.artirig.plotted
    size = region.width, region.height - round((RULER + SCROLLER) * scale)
    start, end = (mouth.clock.seconds(region.view2d.region_to_view(x, 0)[0]) for x in (SCALES * scale, region.width))
    if min(size) > 4 * SCALES * scale:
        what = mouth.coils.as_pointer(), role, *map(mouth.fetch, ("recording", "modal"))
        rows = _kept("rows", what, lambda: linked_plots.rows(mouth, role))
        how = size, start, end, SCALES, scale
        texture = _kept("texture", (what, how), lambda: _texture(linked_plots.pixels(rows, *how)))
        draw_texture_2d(texture, (0, round(SCROLLER * scale)), *size)


def _kept(name: str, key: Any, make: Callable[[], Any]) -> Any:
    if name not in _drawn or _drawn[name][0] != key:
        _drawn[name] = key, make()
    return _drawn[name][1]


def _texture(pixels: Any) -> Any:
    import gpu

    types: Any = gpu.types
    return types.GPUTexture(
        pixels.shape[1::-1], format="RGBA8", data=types.Buffer("FLOAT", pixels.size, pixels.ravel())
    )


def _choice_of_coil(header: Any, context: Any) -> None:
    if linked_views.shows_plots(context):
        header.layout.prop(context.scene.artirig, "plotted", text="")


def register() -> None:
    editor: Any = bpy.types.SpaceDopeSheetEditor
    _handles.append(editor.draw_handler_add(_draw, (), "WINDOW", "POST_PIXEL"))
    bpy.types.DOPESHEET_HT_header.prepend(_choice_of_coil)


def unregister() -> None:
    bpy.types.DOPESHEET_HT_header.remove(_choice_of_coil)
    bpy.types.SpaceDopeSheetEditor.draw_handler_remove(_handles.pop(), "WINDOW")
    _drawn.clear()
