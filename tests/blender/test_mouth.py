"""Coils and the live rig in real Blender."""

import artirig
import bpy
import numpy as np
import pytest
from artirig import Settings
from artirig.scene.blender import versions
from artirig.scene.mouth import cutaway
from artirig.scene.mouth.objects import Mouth
from mathutils import Vector
from support import machines
from support.playback import gap, head_frame, seek, vertices
from support.recordings import sample_tracks, write_table
from support.scenes import built_mouth


def coil_at(mouth, role):
    return head_frame(mouth.coils.matrix_world @ mouth.coils.pose.bones[role].head)


@pytest.mark.parametrize(("fps", "base"), [(24, 1), (25, 1), (30, 1.001), (60, 1)])
def test_every_sample_is_keyed_in_real_time(scene, tmp_path, fps, base):
    scene.render.fps, scene.render.fps_base, scene.frame_start = fps, base, 11
    recording = artirig.read(machines.write_mview(tmp_path / "r.mat", phones=[(0.27, 0.36, "B"), (0.36, 0.58, "AA1")]))
    coils = artirig.import_recording(recording)
    assert {len(curve.keyframe_points) for curve in versions.fcurves(coils)} == {520}
    assert not any(bone.parent for bone in coils.data.bones)
    tip = recording.coils[0]
    for sample in (0, 101, 519):
        seek(sample / 200)
        bone = coils.pose.bones["tongue_tip"]
        np.testing.assert_allclose(head_frame(bone.head), tip.position[sample], atol=0.01)
        np.testing.assert_allclose(head_frame(bone.y_axis) / 1000, tip.orientation[sample, 0], atol=0.01)
    if versions.HAS_AUDIO:
        (strip,) = versions.sequencer_strips(scene)
        assert strip.frame_start == 11
        assert strip.frame_final_duration == pytest.approx(2.6 * fps / base, abs=1)
    assert next(m.frame for m in scene.timeline_markers if m.name == "B") == round(11 + 0.27 * fps / base)
    assert (scene.render.fps, scene.render.fps_base) == (fps, pytest.approx(base))


@pytest.mark.parametrize(("role", "part"), [("tongue_blade", "Tongue"), ("jaw", "Mandible"), ("lower_lip", "Lips")])
def test_the_rig_is_live(scene, sample, role, part):
    mouth, _ = built_mouth(sample)
    mouth.coils.animation_data.action = None
    before = coil_at(mouth, role)
    vertex = np.linalg.norm(vertices(mouth.parts[part]) - before, axis=1).argmin()
    start = vertices(mouth.parts[part])[vertex]
    mouth.coils.pose.bones[role].location += Vector((0.001, 0.002, -0.005))
    np.testing.assert_allclose(vertices(mouth.parts[part])[vertex] - start, (-2, 1, -5), atol=0.2)


def test_the_spline_alone_follows_the_coils(scene, sample):
    """The corrections would hide a broken spline, so look at the chain before them."""
    mouth, _ = built_mouth(sample)
    for seconds in (0.47, 0.64, 0.97):
        seek(seconds)
        links = [bone for bone in mouth.parts["Rig"].pose.bones if bone.name.startswith("MCH-chain")]
        chain = head_frame(np.concatenate([np.linspace(bone.head, bone.tail, 30) for bone in links]))
        for role in ("tongue_tip", "tongue_blade", "tongue_dorsum"):
            assert 0.3 < np.linalg.norm(chain - coil_at(mouth, role), axis=1).min() < 3


def test_the_jaw_turns_about_its_hinge_and_carries_the_tongues_root(scene, sample):
    mouth, _ = built_mouth(sample)
    poses = []
    for seconds in (0.64, 0.47):
        seek(seconds)
        poses.append((vertices(mouth.parts["Mandible"]), vertices(mouth.parts["Tongue"])))
    (closed, tongue), (opened, lowered) = poses
    moves = np.linalg.norm(opened - closed, axis=1)
    assert moves[closed[:, 0].argmin()] < 2 < 9 < moves[closed[:, 0].argmax()]
    chin, root = (np.linalg.norm(points - (-20, 0, -40), axis=1).argmin() for points in (closed, tongue))
    np.testing.assert_allclose((lowered - tongue)[root], (opened - closed)[chin], atol=1)


def test_lateral_coils_roll_the_tongue(scene, tmp_path):
    tracks = sample_tracks()
    roll = np.outer(np.sin(np.arange(520) / 30), (0, 0, 3))
    tracks |= {"tongue_left": tracks["tongue_blade"] + (3, 13, -4) + roll}
    tracks |= {"tongue_right": tracks["tongue_blade"] + (3, -13, -4) - roll}
    mouth, _ = built_mouth(write_table(tmp_path / "r.csv", tracks))
    for sample in (47, 141):
        seek(sample / 200)
        assert all(gap(mouth.parts["Tongue"], tracks[role][sample]) < 0.3 for role in tracks if "tongue" in role)


def test_a_side_control_without_a_coil_lowers_its_own_side(scene, sample):
    mouth, _ = built_mouth(sample, Settings(contact=False))
    before = seek(0.47) or vertices(mouth.parts["Tongue"])
    mouth.parts["Rig"].pose.bones["tongue_left"].location.z = -0.004
    drop = (before - vertices(mouth.parts["Tongue"]))[:, 2]
    assert 3 < drop.max() <= 4 and before[drop.argmax(), 1] > 10
    assert np.abs(drop[before[:, 1] < -1]).max() < 0.01


def test_two_tongue_coils_are_enough_and_the_rest_is_inferred(scene, tmp_path):
    tracks = {role: sample_tracks()[role] for role in ("tongue_tip", "tongue_dorsum")}
    mouth, report = built_mouth(write_table(tmp_path / "r.csv", tracks))
    assert {"jaw", "upper_lip", "lower_lip", "velum"} <= set(report["inferred"])
    assert report["tongue"]["max_error_mm"] < 0.5
    heights = [seek(t) or vertices(mouth.parts["Mandible"])[:, 2].min() for t in (0.64, 0.47)]
    assert heights[0] > heights[1] + 3


def test_the_velum_lowers_on_a_labelled_nasal(scene, sample):
    velum = built_mouth(sample)[0].parts["Velum"]
    nasal, oral = (seek(t) or vertices(velum)[:, 2].min() for t in (0.3, 0.97))
    assert nasal < oral - 3


def test_a_long_gap_is_marked_and_glided_across(scene, tmp_path):
    tracks = sample_tracks()
    tracks["tongue_tip"][200:300] = 0
    mouth, report = built_mouth(write_table(tmp_path / "r.csv", tracks))
    seek(1.25)
    assert coil_at(mouth, "tongue_tip")[0] < -10
    assert [marker.name for marker in scene.timeline_markers] == ["gap: tongue_tip"]
    assert "tongue_tip is missing" in report["warnings"][0]


def test_contact_stops_the_tongue_at_the_palate(scene, sample):
    heights = {}
    for contact in (True, False):
        mouth, _ = built_mouth(sample, Settings(contact=contact))
        mouth.parts["Rig"].pose.bones["tongue_blade"].location.z = 0.025
        heights[contact] = vertices(mouth.parts["Tongue"])[:, 2].max() - vertices(mouth.parts["Palate"])[:, 2].max()
    assert heights[True] < 0.1 < 5 < heights[False]


@pytest.mark.slow
def test_building_again_keeps_offsets_and_adds_nothing(scene, sample):
    mouth, _ = built_mouth(sample)
    control = mouth.parts["Rig"].pose.bones["tongue_tip"]
    control.location.z = -0.004
    control.keyframe_insert("location", frame=1)
    mouth.parts["Rig"].pose.bones["upper_lip"].location.z = 0.002
    mouth.parts["Tongue"].name = "Zunge"
    mouth.parts["Rig"].hide_viewport = True
    counts = [len(each) for each in (bpy.data.objects, bpy.data.meshes, bpy.data.materials, bpy.data.curves)]
    artirig.build_mouth(mouth.coils, Settings(bind=0.3))
    seek(0.8)
    assert counts == [len(each) for each in (bpy.data.objects, bpy.data.meshes, bpy.data.materials, bpy.data.curves)]
    assert gap(bpy.data.objects["Zunge"], coil_at(mouth, "tongue_tip") - (0, 0, 4)) < 0.1
    assert gap(mouth.parts["Lips"], coil_at(mouth, "upper_lip") + np.array([0, 0, 2])) < 0.1


def test_a_mouth_can_be_moved_scaled_and_duplicated(scene, sample):
    first, _ = built_mouth(sample)
    for obj in (first.coils, *first.parts.values()):
        obj.hide_viewport = False
        obj.select_set(True)
    bpy.ops.object.duplicate()
    second = next(mouth for mouth in Mouth.all_in(scene) if mouth != first)
    second.coils.location, second.coils.rotation_euler, second.coils.scale = (1, 2, 3), (0.3, 0.2, 1), (8, 8, 8)
    assert not set(first.parts.values()) & set(second.parts.values())
    seek(0.47)
    world = np.array(second.coils.matrix_world)
    for part in ("Tongue", "Mandible", "Lips"):
        x, y, z = vertices(first.parts[part]).T / 1000
        expected = head_frame(np.column_stack([y, -x, z]) @ world[:3, :3].T + world[:3, 3])
        np.testing.assert_allclose(vertices(second.parts[part]), expected, atol=0.8)


def test_a_changed_frame_rate_is_followed_on_building(scene, sample):
    mouth = Mouth(artirig.import_recording(sample))
    scene.render.fps = 60
    artirig.build_mouth(mouth.coils)
    seek(1.5)
    np.testing.assert_allclose(coil_at(mouth, "jaw"), sample_tracks()["jaw"][300], atol=0.01)


def test_a_late_clock_starts_at_zero(scene, tmp_path):
    artirig.import_recording(write_table(tmp_path / "r.csv", sample_tracks(), times=600 + np.arange(520) / 200))
    seek(0.5)
    np.testing.assert_allclose(coil_at(Mouth.all_in(scene)[0], "jaw"), sample_tracks()["jaw"][100], atol=0.01)


def test_the_cutaway_leaves_the_right_half(scene, sample):
    mouth, _ = built_mouth(sample)
    cutaway.show(mouth, True)
    for part in ("Tongue", "Lips", "Maxilla", "Section"):
        assert vertices(mouth.parts[part])[:, 1].max() < 2.5


def test_a_mouth_of_a_newer_version_is_refused(scene, sample):
    coils = artirig.import_recording(sample)
    coils["artirig"]["version"] += 1
    with pytest.raises(artirig.ArtirigError, match="newer"):
        artirig.build_mouth(coils)


def test_a_6dof_sensor_that_was_given_a_role_gets_a_bone(scene, tmp_path):
    path = machines.write_ndi_wave(tmp_path / "r.tsv", has_reference=True)
    assert "Sensor 1" not in artirig.import_recording(path).data.bones
    assert "nose" in artirig.import_recording(path, Settings(coils="nose=1")).data.bones


@pytest.mark.slow
def test_a_presets_settings_reach_the_fit(scene, tmp_path):
    path = write_table(tmp_path / "r.csv", {role: t + np.array([4, 0, 3]) for role, t in sample_tracks().items()})
    settings = Settings(registered=True)
    artirig.save_preset(tmp_path / "p.json", artirig.read(path, settings), settings)
    direct, preset = (
        built_mouth(path, each)[0].parts["Maxilla"] for each in (settings, Settings(preset=tmp_path / "p.json"))
    )
    np.testing.assert_allclose(vertices(preset), vertices(direct), atol=1e-3)
