"""The tongue's gestures, obstacles and volume, as Blender plays them."""

from dataclasses import replace

import artirig
import bpy
import numpy as np
import pytest
from artirig import Settings
from artirig.addon.cli import main
from artirig.assets.sample import sample_recording
from artirig.scene.mouth.sampler import sampling
from artirig.scene.render import palatogram
from mathutils.bvhtree import BVHTree
from PIL import Image
from support.playback import gap, seek, vertices
from support.recordings import changed, relabelled
from support.scenes import built_mouth
from support.written import element, model_of, shown_at

A, T, II, K, S = 0.47, 0.64, 0.8, 0.965, 1.7  # the middles of the sample's phones, in seconds


def tree(obj):
    return BVHTree.FromPolygons(vertices(obj).tolist(), [face.vertices[:] for face in obj.data.polygons])


def midline_gap(mouth, seconds):
    """The least distance from the palate's midline to the tongue."""
    seek(seconds)
    palate, tongue = vertices(mouth.parts["Palate"]), tree(mouth.parts["Tongue"])
    return min(tongue.find_nearest(point)[3] for point in palate[np.abs(palate[:, 1]) < 0.1].tolist())


def contact_rows(mouth, seconds):
    with sampling(mouth) as sampler:
        electrodes = palatogram.place_electrodes(sampler)
        sampler.go_to(seconds)
        touched = palatogram.contact_pattern(sampler, electrodes)
    return np.insert(touched, [0, 6], touched[[0, 5]]).reshape(8, 8)


@pytest.mark.parametrize("engine", ["rig", pytest.param("fem", marks=pytest.mark.slow)])
def test_the_palatograms_are_those_of_the_textbooks(scene, engine):
    mouth, _ = built_mouth(sample_recording(), Settings(engine=engine))
    t, s, k, a = (contact_rows(mouth, seconds) for seconds in (T, S, K, A))
    for horseshoe in (t, s):
        assert horseshoe[2:, [0, 7]].all() and not horseshoe[4:, 3:5].any()
    assert t[:3, 3:5].all(1).any() and not s[:, 3:5].any() and s[:2, 1:7].any()
    assert k[7].sum() >= 6 and not k[:4].any() and not a.any()
    assert max(midline_gap(mouth, T), midline_gap(mouth, K)) < 0.3
    assert 0.6 < midline_gap(mouth, S) < 3 and midline_gap(mouth, II) > 0.8


def test_an_l_touches_only_with_its_tip_and_a_th_reaches_the_teeth(scene):
    lateral = contact_rows(built_mouth(relabelled("t", "l"))[0], T)
    assert lateral[:2, 3:5].any() and not lateral[3:6].any()
    tongue = built_mouth(changed("tongue_tip", lambda track: track + (2, 0, -2), relabelled("s", "th")))[0].parts[
        "Tongue"
    ]
    seek(S)
    assert gap(tongue, np.zeros(3)) < 2.5


@pytest.mark.slow
def test_shaping_moves_no_coil_and_nothing_beyond_its_reach(scene):
    recording = sample_recording()
    mouth, report = built_mouth(recording)
    tongue, moved = mouth.parts["Tongue"], []
    for sample in range(100, 480, 6):
        seek(sample / 200)
        assert max(gap(tongue, track[sample]) for role, track in recording.tracks.items() if "tongue" in role) < 0.05
    for modifier in tongue.modifiers:
        modifier.show_viewport &= modifier.name in ("Rig", "Shaping")
    for seconds in np.arange(0.5, 2.4, 0.03):
        poses = []
        for tongue.modifiers["Shaping"].show_viewport in (False, True):
            poses.append(seek(seconds) or vertices(tongue))
        moved.append(np.linalg.norm(poses[1] - poses[0], axis=1).max())
    assert 3 < max(moved) <= report["shaping"]["reach_mm"] + 1e-3


def test_a_t_whose_coil_stays_low_stays_open_and_the_rig_is_live(scene):
    dip = np.outer(np.exp(-(((np.arange(520) / 200 - T) / 0.12) ** 4)), (0, 0, 9))
    mouth, _ = built_mouth(changed("tongue_tip", lambda track: track - dip))
    assert midline_gap(mouth, T) > 2
    mouth.parts["Rig"].pose.bones["tongue_tip"].location.z = 0.007
    assert midline_gap(mouth, T) < 0.3


@pytest.mark.slow
def test_measured_only_lets_no_label_shape_the_mouth(scene, tmp_path):
    def poses(recording, settings):
        mouth, report = built_mouth(recording, settings)
        parts = mouth.parts["Tongue"], mouth.parts["Velum"]
        return np.array([seek(t) or np.vstack([*map(vertices, parts)]) for t in (0.3, T, S)]), report

    artirig.save_speaker(speaker := tmp_path / "s.artirig", [sample_recording()], Settings(mode_count=20))
    labelled, shaped = poses(sample_recording(), Settings(speaker=speaker))
    plain, report = poses(sample_recording(), Settings(speaker=speaker, measured_only=True))
    unlabelled, _ = poses(replace(sample_recording(), labels=()), Settings(speaker=speaker))
    assert plain == pytest.approx(unlabelled, abs=1e-3) and np.abs(labelled - plain).max() > 3
    assert report["provenance"]["shaped_by_labels"] == [] and "velum" in shaped["provenance"]["shaped_by_labels"]
    assert not any(gesture["label"] for gesture in report["shaping"]["gestures"])


def test_a_lateral_coil_overrules_the_model_of_its_side(scene):
    recording = sample_recording()
    blade = next(coil for coil in recording.coils if coil.role == "tongue_blade")
    left = replace(blade, channel=7, name="tongue_left", role="tongue_left", position=blade.position + (0, 14, -7))
    touched = contact_rows(built_mouth(recording.with_coils([*recording.coils, left]), Settings(registered=True))[0], S)
    assert touched[4:6, 7].all() and not touched[4:6, :4].any()


@pytest.mark.parametrize(
    ("control", "move", "part"), [("tongue_root", (0, 30, 0), "Pharynx"), ("velum", (0, -18, -18), "Velum")]
)
def test_the_pharynx_wall_and_a_lowered_velum_stop_the_tongue(scene, control, move, part):
    mouth, _ = built_mouth(sample_recording())
    mouth.parts["Rig"].pose.bones[control].location = np.array(move) / 1000
    tongue, depths = mouth.parts["Tongue"], []
    for tongue.modifiers["Throat Contact"].show_viewport in (False, True):
        seek(0.1)
        obstacle, points = tree(mouth.parts[part]), vertices(tongue)
        points = points[(np.abs(points[:, 1]) < 3) & (points[:, 0] < -55) & (points[:, 2] > -30)]
        nearest = (obstacle.find_nearest(point) for point in points.tolist())
        depths.append(
            max((np.array(hit[0]) - point) @ np.array(hit[1]) for hit, point in zip(nearest, points, strict=True))
        )
    assert depths[0] > 3 and depths[1] < 2.2


def test_the_rig_keeps_its_volume(scene):
    tongue, changes = built_mouth(sample_recording(), Settings(contact=False))[0].parts["Tongue"], []
    triangles = np.array([each.vertices for each in tongue.data.loop_triangles])
    for tongue.modifiers["Constant Volume"].show_viewport in (False, True):
        volumes = [seek(t) or np.linalg.det(vertices(tongue)[triangles]).sum() for t in (0.1, A, T, II, K)]
        changes.append(np.ptp(volumes) / volumes[0])
    assert changes[1] < 0.04 and changes[1] < changes[0] / 3


@pytest.mark.parametrize("engine", ["rig", pytest.param("fem", marks=pytest.mark.slow)])
def test_the_front_coils_orientation_turns_the_tip(scene, engine):
    recording, heights = replace(sample_recording(), labels=()), []
    tip, blade = recording.coils[:2]
    chord = tip.position - blade.position
    pitch = np.arctan2(chord[:, 2], chord[:, 0]) + 0.8 * np.exp(-(((recording.times - A) / 0.06) ** 2))
    for axes in (None, np.column_stack([np.cos(pitch), 0 * pitch, np.sin(pitch)])[:, None]):
        turned = recording.with_coils([replace(tip, orientation=axes), *recording.coils[1:]])
        mouth, report = built_mouth(turned, Settings(engine=engine, mode_count=60, contact=False))
        points = seek(A) or vertices(mouth.parts["Tongue"])
        heights.append(points[points[:, 0].argmax(), 2])
        assert ("the pitch of the tongue's tip" in report["provenance"]["measured"]) == (axes is not None)
    assert heights[1] > heights[0] + (1.5 if engine == "rig" else 0.3)


def test_the_report_and_its_page_say_what_labels_shaped_and_show_it(short_take, tmp_path):
    path = tmp_path / "take.csv"
    path.write_bytes(short_take.read_bytes())
    path.with_suffix(".lab").write_text("0 0.36 sil\n0.36 0.58 aa\n0.58 0.7 t\n0.7 0.9 ii\n0.9 1.2 sil\n")
    report = artirig.bake(path, tmp_path / "out")
    assert [(each["gesture"], each["label"]) for each in report["shaping"]["gestures"]] == [
        ("open", "ɑː"),
        ("alveolar", "t"),
        ("open", "iː"),
    ]
    assert "the palate" in report["provenance"]["modelled"] and "jaw" in report["provenance"]["measured"]
    assert "Labels shaped the tongue in 3 gestures, by at most 6 mm" in " ".join(report["guesses"])
    page = (tmp_path / "out/take.html").read_text("utf-8")
    assert "Measured: tongue tip;" in element(page, "methods") and "never at a coil): the tongue's" in element(
        page, "methods"
    )
    model, stop, tongue = model_of(page), report["shaping"]["gestures"][1], bpy.data.objects["Tongue"]
    moment = round((stop["start_s"] + stop["end_s"]) / 2 / model["duration"] * (model["moments"] - 1))
    for modifier in tongue.modifiers:
        modifier.show_viewport &= "Contact" not in modifier.name
    seek(moment / (model["moments"] - 1) * model["duration"])
    assert np.linalg.norm(shown_at(model, "Tongue", moment) - vertices(tongue), axis=1).max() < 0.5


def test_the_colour_is_the_distance_from_the_nearest_coil(scene):
    recording = sample_recording()
    mouth, report = built_mouth(recording, Settings(colour="coil_distance", contact=False))
    seek(report["bind_s"])
    coils = np.array(
        [track[round(report["bind_s"] * 200)] for role, track in recording.tracks.items() if "tongue" in role]
    )
    evaluated = mouth.parts["Tongue"].evaluated_get(bpy.context.evaluated_depsgraph_get())
    shown = [each.value for each in evaluated.data.attributes["coil_distance_value"].data]
    assert shown == pytest.approx(
        np.linalg.norm(vertices(mouth.parts["Tongue"]) - coils[:, None], axis=2).min(0), abs=0.3
    )


@pytest.mark.slow
def test_the_overlay_shades_the_outline_from_the_coils_to_the_root(short_take, tmp_path):
    pictures = []
    for overlays in ("none", "coil_distance"):
        command = ["render", short_take, "-o", tmp_path / f"{overlays}.png", "--times", "0.47", "--dpi", "100"]
        assert main([*map(str, command), "--overlays", overlays, "--measured-only"]) == 0
        pictures.append(np.asarray(Image.open(tmp_path / f"{overlays}.png").convert("RGB"), float))
    rows, columns = np.nonzero(np.abs(pictures[1] - pictures[0]).sum(2) > 100)
    lightness = pictures[1][rows, columns].mean(1)
    assert lightness[rows < rows.min() + 10].mean() < 120 < 170 < lightness[rows > rows.max() - 10].mean()
