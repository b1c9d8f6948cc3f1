"""Segments, syllables, energy curves and morphs of real speech."""

import json
from dataclasses import replace

import artirig
import bpy
import numpy as np
import pytest
from artirig import Settings
from artirig.addon import cli
from artirig.formats.annotation import labels
from scipy.spatial import cKDTree
from support.commands import QUICK_FEM
from support.playback import seek, vertices
from support.real_data import SPEECH
from support.written import rows


def test_segment_bakes_partitions_onto_the_tongue(ema, tmp_path):
    assert cli.main(["segment", str(ema / SPEECH["msak0"]), "-o", str(tmp_path), "--start", "1", "--end", "1.4"]) == 0
    report = json.loads((tmp_path / "msak0_001.json").read_text())
    assert sum(part["volume_cm3"] for part in report["segments"]) == pytest.approx(
        report["fem"]["volume_cm3"], rel=0.03
    )
    assert report["segmentation"]["share"] < 0.05 < report["error_by_parts"][-2]["share"]
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "msak0_001.blend"), use_scripts=False)
    tongue, count = bpy.data.objects["Tongue"], len(report["segments"])
    assert {"segments", "segment_error"} <= set(tongue.data.color_attributes.keys())
    assert sum(group.name.startswith("Segment ") for group in tongue.vertex_groups) == count
    for name in ("Tongue Approximation", "Tongue Cut"):
        bpy.data.objects[name].hide_viewport = False
    seek(1.2)
    for name, within in (("Tongue Approximation", 2), ("Tongue Cut", 1.5)):
        true, ours = vertices(tongue), vertices(bpy.data.objects[name])
        assert np.abs(np.array([ours.max(0) - true.max(0), ours.min(0) - true.min(0)])[:, ::2]).max() < within
        assert len(bpy.data.objects[name].data.materials) <= count


def test_t_splits_off_the_tip_and_k_the_whole_front(ema, scene):
    coils = artirig.import_recording(ema / "mocha-msak0-bvh/msak0_088.bvh")
    artirig.build_mouth(coils, Settings(engine="fem"))
    parts = {}
    for label in "tk":
        artirig.segment_mouth(coils, Settings(modes="rigid", parts=3, label=label))
        seek(0)
        tongue = bpy.data.objects["Tongue"]
        numbers = np.array([each.value for each in tongue.data.attributes["segments_value"].data])
        parts[label] = numbers[
            cKDTree(vertices(tongue)).query([(-10, 0, 0), (-30, 0, 8), (-60, 0, 6), (-55, 0, -50)])[1]
        ]
    (tip, blade, dorsum, _), (velar_tip, velar_blade, _, floor) = parts["t"], parts["k"]
    assert tip != blade == dorsum and velar_tip == velar_blade != floor


def test_energy_of_k_lies_in_the_dorsum_and_of_t_further_forward(ema, tmp_path):
    files = [ema / f"mocha-msak0-bvh/msak0_{number:03}.bvh" for number in (46, 50, 88, 19, 21, 24)]
    groups = artirig.compare(files, tmp_path, Settings(label="t,k", normalise=True))
    t, k = groups["t"], groups["k"]
    assert k["dorsum_mJ"] > 1.5 * t["dorsum_mJ"] and t["tip_mJ"] / t["dorsum_mJ"] > 1.5 * k["tip_mJ"] / k["dorsum_mJ"]
    middles = {}
    for row in rows(tmp_path / "energy.csv"):
        middles.setdefault((row["group"], row["token"]), []).append(
            (float(row["time_percent"]), float(row["whole_mJ"]))
        )
    values = [np.interp(50, *np.transpose(curve)) for (group, _), curve in middles.items() if group == "k"]
    (mean,) = (row for row in rows(tmp_path / "energy-mean.csv") if (row["group"], row["time_percent"]) == ("k", "50"))
    assert len(values) == k["tokens"] and float(mean["whole_mean_mJ"]) == pytest.approx(np.mean(values), rel=1e-4)
    assert float(mean["whole_sd_mJ"]) == pytest.approx(np.std(values, ddof=1), rel=1e-4)
    picture = bpy.data.images.load(str(tmp_path / "energy.png"))
    red, _, blue, _ = np.array(picture.pixels).reshape(-1, 4).T
    assert (blue > red + 0.5).sum() > 2000 < (red > blue + 0.5).sum()


def test_a_morph_between_two_recordings_is_one_slider(ema, tmp_path):
    files = [str(ema / SPEECH[name]) for name in ("msak0", "hprc")]
    assert cli.main(["compare", *files, "-o", str(tmp_path), "--morph", "s,0.62", "--mode-count", "60"]) == 0
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "morph.blend"), use_scripts=False)
    obj, shapes = bpy.data.objects["Morph"], []
    for share in (0.0, 0.5, 1.0):
        obj["morph"] = share
        obj.update_tag()
        shapes.append(vertices(obj))
    moves = np.linalg.norm(shapes[2] - shapes[0], axis=1)
    assert moves.max() > 8 and 0.05 < np.abs(shapes[1] - (shapes[0] + shapes[2]) / 2).max() < 3
    assert np.corrcoef(moves, [each.value for each in obj.data.attributes["difference_value"].data])[0, 1] > 0.85


def test_the_real_train_has_as_many_syllables_as_labels(ema):
    recording = artirig.read(ema / SPEECH["xrmb"])
    fricatives = [label for label in recording.labels if label.text == "s"]
    found = artirig.find_syllables(recording, Settings(keep_ends=True))
    assert len(found) == len(fricatives) == 9 and artirig.find_syllables(recording) == found[1:-1]
    assert all(s.start - 0.12 < syllable.start < s.end for syllable, s in zip(found, fricatives, strict=True))
    assert (
        len(artirig.find_syllables(replace(recording, audio=None), Settings(keep_ends=True, syllable_coil="jaw"))) == 9
    )


def test_syllables_are_written_for_praat_and_read_back(ema, tmp_path):
    settings = replace(QUICK_FEM, syllables=True)
    artirig.segment(ema / SPEECH["xrmb"], tmp_path, settings)
    written = labels.read(tmp_path / "jw11_tp005-syllables.TextGrid", "")[0]
    assert [label.start for label in written] == pytest.approx(
        [each.start for each in artirig.find_syllables(ema / SPEECH["xrmb"])]
    )
    assert len(rows(tmp_path / "jw11_tp005-gestures.csv")) == 7
    settings = replace(settings, labels=tmp_path / "jw11_tp005-syllables.TextGrid", keep_ends=True)
    assert artirig.compare([ema / SPEECH["xrmb"]], tmp_path, settings)["s a"]["tokens"] == 7


def test_a_real_tongues_four_constraint_parts_all_have_a_volume(scene, ema):
    coils = artirig.import_recording(ema / SPEECH["hprc"], artirig.Settings(engine="fem"))
    artirig.build_mouth(coils)
    parts = artirig.segment_mouth(coils, artirig.Settings(modes="constraint", parts=4))["segments"]
    assert len(parts) == 4 and min(part["volume_cm3"] for part in parts) > 0.5
