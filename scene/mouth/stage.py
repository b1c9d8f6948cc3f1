"""Camera, light and render settings for the midsagittal cutaway."""

from typing import Any

import bpy
import numpy as np
from mathutils import Euler

from ..blender import arrays, files, versions
from .objects import Mouth

RESOLUTION = (960, 720)
# For the template, from the upper incisor edge: the middle of the picture and its width, in mm.
MIDDLE, WIDTH_MM, DISTANCE_MM = np.array([-32.0, 0, -10]), 162, 300
SIDE_VIEW = Euler((np.pi / 2, 0, np.pi / 2))


def put_camera(mouth: Mouth, incisor: Any, size: float) -> None:
    """Looks from the speaker's left, so the face points left as in a textbook. A camera that is there is kept."""
    if "Camera" in mouth.parts:
        return
    _aim(mouth.part("Camera", bpy.data.cameras.new("Camera")), incisor + MIDDLE * size, WIDTH_MM * size, SIDE_VIEW)


def _aim(camera: Any, middle: Any, width: float, turn: Euler) -> None:
    data = camera.data
    data.type, data.ortho_scale = "ORTHO", width * arrays.METRES_PER_MM
    data.clip_start, data.clip_end, data.display_size = 0.01, 2, 0.03
    camera.location = arrays.to_scene(middle) + np.array(turn.to_matrix())[:, 2] * DISTANCE_MM * arrays.METRES_PER_MM
    camera.rotation_euler = turn


def present_morph(scene: Any, obj: Any) -> None:
    """For a file of its own."""
    camera = bpy.data.objects.new("Camera", bpy.data.cameras.new("Camera"))
    scene.collection.objects.link(camera)
    _aim(camera, np.array([-38.0, 0, -17]), 120, Euler((1.2, 0, 1.15)))
    set_look(scene, camera)
    scene.view_layers[0].objects.active = obj
    look_in_all_views(obj)


def look_in_all_views(root: Any) -> None:
    """Only for a file of our own."""
    screens: Any = bpy.data.screens
    for space in (area.spaces.active for screen in screens for area in screen.areas if area.type == "VIEW_3D"):
        look_at(space, root, from_side=False)
        space.shading.color_type = "TEXTURE"


def empty_scene(fps: float) -> Any:
    """The scene of a new file, in place of the open one."""
    scene = files.empty_scene()
    set_frame_rate(scene, fps)
    return scene


def set_frame_rate(scene: Any, fps: float) -> None:
    whole = round(fps)
    # 29.97 and its kin mean 30000/1001.
    scene.render.fps, scene.render.fps_base = whole, 1.001 if abs(whole / 1.001 - fps) < 0.005 else whole / fps


def set_look(scene: Any, camera: Any) -> None:
    """Only for a scene of our own."""
    scene.camera = camera
    scene.world = bpy.data.worlds.new("Artirig paper")
    scene.world.color = (1, 1, 1)
    render = scene.render
    render.engine = "BLENDER_WORKBENCH"
    render.resolution_x, render.resolution_y, render.resolution_percentage = *RESOLUTION, 100
    render.dither_intensity = 0
    scene.display.render_aa = "5"
    scene.display.shading.light, scene.display.shading.color_type = "STUDIO", "TEXTURE"
    scene.display.shading.studio_light = "paint.sl"
    # The default view transform would dull the colours.
    scene.view_settings.view_transform = "Standard"


def set_movie_output(scene: Any, path: str, has_sound: bool) -> None:
    versions.use_ffmpeg(scene)
    scene.render.filepath = path
    movie = scene.render.ffmpeg
    movie.format, movie.codec, movie.constant_rate_factor = "MPEG4", "H264", "HIGH"
    movie.audio_codec, movie.audio_channels = "AAC" if has_sound else "NONE", "MONO"


def look_at(space: Any, root: Any, from_side: bool) -> None:
    """Frames the mouth in a 3-D view. It is far smaller than what Blender expects, so the near clip must come in."""
    view = space.region_3d
    space.clip_start = min(space.clip_start, 0.002)
    view.view_location = root.matrix_world @ type(view.view_location)(arrays.to_scene(MIDDLE))
    view.view_distance, view.view_perspective = (0.22, "ORTHO") if from_side else (0.3, "PERSP")
    view.view_rotation = (SIDE_VIEW if from_side else Euler((1.45, 0, 1.05))).to_quaternion()
