"""Rendering in scenes of our own, so that the user's settings stay as they are."""

import shutil
import tempfile
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import bpy

from . import coils, stage, timeline, versions
from .mouth import Mouth
from .quiet import quiet


@contextmanager
def _scratch_scene(mouth: Mouth) -> Iterator[Any]:
    scene: Any = bpy.data.scenes.new("Artirig render")
    try:
        stage.set_frame_rate(scene, mouth.clock.fps)
        stage.set_look(scene, mouth.parts["Camera"])
        scene.frame_start, scene.frame_end = mouth.clock.start, mouth.clock.last_frame(coils.duration(mouth))
        yield scene
    finally:
        sounds = [strip.sound for strip in versions.strips(scene) if strip.type == "SOUND"]
        bpy.data.batch_remove([block for block in (scene, scene.world, *sounds) if block])


def render_still(scene: Any, path: Path) -> None:
    with quiet(), bpy.context.temp_override(scene=scene, view_layer=scene.view_layers[0]):
        bpy.ops.render.render()
        images: Any = bpy.data.images
        next(image for image in images if image.type == "RENDER_RESULT").save_render(str(path), scene=scene)


def render_frames(mouth: Mouth, frames: dict[float, Path]) -> Generator[float, None, None]:
    """Writes a PNG for each frame, and yields the share that is done."""
    with _scratch_scene(mouth) as scene:
        for obj in (mouth.coils, *mouth.parts.values()):
            scene.collection.objects.link(obj)
        scene.render.use_sequencer = False
        scene.render.image_settings.color_mode, scene.render.image_settings.compression = "RGB", 10
        for done, (frame, path) in enumerate(frames.items(), 1):
            scene.frame_set(int(frame // 1), subframe=frame % 1)
            render_still(scene, path)
            yield done / len(frames)


def render_video(mouth: Mouth, path: Path) -> Generator[float, None, None]:
    """Writes H.264 with the recording's sound, and yields the share that is done."""
    first, last = mouth.clock.start, mouth.clock.last_frame(coils.duration(mouth))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        frames: dict[float, Path] = {frame: folder / f"{frame - first:07}.png" for frame in range(first, last + 1)}
        with closing(render_frames(mouth, frames)) as shares:
            for share in shares:
                yield 0.97 * share
        with _scratch_scene(mouth) as scene:
            pictures = list(frames.values())
            strip = versions.strips(scene).new_image("Frames", str(pictures[0]), 1, first)
            for picture in pictures[1:]:
                strip.elements.append(picture.name)
            if mouth.sound:
                timeline.add_strip(scene, "Sound", timeline.sound_file(mouth.sound, folder), first)
            # Blender reads # in a path as the frame number, so it writes to a safe name.
            stage.set_movie_output(scene, str(folder / "video.mp4"), bool(mouth.sound))
            with quiet(), bpy.context.temp_override(scene=scene, view_layer=scene.view_layers[0]):
                bpy.ops.render.render(animation=True)
        shutil.copyfile(folder / "video.mp4", path)
    yield 1.0
