"""Runs inside desktop Blender for pictures.py, and takes the manual's screenshots."""

import shutil
import sys
from pathlib import Path

import bpy
from mathutils import Euler

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import conftest  # noqa: F401  (makes the package importable)

# isort: split
import artirig
from artirig.scene.mouth.objects import Mouth
from support.window import area, play, press, run, screenshot, window, xdotool

CHARACTER, SAMPLE, FOLDER = map(Path, sys.argv[-3:])


def still(name, frame=24):
    if window().screen.is_animation_playing:
        yield from run(bpy.ops.screen.animation_cancel)
    window().scene.frame_set(frame)
    yield from screenshot(FOLDER / f"screen-{name}.png")


def character():
    """The sample's exported face stands for a character, once its own motion is gone."""
    bpy.ops.wm.read_homefile(use_empty=True)
    yield from (None,) * 3
    yield from run(bpy.ops.import_scene.gltf, filepath=str(CHARACTER), disable_bone_shape=True)
    for block in (*bpy.data.objects, *bpy.data.shape_keys):
        block.animation_data_clear()
    for material in bpy.data.materials:
        material.diffuse_color[3] = 1
    space, settings = area().spaces.active, window().scene.artirig
    space.show_region_ui, space.clip_start, space.overlay.show_overlays = True, 0.002, False
    view = space.region_3d
    view.view_location, view.view_distance = (0.02, 0, -0.005), 0.24
    view.view_rotation = Euler((1.5, 0, 0.25)).to_quaternion()
    settings.sound = shutil.copyfile(SAMPLE.with_suffix(".lab"), FOLDER / "line.lab").as_posix()
    yield from press(bpy.ops.artirig.speak_line)
    settings.sound, settings.text = "//line.wav", "The boat sails at noon."
    yield from still("character", 12)


def steps():
    yield from xdotool("key", "Escape")
    area().spaces.active.show_region_ui = True
    yield from still("start", 1)
    yield from press(bpy.ops.artirig.open_sample)
    yield from still("sidebar")
    (sample,) = Mouth.all_in(window().scene)
    yield from press(bpy.ops.artirig.import_recording, filepath=str(SAMPLE), coils="tongue_tip=2,tongue_blade=1")
    yield from still("warning")
    yield from press(bpy.ops.artirig.remove_recording)
    second = FOLDER / "second_take.csv"
    second.write_text(SAMPLE.read_text())
    yield from press(bpy.ops.artirig.import_recording, filepath=str(second), rate=180)
    yield from press(bpy.ops.artirig.side_by_side, name=sample.coils.name)
    yield from still("side-by-side")
    yield from press(bpy.ops.artirig.remove_recording)
    yield from press(bpy.ops.artirig.linked_views)
    yield from (None,) * 40
    yield from still("linked")
    yield from character()


play(steps(), list)
artirig.register()
