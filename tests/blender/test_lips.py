"""The lips' gestures, shapes and contact, as Blender plays them."""

from dataclasses import replace

import bpy
import numpy as np
import pytest
from artirig import Settings
from artirig.assets.sample import sample_recording
from artirig.scene.mouth.objects import Mouth
from support import lips
from support.playback import gap, seek, vertices
from support.recordings import changed, relabelled
from support.scenes import built_mouth

M, A, II, P, UU, S = 0.305, 0.47, 0.8, 1.335, 1.51, 1.7  # the middles of the sample's phones, in seconds


def front(seconds):
    return seek(seconds) or lips.seen_from_the_front()


def lower_lip_to_incisors(seconds):
    seek(seconds)
    teeth, face = vertices(bpy.data.objects["Maxilla"]), lips.surface("Lips")
    edge = teeth[(np.abs(teeth[:, 1]) < 4) & (teeth[:, 2] < teeth[np.abs(teeth[:, 1]) < 4, 2].min() + 0.3)]
    return min(face.ray_cast(point + (0, 0, 1), (0, 0, -1))[3] or 99 for point in edge) - 1


def coil_at(recording, role, seconds):
    return recording.tracks[role][round(seconds * recording.rate)]


@pytest.mark.parametrize("has_labels", [True, False])
def test_the_mouth_says_its_sounds_from_the_front(scene, has_labels):
    built_mouth(sample_recording() if has_labels else replace(sample_recording(), labels=()))
    assert front(P)[1] == front(M)[1] == 0
    assert 8 <= front(UU)[0] <= 24 and front(II)[0] >= 34
    assert front(A)[1] > 250
    assert min(front(S)[2], front(II)[2]) > 30


def test_f_tucks_the_lower_lip_under_the_incisors_and_leaves_its_coil(scene):
    recording = relabelled("s", "f")
    mouth, report = built_mouth(recording)
    assert abs(lower_lip_to_incisors(S)) < 0.4 and front(S)[2] > 30 and lips.deepest_tooth() < 0.5
    for time in (UU, II, P, S):
        seek(time)
        assert (
            max(gap(mouth.parts["Lips"], coil_at(recording, role, time)) for role in ("upper_lip", "lower_lip")) < 0.05
        )
    assert "labiodental" in {gesture["gesture"] for gesture in report["shaping"]["lip_gestures"]}
    assert any("lips" in part for part in report["provenance"]["shaped_by_labels"])


def test_a_label_reaches_only_so_far_and_can_be_turned_off(scene):
    built_mouth(relabelled("aa", "p"))
    assert front(A)[1] > 100
    bpy.ops.wm.read_homefile(use_empty=True)
    _, report = built_mouth(relabelled("s", "f"), Settings(measured_only=True))
    assert lower_lip_to_incisors(S) > 2
    assert not any(gesture["label"] for gesture in report["shaping"]["lip_gestures"])


def test_without_labels_a_closure_that_falls_short_still_seals(scene):
    times = sample_recording().times
    lowered = changed(
        "lower_lip", lambda track: track - np.outer(1.8 * np.exp(-(((times - M) / 0.15) ** 2)), (0, 0, 1))
    )
    mouth, _ = built_mouth(replace(lowered, labels=()))
    assert min(front(time)[1] for time in (M - 0.03, M, M + 0.03)) == 0
    mouth.parts["Rig"].animation_data.action = None
    for bone in mouth.parts["Rig"].pose.bones:
        bone.location *= not bone.name.startswith("MCH-gesture")
    assert front(M)[1] > 3


def test_the_lips_slide_over_the_teeth_however_they_are_posed(scene):
    mouth, _ = built_mouth(sample_recording())
    for name in ("upper_lip", "lower_lip", "lip_left", "lip_right"):
        mouth.parts["Rig"].pose.bones[name].location.y = 0.007
    for time in (M, A, S):
        seek(time)
        assert lips.deepest_tooth() < 0.7 and min(lips.thicknesses()) > 3.5
    mouth.parts["Lips"].modifiers["Teeth Contact"].show_viewport = False
    assert lips.deepest_tooth() > 1.5


def test_a_coil_too_near_the_teeth_is_reported_and_makes_no_sliver(scene):
    _, report = built_mouth(changed("upper_lip", lambda track: track - (8, 0, 0)), Settings(registered=True))
    seek(II)
    assert lips.thicknesses()[0] > 6
    assert any("inside the lip" in guess for guess in report["guesses"])


def test_no_bone_shows_in_the_cheek_or_under_the_tongue(scene):
    built_mouth(sample_recording())
    seek(A)
    names = ("Lips", "Floor", "Mandible", "Maxilla", "Palate", "Pharynx")
    trees, jaw = [lips.surface(name) for name in names], bpy.data.objects["Mandible"].data
    rays = [((x, 0, z), (0, -1, 0)) for x in range(-50, -20, 3) for z in range(-18, 4, 2)]
    for ray in rays + [((x, y, -12), (0, 0, -1)) for x in range(-50, -24, 3) for y in range(-18, 19, 3)]:
        hits = [tree.ray_cast(*ray) for tree in trees]
        nearest = int(np.argmin([hit[3] or 999 for hit in hits]))
        assert hits[nearest][0], ray
        if names[nearest] == "Mandible":
            assert jaw.materials[jaw.polygons[hits[nearest][2]].material_index]["artirig_tissue"] != "bone", ray


def test_the_lips_need_no_python_and_a_duplicate_has_its_own(scene):
    mouth, _ = built_mouth(sample_recording())
    owners = (mouth.parts["Rig"], *(mouth.parts[name].data.shape_keys for name in ("Lips", "Section")))
    seek(UU)
    assert all(curve.driver.is_simple_expression for owner in owners for curve in owner.animation_data.drivers)
    for obj in (mouth.coils, *mouth.parts.values()):
        obj.hide_viewport = False
        obj.select_set(True)
    bpy.ops.object.duplicate()
    (other,) = (each for each in Mouth.all_in(scene) if each != mouth)
    other.parts["Rig"]["lip_width"] = 1.0
    other.parts["Rig"].update_tag()
    seek(A)
    ours, theirs = (each.parts["Lips"].data.shape_keys.key_blocks["Rounding"].value for each in (mouth, other))
    assert ours == 0 and theirs > 0.9
