"""Camera, light and render settings for the midsagittal cutaway."""

from typing import Any

import bpy
import numpy as np
from mathutils import Euler

from ..blender import arrays, files, versions
from . import cutaway
from .objects import Mouth

RESOLUTION = (960, 720)
# The picture's centre, measured from the upper incisor edge, and its width, for a mouth of the template's size.
VIEW_CENTRE_MM = np.array([-32.0, 0, -10])
VIEW_WIDTH_MM = 162
CAMERA_DISTANCE_MM = 300
STUDIO_LIGHT = "paint.sl"  # one of Blender's own, and even enough for an illustration
SIDE_VIEW = Euler((np.pi / 2, 0, np.pi / 2))


def put_camera(mouth: Mouth, incisor: Any, size: float) -> None:
    """Adds the mouth's camera, unless it has one. `size` is the mouth's size relative to the template.

    The camera looks from the speaker's left, so the face points left as in a textbook.
    """
    if "Camera" in mouth.parts:
        return
    _aim_camera(
        mouth.set_part("Camera", bpy.data.cameras.new("Camera")),
        incisor + VIEW_CENTRE_MM * size,
        VIEW_WIDTH_MM * size,
        SIDE_VIEW,
    )


def show_cutaway(mouth: Mouth) -> None:
    """Turns the cutaway on in the viewport, and hides the mouth's camera there, whose frame would be drawn over it."""
    cutaway.show(mouth, True)
    if mouth.parts["Camera"].visible_get():
        mouth.parts["Camera"].hide_set(True)


def _aim_camera(camera: Any, centre: Any, width: float, rotation: Euler) -> None:
    """Makes a camera orthographic, and points it at `centre`. `centre` and `width` are in head-frame mm."""
    data = camera.data
    data.type, data.ortho_scale = "ORTHO", width * arrays.METRES_PER_MM
    data.clip_start, data.clip_end, data.display_size = 0.01, 2, 0.03
    camera.location = (
        arrays.to_scene(centre) + np.array(rotation.to_matrix())[:, 2] * CAMERA_DISTANCE_MM * arrays.METRES_PER_MM
    )
    camera.rotation_euler = rotation


def set_up_morph_scene(scene: Any, obj: Any) -> None:
    """Sets up the camera and the 3-D views to show a morph. Use it only in a file that Artirig started."""
    camera = bpy.data.objects.new("Camera", bpy.data.cameras.new("Camera"))
    scene.collection.objects.link(camera)
    _aim_camera(camera, np.array([-38.0, 0, -17]), 120, Euler((1.2, 0, 1.15)))
    set_up_workbench(scene, camera)
    scene.view_layers[0].objects.active = obj
    look_in_all_views(obj)


def look_in_all_views(root: Any) -> None:
    """Frames the mouth in every 3-D view. Use it only in a file that Artirig started."""
    screens: Any = bpy.data.screens
    for space in (area.spaces.active for screen in screens for area in screen.areas if area.type == "VIEW_3D"):
        look_at(space, root, from_side=False)
        space.shading.color_type = "TEXTURE"


def empty_scene(fps: float) -> Any:
    """Replaces the open file with an empty one at that frame rate, and returns its scene."""
    scene = files.empty_scene()
    set_frame_rate(scene, fps)
    return scene


def set_frame_rate(scene: Any, fps: float) -> None:
    whole = round(fps)
    # NTSC rates are exact ratios: 29.97, for example, means 30000/1001.
    scene.render.fps, scene.render.fps_base = whole, 1.001 if abs(whole / 1.001 - fps) < 0.005 else whole / fps


def set_up_scene(scene: Any, mouth: Mouth, stem: str) -> None:
    """Sets a scene to show mm, and to render the cutaway as a video. Use it only in one that Artirig started."""
    scene.unit_settings.length_unit = "MILLIMETERS"
    set_up_workbench(scene, mouth.parts["Camera"])
    set_movie_output(scene, f"//{stem}-render.mp4", bool(mouth.sound))


def set_up_workbench(scene: Any, camera: Any) -> None:
    """Sets the camera, a white world and Workbench rendering. Use it only in a scene that Artirig started."""
    scene.camera = camera
    scene.world = bpy.data.worlds.new("Artirig paper")
    scene.world.color = (1, 1, 1)
    render = scene.render
    render.engine = "BLENDER_WORKBENCH"
    render.resolution_x, render.resolution_y, render.resolution_percentage = *RESOLUTION, 100
    render.dither_intensity = 0
    scene.display.render_aa = "5"
    scene.display.shading.light, scene.display.shading.color_type = "STUDIO", "TEXTURE"
    scene.display.shading.studio_light = STUDIO_LIGHT
    # The default view transform would dull the colours.
    scene.view_settings.view_transform = "Standard"


def set_movie_output(scene: Any, path: str, has_sound: bool) -> None:
    """Sets the scene to render an H.264 MP4 to `path`."""
    versions.use_ffmpeg(scene)
    scene.render.filepath = path
    movie = scene.render.ffmpeg
    movie.format, movie.codec, movie.constant_rate_factor = "MPEG4", "H264", "HIGH"
    movie.audio_codec, movie.audio_channels = "AAC" if has_sound else "NONE", "MONO"


def look_at(space: Any, root: Any, from_side: bool) -> None:
    """Frames the mouth in a 3-D view. A mouth is far smaller than Blender expects, so the near clip is reduced."""
    view = space.region_3d
    space.clip_start = min(space.clip_start, 0.002)
    view.view_location = root.matrix_world @ type(view.view_location)(arrays.to_scene(VIEW_CENTRE_MM))
    view.view_distance, view.view_perspective = (0.22, "ORTHO") if from_side else (0.3, "PERSP")
    view.view_rotation = (SIDE_VIEW if from_side else Euler((1.45, 0, 1.05))).to_quaternion()
