"""Rendering one view of a posed mouth. Copies of its evaluated meshes are rendered, so a frame needs no rig."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

import bpy
import numpy as np
from mathutils import Matrix
from PIL import Image

from ...core.notices import announce
from ..blender import arrays
from ..blender.console import quiet
from ..mouth import colours, stage
from ..mouth.sampler import PartForm, Sampler
from . import looks, part_surfaces, views
from .rasteriser import FAR_METRES, NEAR_METRES, Rasteriser
from .views import Framing


class ViewRenderer:
    """Renders views of mouths in a temporary scene. `created` lists the data-blocks to remove afterwards."""

    def __init__(self, scene: Any, folder: Path, is_realistic: bool, renderer: str, samples: int) -> None:
        self._scene, self._file, self._is_realistic = scene, folder / "picture.tga", is_realistic
        self._camera: Any = bpy.data.objects.new("Camera", bpy.data.cameras.new("Camera"))
        self._styled_materials: dict[tuple[str, float], Any] = {}
        self._casts_shadows = is_realistic and renderer == "cycles"
        # Without a graphics card, Workbench's own anti-aliasing is slower than rendering four times the pixels.
        self._supersampling = 2 if renderer == "draft" else 1
        self.rasteriser = Rasteriser(scene) if renderer == "draft" and not is_realistic else None
        self.created = [self._camera, self._camera.data]
        scene.collection.objects.link(self._camera)
        stage.set_up_workbench(scene, self._camera)
        self.created += [scene.world, *looks.set_up_lighting(scene, self._camera, is_realistic, renderer, samples)]
        scene.render.use_sequencer = scene.render.use_compositing = False
        scene.render.image_settings.file_format, scene.render.image_settings.color_mode = "TARGA_RAW", "RGBA"

    def picture(self, sampler: Sampler, view: str, framing: Framing, size: tuple[int, int]) -> Any:
        """Renders the mouth at the sampler's time as an RGBA Pillow image, transparent where there is no mouth."""
        opacities, layers = zip(*views.render_layers(sampler, view, self._is_realistic), strict=True)
        is_shaded = views.VIEWS[view].looks_into_mouth and not self._casts_shadows and "Maxilla" in sampler.mouth.parts
        incisor_x = sampler.points("Maxilla")[:, 0].max() if is_shaded else None
        if not (renders := self._rasterised(sampler, layers, incisor_x, framing, size)):
            self._set_camera(framing, (size[0] * self._supersampling, size[1] * self._supersampling))
            renders = [self._render(sampler, forms, incisor_x) for forms in layers]
        # Blending opaque renders shows one clean layer, whereas transparent materials would pile up.
        image = renders[0]
        for opacity, render in zip(opacities[1:], renders[1:], strict=True):
            image = Image.blend(image, render, opacity)
        return image.convert("RGBA")

    def _rasterised(
        self,
        sampler: Sampler,
        layers: Sequence[dict[str, PartForm]],
        incisor_x: float | None,
        framing: Framing,
        size: tuple[int, int],
    ) -> list[Any]:
        """Returns no pictures where Workbench is needed: for a user's own texture, or if the driver refuses."""
        if not self.rasteriser:
            return []
        numbers, added = {name: number for number, name in enumerate(layers[-1])}, []
        for below, forms in zip([{}, *layers], layers, strict=False):
            new = {name: form for name, form in forms.items() if below.get(name) != form}
            added.append({numbers[name]: part_surfaces.read(sampler, name, new[name], incisor_x) for name in new})
        if any(None in surfaces.values() for surfaces in added):
            return []
        try:
            return self.rasteriser.draw(cast(Any, added), framing, size)
        except RuntimeError as error:
            announce(f"Quick drawing failed ({error.__cause__ or error}), so Workbench draws instead, which is slower.")
            self.rasteriser = None
            return []

    def _render(self, sampler: Sampler, forms: dict[str, PartForm], incisor_x: float | None) -> Any:
        """Given the front of the incisors in head-frame mm, it darkens the inside of the mouth behind that."""
        created: list[Any] = []
        try:
            for name, form in forms.items():
                obj, matrix = sampler.evaluated(name, form)
                data: Any = bpy.data.meshes.new_from_object(obj)
                copy: Any = bpy.data.objects.new(name, data)
                created += [copy, data]
                copy.matrix_world = matrix
                sources = [colours.material(form.colour_map) if form.colour_map else m for m in data.materials]
                for slot, source in enumerate(sources):
                    data.materials[slot] = source and self._material(source)
                if incisor_x is not None and sources and not form.colour_map:
                    self._darken_with_depth(data, sources, matrix, incisor_x)
                self._scene.collection.objects.link(copy)
            render_still(self._scene, self._file)
        finally:
            bpy.data.batch_remove(created)
        with Image.open(self._file) as image:
            return image.convert("RGBa").reduce(self._supersampling)

    def _set_camera(self, framing: Framing, size: tuple[int, int]) -> None:
        camera, render = self._camera.data, self._scene.render
        self._camera.matrix_world = Matrix(framing.matrix.tolist())
        camera.type, camera.sensor_fit = "PERSP" if framing.focal else "ORTHO", "HORIZONTAL"
        camera.ortho_scale, camera.lens = framing.extent[0], (framing.focal or 1) * camera.sensor_width
        camera.clip_start, camera.clip_end = NEAR_METRES, FAR_METRES
        render.resolution_x, render.resolution_y = size

    def _darken_with_depth(self, data: Any, sources: list[Any], matrix: Any, incisor_x: float) -> None:
        """Gives each face inside the mouth a darker copy of its material, which works in every look and renderer."""
        slots = part_surfaces.material_slots(data)
        brightness = part_surfaces.face_brightness(data, sources, matrix, incisor_x)
        shades, new_slots = np.unique(slots + brightness * 1j, return_inverse=True)
        for shade in shades.tolist():
            source = sources[int(shade.real)]
            data.materials.append(source and self._material(source, shade.imag))
        arrays.put(data.polygons, "material_index", len(sources) + new_slots)

    def _material(self, source: Any, brightness: float = 1) -> Any:
        if (key := (source.name_full, brightness)) not in self._styled_materials:
            self._styled_materials[key] = looks.styled_material(source, self._is_realistic, brightness)
            self.created.append(self._styled_materials[key])
        return self._styled_materials[key]


@contextmanager
def open_renderer(is_realistic: bool, renderer: str, samples: int) -> Iterator[ViewRenderer]:
    """Yields a `ViewRenderer`, and afterwards removes its scene and everything that it created."""
    scene, created = bpy.data.scenes.new("Artirig render"), []
    try:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            view_renderer = ViewRenderer(scene, Path(folder), is_realistic, renderer, samples)
            created = view_renderer.created
            try:
                yield view_renderer
            finally:
                if view_renderer.rasteriser:
                    view_renderer.rasteriser.close()
    finally:
        bpy.data.batch_remove([scene, *created])


def render_still(scene: Any, path: Path) -> None:
    """Renders the scene's current frame to a file."""
    with quiet(), bpy.context.temp_override(scene=scene, view_layer=scene.view_layers[0]):
        bpy.ops.render.render()
        images: Any = bpy.data.images
        next(image for image in images if image.type == "RENDER_RESULT").save_render(str(path), scene=scene)
