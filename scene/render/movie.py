"""Encoding pictures and a sound as H.264 and AAC, with Blender's own FFmpeg."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import bpy

from ..blender import versions
from ..blender.console import quiet
from ..mouth import stage
from ..timing import timeline


def encode(
    pictures: Sequence[Path], size: tuple[int, int], fps: float, sound: Path | None, path: Path, is_flat: bool = False
) -> None:
    """Writes an MP4 from pictures that are all in one folder.

    Blender reads # in a name as the frame number, so `path` must have none. If the picture `is_flat`, with plain fills
    and no shading, the encoder's fastest preset is good enough.
    """
    scene: Any = bpy.data.scenes.new("Artirig movie")
    try:
        stage.set_frame_rate(scene, fps)
        scene.frame_start, scene.frame_end = 1, len(pictures)
        render = scene.render
        render.resolution_x, render.resolution_y, render.resolution_percentage, render.dither_intensity = *size, 100, 0
        scene.view_settings.view_transform = "Standard"
        strip = versions.sequencer_strips(scene).new_image("Frames", str(pictures[0].absolute()), 1, 1)
        strip.blend_type = "REPLACE"
        scene.sequence_editor.use_cache_raw = scene.sequence_editor.use_cache_final = False  # Each frame is used once.
        for picture in pictures[1:]:
            strip.elements.append(picture.name)
        if sound:
            timeline.add_sound_strip(scene, "Sound", sound, 1)
        stage.set_movie_output(scene, str(path), bool(sound))
        render.ffmpeg.ffmpeg_preset = "REALTIME" if is_flat else "GOOD"
        with quiet(), bpy.context.temp_override(scene=scene, view_layer=scene.view_layers[0]):
            bpy.ops.render.render(animation=True)
    except RuntimeError as error:
        raise OSError(0, str(error).strip()) from error
    finally:
        bpy.data.batch_remove(
            [scene, *(strip.sound for strip in versions.sequencer_strips(scene) if strip.type == "SOUND")]
        )
