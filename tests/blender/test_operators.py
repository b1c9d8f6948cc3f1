"""The operators. These also run inside desktop Blender: `make test-desktop`."""

import json

import artirig
import bpy
import numpy as np
import pytest
from support import machines, trials
from support.playback import gap, head_frame, seek
from support.recordings import sample_tracks, write_table
from support.scenes import the_mouth
from support.volumes import write_head

pytestmark = pytest.mark.usefixtures("registered")


def test_import_and_one_button(tmp_path):
    assert bpy.ops.artirig.import_recording(filepath=str(machines.write_mview(tmp_path / "r.mat"))) == {"FINISHED"}
    assert bpy.ops.artirig.build() == {"FINISHED"}
    seek(1.2)
    assert {"Coils", "Tongue", "Palate", "Maxilla", "Mandible", "Lips"} <= set(bpy.data.objects.keys())
    assert gap(bpy.data.objects["Tongue"], head_frame(bpy.data.objects["Coils"].pose.bones["tongue_tip"].head)) < 0.1


def test_disabled_operators_say_why(sample):
    with pytest.raises(RuntimeError, match="Import a recording first"):
        bpy.ops.artirig.build()
    bpy.ops.artirig.import_recording(filepath=str(sample))
    with pytest.raises(RuntimeError, match="Build the mouth first"):
        bpy.ops.artirig.render_video(filepath="x.mp4")


def test_bad_input_is_reported_and_leaves_nothing(tmp_path):
    with pytest.raises(RuntimeError, match=r"gone\.pos: there is no such file"):
        bpy.ops.artirig.import_recording(filepath=str(tmp_path / "gone.pos"))
    assert not bpy.data.objects


@pytest.mark.slow
def test_the_users_things_are_left_alone(scene, tmp_path):
    path = write_table(tmp_path / "short.csv", {role: track[:17] for role, track in sample_tracks().items()})
    bpy.ops.mesh.primitive_cube_add()
    cube = bpy.context.object
    cube.name = "Tongue"
    scene.timeline_markers.new("mine", frame=3)
    scene.frame_set(7)
    bpy.ops.object.mode_set(mode="EDIT")

    def state():
        render = scene.render
        return render.engine, render.fps, render.filepath, scene.camera, scene.frame_end, scene.frame_current, cube.mode

    before = state()
    bpy.ops.artirig.import_recording(filepath=str(path))
    bpy.ops.artirig.build()
    bpy.ops.artirig.read_again()
    bpy.ops.artirig.render_video(filepath=str(tmp_path / "v"))
    assert state() == before
    assert (bpy.context.object, cube.name, len(bpy.data.scenes)) == (cube, "Tongue", 1)
    assert [marker.name for marker in scene.timeline_markers] == ["mine"]
    assert (tmp_path / "v.mp4").stat().st_size > 10_000
    bpy.ops.object.mode_set(mode="OBJECT")


@pytest.mark.slow
def test_editing_the_channel_map_swaps_roles(sample):
    bpy.ops.artirig.import_recording(filepath=str(sample), registered=True)
    bpy.ops.artirig.build()
    markers = len(bpy.context.scene.timeline_markers)
    bpy.ops.artirig.set_role(channel=4, role="lower_lip")
    seek(0)
    bones = the_mouth().coils.pose.bones
    np.testing.assert_allclose(head_frame(bones["lower_lip"].head), sample_tracks()["jaw"][0], atol=0.01)
    np.testing.assert_allclose(head_frame(bones["jaw"].head), sample_tracks()["lower_lip"][0], atol=0.01)
    assert (len(bpy.context.scene.timeline_markers), len(bpy.data.sounds)) == (
        markers,
        int(bpy.app.build_options.audaspace),
    )


def test_settings_reach_the_pipeline(scene, sample, tmp_path):
    bpy.ops.artirig.import_recording(filepath=str(sample), rate=100)
    assert the_mouth().fetch("recording")["rate"] == 100
    scene.artirig.use_lowpass, scene.artirig.lowpass = True, 9
    scene.artirig.use_bind, scene.artirig.bind = True, 1.5
    bpy.ops.artirig.read_again()
    bpy.ops.artirig.build()
    bpy.ops.artirig.save_report(filepath=str(tmp_path / "r.json"))
    assert json.loads((tmp_path / "r.json").read_text())["settings"] == {"rate": 100, "lowpass": 9, "bind": 1.5}


def test_files_from_the_sidebar(sample, tmp_path):
    bpy.ops.artirig.import_recording(filepath=str(sample))
    bpy.ops.artirig.save_preset(filepath=str(tmp_path / "p.json"))
    bpy.ops.artirig.save_picture(filepath=str(tmp_path / "p.svg"))
    bpy.ops.artirig.convert(filepath=str(tmp_path / "p.bvh"))
    assert bpy.ops.artirig.check_coils() == {"FINISHED"}
    assert "tongue_tip=1" in (tmp_path / "p.json").read_text()
    assert "tongue_tip" in (tmp_path / "p.svg").read_text()
    assert artirig.read(tmp_path / "p.bvh").frames == 520


def test_a_saved_mouth_builds_again_without_its_recording(tmp_path):
    path = write_table(tmp_path / "r.csv", sample_tracks())
    bpy.ops.artirig.import_recording(filepath=str(path))
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "m.blend"))
    path.unlink()
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "m.blend"))
    assert not bpy.ops.artirig.read_again.poll()
    bpy.ops.artirig.build()
    bpy.ops.artirig.toggle_cutaway()
    assert not the_mouth().parts["Section"].hide_viewport


def test_undo(sample):
    bpy.ops.artirig.import_recording(filepath=str(sample))
    bpy.ops.ed.undo_push()
    bpy.ops.artirig.build("EXEC_DEFAULT", True)
    bpy.ops.ed.undo_push()
    assert the_mouth().is_built
    while the_mouth().is_built:
        bpy.ops.ed.undo()
    assert bpy.data.objects.keys() == ["Coils"]


@pytest.mark.slow
def test_one_switch_makes_the_tongue_elastic_and_a_menu_paints_it(scene, sample):
    bpy.ops.artirig.import_recording(filepath=str(sample))
    scene.artirig.engine, scene.artirig.mode_count = "fem", 60
    assert bpy.ops.artirig.build() == {"FINISHED"}
    tongue = bpy.data.objects["Tongue"]
    assert the_mouth().fetch("report")["fem"]["shape_keys"] == len(tongue.data.shape_keys.key_blocks)
    bpy.ops.artirig.show_colour(colour="strain_energy")
    assert tongue.data.color_attributes.active_color_name == "strain_energy"
    scene.artirig.engine = "rig"
    assert bpy.ops.artirig.build() == {"FINISHED"} and tongue.data.shape_keys is None


@pytest.mark.slow
def test_a_scan_in_the_scene_is_used_untouched_and_the_speaker_saved(scene, sample, tmp_path):
    bpy.ops.wm.obj_import(filepath=str(trials.write_scan(tmp_path / "upper.obj", "maxilla", np.eye(4), 1000)))
    scan = scene.artirig.maxilla_object = bpy.context.object
    before = scan.matrix_world.copy(), [tuple(vertex.co) for vertex in scan.data.vertices]
    bpy.ops.artirig.import_recording(filepath=str(sample))
    assert bpy.ops.artirig.build() == bpy.ops.artirig.read_again() == {"FINISHED"}
    assert scene.artirig.maxilla_object == scan and "maxilla" in the_mouth().fetch("report")["registration"]["poses"]
    assert before == (scan.matrix_world, [tuple(vertex.co) for vertex in scan.data.vertices])
    bpy.ops.artirig.save_overlay(filepath=str(tmp_path / "overlay"))
    bpy.ops.artirig.save_speaker(filepath=str(tmp_path / "me"))
    scene.artirig.maxilla_object, scene.artirig.speaker = None, str(tmp_path / "me.artirig")
    bpy.ops.artirig.read_again()
    assert the_mouth().fetch("overlay") == (tmp_path / "overlay.svg").read_text()


def test_landmarks_are_dragged_on_the_slices(scene, tmp_path):
    with pytest.raises(RuntimeError, match="Choose an MRI volume first"):
        bpy.ops.artirig.show_slices()
    scene.artirig.mri, scene.artirig.landmarks = map(str, write_head(tmp_path))
    bpy.ops.artirig.show_slices()
    bpy.data.objects["tongue_tip"].location.y -= 0.003
    bpy.ops.artirig.save_landmarks(filepath=str(tmp_path / "new"))
    old, new = (np.genfromtxt(tmp_path / name, delimiter=",")[-6:, 1:] for name in ("landmarks.csv", "new.csv"))
    assert np.sort(new.sum(0) - old.sum(0)).round().tolist() == [0, 0, 3] and new[:, 1].sum() > old[:, 1].sum()
    assert scene.artirig.landmarks == str(tmp_path / "new.csv") and not bpy.data.objects and not bpy.data.collections


def test_phones_are_spoken_onto_a_character_through_an_edited_mapping(scene, sample, tmp_path):
    bpy.ops.mesh.primitive_cube_add()
    settings, ops = scene.artirig, bpy.ops.artirig
    cube = settings.character = bpy.context.object
    for name in ("Basis", "A", "O"):
        cube.shape_key_add(name=name).value = 0
    assert ops.speak(filepath=str(sample.with_suffix(".lab"))) == ops.find_mapping() == {"FINISHED"}
    settings.links[0].high = 0.5
    ops.save_mapping(filepath=str(tmp_path / "mine"))
    assert ops.animate() == {"FINISHED"} and '"high": 0.5' in (tmp_path / "mine.json").read_text()
    assert max(seek(t) or cube.data.shape_keys.key_blocks["A"].value for t in np.arange(0, 2, 0.05)) == pytest.approx(
        0.5
    )


def test_the_sidebars_settings_go_through_a_file(scene, tmp_path):
    shown = scene.artirig
    shown.engine, shown.export, shown.use_lowpass, shown.lowpass, shown.audio = "fem", {"glb"}, True, 15, "one.wav"
    bpy.ops.artirig.save_settings(filepath=str(tmp_path / "s"))
    assert artirig.load_settings(tmp_path / "s.toml") == artirig.Settings(
        engine="fem", export="glb", lowpass=15, fps=24
    )
    shown.engine, shown.export = "rig", set()
    bpy.ops.artirig.load_settings(filepath=str(tmp_path / "s.toml"))
    assert (shown.engine, shown.export) == ("fem", {"glb"})
    with pytest.raises(RuntimeError, match="Choose the folder"):
        bpy.ops.artirig.bake_folder()
