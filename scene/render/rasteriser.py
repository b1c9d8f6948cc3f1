"""Draws the draft of the illustration look through Blender's `gpu` module.

Workbench gives the same picture, but without a graphics card its many full-screen passes take five times as long.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import bpy
import gpu
import numpy as np
from mathutils import Matrix
from PIL import Image

from ...core.colour import to_srgb
from ...core.recording import Array
from ..blender.console import quiet
from ..mouth import materials
from ..mouth.stage import STUDIO_LIGHT
from . import shaders
from .views import Framing

SUPERSAMPLING = 2  # as the resolving shader has it
NEAR_METRES, FAR_METRES = 0.01, 2


@dataclass(frozen=True, eq=False)
class Surface:
    """A part's triangles, as (corners, 3) `positions` and `normals` in the space of Coils, and linear `colours`.

    With a `ramp` of (n, 4) linear colours, each corner's red is its place along that, from 0 to 1.
    """

    positions: Array
    normals: Array
    colours: Array
    ramp: Array | None = None


class _ContextEngine(bpy.types.RenderEngine):
    """Without a window, only a render engine is given a context to draw in."""

    bl_idname, bl_label, bl_use_gpu_context = "ARTIRIG_RASTERISER", "Artirig", True
    jobs: list[Callable[[], None]] = []  # noqa: RUF012

    def render(self, depsgraph: Any) -> None:  # type: ignore[override]
        self.jobs.pop()()


class Rasteriser:
    """Draws with the help of an empty `scene`, until it is closed."""

    def __init__(self, scene: Any) -> None:
        self._scene, self._shaders, self._targets = scene, dict[str, Any](), dict[tuple[int, int], Any]()

    def draw(self, layers: Sequence[dict[int, Surface]], framing: Framing, size: tuple[int, int]) -> list[Any]:
        """Returns a premultiplied picture for each layer, with those before it. Surfaces are by their objects' numbers.

        Raises RuntimeError if this Blender or its driver cannot do it.
        """
        pictures: list[Any] = []
        self._in_context(lambda: pictures.extend(self._drawing(layers, framing, size)))
        return pictures

    def close(self) -> None:
        def free() -> None:
            for target in (target for pair in self._targets.values() for target in pair):
                target.free()
            self._shaders.clear()

        if self._shaders:
            self._in_context(free)

    def _in_context(self, job: Callable[[], None]) -> None:
        outcome: list[Exception | None] = []

        def guarded() -> None:
            try:
                outcome.append(job())  # type: ignore[func-returns-value]
            except Exception as error:  # Blender would print it and go on.
                outcome.append(error)

        render, _ContextEngine.jobs = self._scene.render, [guarded]
        earlier = render.engine
        bpy.utils.register_class(_ContextEngine)
        try:
            render.engine, render.resolution_x, render.resolution_y = _ContextEngine.bl_idname, 4, 4
            with quiet(), bpy.context.temp_override(scene=self._scene, view_layer=self._scene.view_layers[0]):
                bpy.ops.render.render()
        finally:
            render.engine = earlier
            bpy.utils.unregister_class(_ContextEngine)
        if outcome != [None]:
            raise RuntimeError("the rasteriser could not draw") from next(iter(outcome), None)

    def _drawing(self, layers: Sequence[dict[int, Surface]], framing: Framing, size: tuple[int, int]) -> Any:
        types: Any = gpu.types
        if not self._shaders:
            self._shaders = {"plain": shaders.surface(False), "painted": shaders.surface(True)}
            self._shaders["resolve"] = shaders.resolve()
        if size not in self._targets:
            self._targets[size] = [types.GPUOffScreen(size[0] * n, size[1] * n) for n in (SUPERSAMPLING, 1)]
        (samples, picture), state = self._targets[size], gpu.state
        uniforms = {"projection": _projection(framing), **_studio_lights(framing)}
        state.blend_set("NONE")
        for count, surfaces in enumerate(layers):
            with samples.bind():
                state.depth_test_set("LESS_EQUAL")
                state.depth_mask_set(True)
                if not count:
                    state.active_framebuffer_get().clear(color=(0, 0, 0, 0), depth=1)
                for number, surface in surfaces.items():
                    self._draw_surface(surface, uniforms | {"number": (number + 1) / 255})
                state.depth_test_set("NONE")
            with picture.bind():
                shader = self._shaders["resolve"]
                shader.bind()
                shader.uniform_sampler("samples", samples.texture_color)
                shader.uniform_float("ink", to_srgb(np.array(materials.linear_rgb(materials.SURFACES["ink"][0]))))
                _draw_triangles(shader, position=np.array([(-1, -1), (3, -1), (-1, 3)]))
                pixels = np.empty(size[0] * size[1] * 4, np.uint8)
                state.active_framebuffer_get().read_color(
                    0, 0, *size, 4, 0, "UBYTE", data=types.Buffer("UBYTE", pixels.size, pixels)
                )
            yield Image.frombuffer("RGBa", size, pixels, "raw", "RGBa", 0, -1)

    def _draw_surface(self, surface: Surface, uniforms: dict[str, Any]) -> None:
        types: Any = gpu.types
        shader = self._shaders["plain" if surface.ramp is None else "painted"]
        shader.bind()
        for name, value in uniforms.items():
            shader.uniform_float(name, value)
        if surface.ramp is not None:
            colours = types.Buffer("FLOAT", surface.ramp.size, surface.ramp.astype(np.float32).ravel())
            ramp = types.GPUTexture((len(surface.ramp), 1), format="RGBA16F", data=colours)
            shader.uniform_sampler("ramp", ramp)
        _draw_triangles(shader, position=surface.positions, normal=surface.normals, colour=surface.colours)


def _draw_triangles(shader: Any, **attributes: Array) -> None:
    types: Any = gpu.types
    layout = types.GPUVertFormat()
    for name, values in attributes.items():
        layout.attr_add(id=name, comp_type="F32", len=values.shape[1], fetch_mode="FLOAT")
    if count := len(attributes["position"]):
        vertices = types.GPUVertBuf(layout, count)
        for name, values in attributes.items():
            vertices.attr_fill(name, np.ascontiguousarray(values, np.float32))
        types.GPUBatch(type="TRIS", buf=vertices).draw(shader)


def _projection(framing: Framing) -> Matrix:
    """Returns the matrix from the space of Coils to OpenGL's clip coordinates."""
    (width, height), near, far = framing.extent, NEAR_METRES, FAR_METRES
    if framing.focal:
        lens = np.diag([2 * framing.focal, 2 * framing.focal * width / height, (far + near) / (near - far), 0])
        lens[2, 3], lens[3, 2] = 2 * far * near / (near - far), -1
    else:
        lens = np.diag([2 / width, 2 / height, 2 / (near - far), 1])
        lens[2, 3] = (far + near) / (near - far)
    return Matrix((lens @ np.linalg.inv(framing.matrix)).tolist())


def _studio_lights(framing: Framing) -> dict[str, Matrix]:
    """Returns the four lights of Workbench's studio, which turn with the camera, as the shader takes them."""
    preferences: Any = bpy.context.preferences
    lights = preferences.studio_lights[STUDIO_LIGHT].solid_lights
    directions, wraps = np.array([light.direction for light in lights]), np.array([light.smooth for light in lights])
    colours = np.array([light.use * np.array(light.diffuse_color) for light in lights])
    # A surface that faces the camera keeps its own colour.
    colours /= ((directions[:, 2] + wraps) / (1 + wraps) ** 2).clip(0, 1) @ colours
    return {
        "directions": Matrix(np.vstack([framing.matrix[:3, :3] @ directions.T, wraps]).tolist()),
        "colours": Matrix(np.vstack([colours.T, np.zeros(4)]).tolist()),
    }
