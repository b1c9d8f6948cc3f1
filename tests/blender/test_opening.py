"""From any scene to a mouth that is ready to play, and between several."""

import bpy
import numpy as np
import pytest
from artirig.addon.mouth.operations import current_mouth
from artirig.scene.blender import versions
from artirig.scene.mouth import cutaway
from artirig.scene.mouth.objects import Mouth
from mathutils import Vector
from support.playback import head_frame
from support.recordings import excerpt, sample_tracks, write_table

pytestmark = pytest.mark.usefixtures("registered")


@pytest.fixture
def startup():
    bpy.ops.wm.read_homefile(use_factory_startup=True)
    return bpy.context.scene


def seen_from_the_side(scene):
    """The object that a ray from the viewer meets on its way to the middle of the tongue."""
    start = current_mouth(bpy.context).coils.matrix_world @ Vector((50, 0.035, -0.015))
    return scene.ray_cast(bpy.context.evaluated_depsgraph_get(), start, (-1, 0, 0))[4].name


def heard(scene):
    return [strip.name for strip in versions.sequencer_strips(scene) if not strip.mute]


def test_the_sample_opens_in_the_start_up_scene_ready_to_play(startup):
    for _ in range(2):
        bpy.ops.artirig.open_sample()
    (mouth,) = Mouth.all_in(startup)
    assert bpy.context.scene == startup and cutaway.is_shown(mouth) and mouth.source.is_file()
    assert (startup.frame_end, startup.sync_mode, heard(startup)) == (62, "AUDIO_SYNC", ["synthetic_sample"])
    assert not startup.objects["Cube"].visible_get() and seen_from_the_side(startup) in ("Tongue", "Section")
    assert (startup.camera.name, startup.render.fps) == ("Camera", 24)


@pytest.mark.parametrize("place", ["NEW_SCENE", "THIS_SCENE"])
def test_a_scene_with_work_in_it_loses_nothing(startup, tmp_path, place):
    cube = startup.objects["Cube"]
    cube.scale.x, startup.frame_end, startup.render.fps, startup.artirig.dpi = 2, 7, 25, 600
    bpy.context.view_layer.update()
    bpy.ops.artirig.import_recording(filepath=str(excerpt(tmp_path)), build=True, place=place)
    scene = bpy.context.scene
    assert (scene == startup) == (place == "THIS_SCENE") == bool(Mouth.all_in(startup))
    assert (startup.frame_end, scene.render.fps, scene.artirig.dpi) == (7, 25, 600)
    assert cube.visible_get(view_layer=startup.view_layers[0]) and not cube.hide_render
    assert (scene.frame_preview_end if scene == startup else scene.frame_end) == 5
    assert seen_from_the_side(scene) in ("Tongue", "Section")


def test_several_recordings_take_turns_or_stand_side_by_side(startup, tmp_path):
    startup.timeline_markers.new("mine", frame=2)
    bpy.ops.artirig.open_sample()
    first = current_mouth(bpy.context)
    first.parts["Lips"].hide_set(True)
    bpy.ops.artirig.import_recording(filepath=str(excerpt(tmp_path)), build=True, coils="jaw=4")
    second, settings = current_mouth(bpy.context), startup.artirig

    def state():
        shown = [each.parts["Tongue"].visible_get() for each in Mouth.all_in(startup)]
        return shown, heard(startup), len(startup.timeline_markers), startup.frame_end, settings.coils

    assert state() == ([False, True], ["take"], 4, 5, "jaw=4")
    settings.engine = "fem"  # which is not applied yet, and so stays
    startup.artirig_view.recording = startup.objects.find(first.coils.name)
    alone = state()
    assert alone == ([True, False], ["synthetic_sample"], 15, 62, "") and settings.engine == "fem"
    assert not first.parts["Lips"].visible_get()
    bpy.ops.artirig.side_by_side(name=second.coils.name)
    assert state() == ([True, True], *alone[1:]) and settings.beside == second.coils
    assert second.coils.matrix_world.translation.y > first.parts["Section"].dimensions.y
    bpy.ops.artirig.side_by_side(name=second.coils.name)
    assert state() == alone and second.coils.matrix_world.translation.y == 0 and not settings.beside
    bpy.ops.artirig.remove_recording()
    assert state() == ([True], ["take"], 4, 5, "jaw=4") and len(bpy.data.sounds) == 1
    assert {obj.name for obj in startup.objects if Mouth.of(obj) != second} == {"Cube", "Camera", "Light"}


def test_files_that_are_dropped_together_each_get_a_mouth_but_their_companions_do_not(startup, tmp_path):
    for name in "ab":
        excerpt(tmp_path, name)
    files = [{"name": path.name} for path in sorted(tmp_path.iterdir())]
    bpy.ops.artirig.import_recording(directory=str(tmp_path), files=files, build=True)
    assert [mouth.source.stem for mouth in Mouth.all_in(startup) if mouth.is_built] == ["a", "b"]


def test_coils_that_make_no_mouth_stay_with_a_warning_and_a_bad_file_changes_nothing(startup, tmp_path):
    (tmp_path / "bad.csv").write_text("tt_x,tt_y\n1,2\n3,4\n")
    with pytest.raises(RuntimeError, match="give the rate with \u201cSample Rate"):
        bpy.ops.artirig.import_recording(filepath=str(tmp_path / "bad.csv"), build=True)
    assert startup.objects["Cube"].visible_get() and not Mouth.all_in(startup)
    path = write_table(tmp_path / "lips.csv", dict(list(sample_tracks().items())[3:]))
    bpy.ops.artirig.import_recording(filepath=str(path), build=True)
    (mouth,) = Mouth.all_in(startup)
    assert not mouth.is_built and "No mouth was built" in mouth.fetch("recording")["notes"][-1]["text"]


def test_offsets_are_in_mm_of_the_head_frame_and_can_be_reset(startup, tmp_path):
    bpy.ops.artirig.import_recording(filepath=str(excerpt(tmp_path)), build=True)
    rig, view = current_mouth(bpy.context).parts["Rig"], startup.artirig_view

    def place():
        startup.frame_set(startup.frame_current)
        return np.array(head_frame(rig.pose.bones["tongue_blade"].head))

    before, view.control = place(), rig.pose.bones.find("tongue_blade")
    view.forward, view.left, view.up = 1, 2, 3
    bpy.ops.artirig.key_offset()
    assert place() - before == pytest.approx([1, 2, 3], abs=0.01)
    view.control = rig.pose.bones.find("jaw")
    bpy.ops.artirig.reset_offsets()
    assert place() - before == pytest.approx([1, 2, 3], abs=0.01)
    bpy.ops.artirig.reset_offsets(all=True)
    assert place() == pytest.approx(before, abs=0.01)
    bpy.ops.artirig.go_to_time(seconds=0.125)
    assert startup.frame_current == 4
