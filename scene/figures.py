"""A flat drawing as a PNG. Blender draws it, in a scene of its own, since it has the fonts."""

from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ..core.figure import Band, Figure, Line, Text
from ..core.mesh import quads
from ..core.orientation import unit
from ..core.recording import Array
from . import materials, stage, video

SCALE = 2
ALIGNMENTS = {"start": "LEFT", "middle": "CENTER", "end": "RIGHT"}
EM = 1.15  # Blender sizes text by more than its em


def write_png(figure: Figure, path: Path) -> None:
    data: Any = bpy.data
    scene, camera = data.scenes.new("Artirig figure"), data.objects.new("Camera", data.cameras.new("Camera"))
    made = [scene, camera, camera.data]
    try:
        for depth, mark in enumerate(figure.marks):
            obj = _text(mark) if isinstance(mark, Text) else _strip(mark)
            made += [obj, obj.data]
            obj.location.z = 100 * depth / len(figure.marks)
            scene.collection.objects.link(obj)
        scene.collection.objects.link(camera)
        camera.location = figure.width / 2, -figure.height / 2, 110
        camera.data.type, camera.data.ortho_scale, camera.data.clip_end = "ORTHO", max(figure.width, figure.height), 120
        stage.set_look(scene, camera)
        made.append(scene.world)
        scene.render.resolution_x, scene.render.resolution_y = SCALE * figure.width, SCALE * figure.height
        scene.display.render_aa, scene.display.shading.light, scene.display.shading.color_type = "8", "FLAT", "OBJECT"
        scene.render.image_settings.color_mode = "RGB"
        video.render_still(scene, path)
    finally:
        data.batch_remove(made)


def _strip(mark: Line | Band) -> Any:
    sides: list[Array] = [mark.upper, mark.lower] if isinstance(mark, Band) else _sides(mark)
    grid = np.array(sides) * (1, -1)
    mesh: Any = bpy.data.meshes.new("Mark")
    mesh.from_pydata(
        np.pad(grid.reshape(-1, 2), ((0, 0), (0, 1))).tolist(),
        [],
        quads(np.arange(grid.size // 2).reshape(2, -1)).tolist(),
    )
    obj: Any = bpy.data.objects.new("Mark", mesh)
    obj.color = (*materials.linear(mark.colour), mark.opacity)
    return obj


def _sides(line: Line) -> list[Array]:
    """Each segment keeps its own width, so that sharp turns do not thin the line."""
    ends = np.repeat(line.points, 2, 0)[1:-1]
    aside = np.repeat(unit(np.diff(line.points, axis=0)), 2, 0)[:, ::-1] * (1, -1) * line.width / 2
    return [ends + aside, ends - aside]


def _text(mark: Text) -> Any:
    curve: Any = bpy.data.curves.new("Text", "FONT")
    curve.body, curve.size, curve.align_x = (
        mark.words.replace("\n", " "),
        mark.size * EM,
        ALIGNMENTS[mark.anchor],
    )
    obj: Any = bpy.data.objects.new("Text", curve)
    obj.location, obj.color = (mark.x, -mark.y, 0), (0, 0, 0, 1)
    obj.rotation_euler.z = 0 if mark.is_upright else np.pi / 2
    return obj
