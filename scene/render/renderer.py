"""Rendering one view of a posed mouth. Plain copies of its meshes stand in for it, so a frame needs no rig."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import bpy
from mathutils import Matrix
from PIL import Image

from ..blender.console import quiet
from ..mouth import colours, stage
from ..mouth.sampler import Form, Sampler
from . import looks, views
from .views import Aim


class Studio:
    def __init__(self, scene: Any, folder: Path, is_real: bool, renderer: str, samples: int) -> None:
        self._scene, self._file, self._is_real = scene, folder / "picture.tga", is_real
        self._camera: Any = bpy.data.objects.new("Camera", bpy.data.cameras.new("Camera"))
        self._dressed: dict[str, Any] = {}
        # Without a graphics card, Workbench's own smoothing costs more than four times the pixels.
        self._finer = 2 if renderer == "draft" else 1
        self.made = [self._camera, self._camera.data]
        scene.collection.objects.link(self._camera)
        stage.set_look(scene, self._camera)
        self.made += [scene.world, *looks.light(scene, self._camera, is_real, renderer, samples)]
        scene.render.use_sequencer = scene.render.use_compositing = False
        scene.render.image_settings.file_format, scene.render.image_settings.color_mode = "TARGA_RAW", "RGBA"

    def picture(self, sampler: Sampler, view: str, aim: Aim, size: tuple[int, int]) -> Any:
        """A Pillow image, clear where there is no mouth."""
        self._point(aim, (size[0] * self._finer, size[1] * self._finer))
        # Blending solid pictures shows one clean layer, where see-through materials would pile up.
        (_, bare), *veiled = views.shown(sampler, view, self._is_real)
        image = self._render(sampler, bare)
        for opacity, forms in veiled:
            image = Image.blend(image, self._render(sampler, forms), opacity)
        return image.convert("RGBA")

    def _render(self, sampler: Sampler, forms: dict[str, Form]) -> Any:
        made: list[Any] = []
        try:
            for name, form in forms.items():
                obj, matrix = sampler.evaluated(name, form)
                data: Any = bpy.data.meshes.new_from_object(obj)
                double: Any = bpy.data.objects.new(name, data)
                made += [double, data]
                double.matrix_world = matrix
                for number, source in enumerate(data.materials):
                    source = colours.material(form.painted) if form.painted else source
                    data.materials[number] = source and self._material(source)
                self._scene.collection.objects.link(double)
            render_still(self._scene, self._file)
        finally:
            bpy.data.batch_remove(made)
        with Image.open(self._file) as image:
            return image.convert("RGBa").reduce(self._finer)

    def _point(self, aim: Aim, size: tuple[int, int]) -> None:
        camera, render = self._camera.data, self._scene.render
        self._camera.matrix_world = Matrix(aim.matrix.tolist())
        camera.type, camera.sensor_fit = "PERSP" if aim.focal else "ORTHO", "HORIZONTAL"
        camera.ortho_scale, camera.lens = aim.extent[0], (aim.focal or 1) * camera.sensor_width
        camera.clip_start, camera.clip_end = 0.01, 2
        render.resolution_x, render.resolution_y = size

    def _material(self, source: Any) -> Any:
        if source.name_full not in self._dressed:
            self._dressed[source.name_full] = looks.dressed(source, self._is_real)
            self.made.append(self._dressed[source.name_full])
        return self._dressed[source.name_full]


@contextmanager
def shooting(is_real: bool, renderer: str, samples: int) -> Iterator[Studio]:
    scene, made = bpy.data.scenes.new("Artirig render"), []
    try:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            studio = Studio(scene, Path(folder), is_real, renderer, samples)
            made = studio.made
            yield studio
    finally:
        bpy.data.batch_remove([scene, *made])


def render_still(scene: Any, path: Path) -> None:
    with quiet(), bpy.context.temp_override(scene=scene, view_layer=scene.view_layers[0]):
        bpy.ops.render.render()
        images: Any = bpy.data.images
        next(image for image in images if image.type == "RENDER_RESULT").save_render(str(path), scene=scene)
