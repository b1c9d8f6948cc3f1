"""Exports of real speech, against Blender's importers and the formats' own readers."""

import json

import artirig
import bpy
import numpy as np
import pytest
from artirig.addon.bake import outputs
from artirig.addon.cli import main
from support import exported
from support.exported import IMPORTERS, check_in_browser, tongue_at, worst_gaps
from support.playback import poses, seek, vertices
from support.real_data import SPEECH
from support.recordings import write_table

PARTS = {"Tongue", "Palate", "Maxilla", "Mandible", "Lips", "Floor", "Velum", "Pharynx"}
FPS = 30000 / 1001
BONES = {"head", "jaw", "upper_lip", "lower_lip", "lip_left", "lip_right", "tongue_root", "tongue_tip"}


@pytest.fixture(scope="module", params=["rig", "fem"])
def baked(request, ema, tmp_path_factory):
    """A moment of real speech in which the tongue meets palate and teeth; the elastic one is painted."""
    folder, recording = tmp_path_factory.mktemp(request.param), artirig.read(ema / SPEECH["hprc"])
    path = write_table(folder / "take.csv", {role: track[45:76] for role, track in recording.tracks.items()}, 100)
    options = ["--engine", request.param, "--fps", "29.97", *["--colour", "strain_energy"] * (request.param == "fem")]
    assert main(["bake", str(path), "-o", str(folder), "--export", "glb,fbx,abc,usd,usdz", *options]) == 0
    bpy.ops.wm.open_mainfile(filepath=str(folder / "take.blend"), use_scripts=False)
    times = np.arange(10) / FPS
    painted = None
    if request.param == "fem":
        seek(0)
        tongue = bpy.data.objects["Tongue"].evaluated_get(bpy.context.evaluated_depsgraph_get())
        painted = np.array([each.color[:3] for each in tongue.data.color_attributes["strain_energy"].data])
    return folder / "take", times, {name: poses(name, times) for name in PARTS}, painted


@pytest.mark.parametrize("ending", IMPORTERS)
def test_blender_imports_the_same_motion(baked, ending):
    stem, times, truth, painted = baked
    path = stem.with_suffix(ending)
    assert worst_gaps(tongue_at(path, times, FPS), truth["Tongue"]).max() < 0.1
    assert {obj.name.split(".")[0] for obj in bpy.data.objects if obj.type == "MESH"} - {"Icosphere"} == PARTS
    for name in PARTS - {"Tongue"}:
        found = [exported.go_to(path, time) or vertices(exported.mesh(name)) for time in times[::3]]
        assert worst_gaps(found, truth[name][::3]).max() < 0.3, name

    tongue = exported.mesh("Tongue").data
    assert not tongue.shape_keys or len(tongue.shape_keys.key_blocks) <= 65
    assert np.mean([face.normal.dot(face.center - tongue.vertices[0].co) for face in tongue.polygons]) > 0
    teeth = bpy.data.objects["Mandible"].data
    assert {teeth.materials[face.material_index].name.split()[-1].split("_")[-1] for face in teeth.polygons} == {
        "bone",
        "enamel",
        "gum",
    }
    if painted is not None:
        exported.go_to(path, 0)
        data = exported.mesh("Tongue").evaluated_get(bpy.context.evaluated_depsgraph_get()).data
        found = np.array([each.color[:3] for each in data.color_attributes[0].data])
        assert found.std(0).max() > 0.02
        assert np.abs(found.mean(0) - painted.mean(0)).max() < (0.02 if ending == ".abc" else 0.15)


def test_the_report_states_the_exports(baked):
    report = json.loads(baked[0].with_suffix(".json").read_text())
    assert 0.01 < report["export"]["error_at_keys_mm"] < 0.1 and report["export"]["keys"] == 10
    made = {path.suffix for path in baked[0].parent.glob("[!.]*")} - {".csv"}
    assert made == set(outputs.endings(artirig.Settings(**report["settings"])))


@pytest.mark.parametrize("ending", [".fbx", ".abc", ".usd", ".usdz"])
def test_the_formats_own_library_finds_the_asset(baked, ending):
    stem, times, truth, painted = baked
    found = exported.read_elsewhere(stem.with_suffix(ending), times[::3])
    (clip,) = found["clips"].values()
    assert clip["duration"] == pytest.approx(0.31, abs=0.5 / FPS) and found["up"] == "Y"
    assert np.ptp(truth["Mandible"][::3], axis=0).max() > 1 and set(found["with_uvs"]) == PARTS
    assert all(worst_gaps(clip[name], truth[name][::3]).max() < 0.1 for name in ("Tongue", "Mandible"))
    assert not found.get("problems")
    if ending != ".abc":
        assert set(found["bones"]) >= BONES and found["influences"] <= 4
        assert len(set(found["morphs"])) == len(found["morphs"]) > 0
    if ending == ".fbx":
        assert found["with_colours"] == ["Tongue"] * (painted is not None)


def test_the_glb_is_valid_and_plays_in_three_js(baked):
    stem, times, truth, painted = baked
    seen = check_in_browser(path := stem.with_suffix(".glb"), times[:-1:4], truth["Tongue"][:-1:4])
    assert seen["clips"] == pytest.approx({"take": 0.31}, abs=0.5 / FPS)
    assert (seen["colourTargets"] > 0) == (painted is not None)
    assert not exported.gltf_document(path).get("extensionsRequired")


def test_sentences_of_one_speaker_become_named_clips_on_the_same_meshes(ema, tmp_path):
    (corpus := tmp_path / "corpus").mkdir()
    for number in (1, 2, 3):
        tracks = artirig.read(ema / f"mocha-msak0-bvh/msak0_00{number}.bvh").tracks
        write_table(
            corpus / f"take{number}.csv",
            {role: track[250 : 350 + 100 * number : 2] for role, track in tracks.items()},
            250,
        )
    glb, fbx = tmp_path / "all.glb", tmp_path / "all.fbx"
    speaker = ["--speaker", str(tmp_path / "me.artirig")]
    assert main(["speaker", str(corpus), "-o", speaker[1]]) == 0
    assert main(["export", str(corpus), "-o", str(glb), *speaker]) == 0
    assert artirig.export_recordings([corpus], fbx)["clips"] == ["take1", "take2", "take3"]
    artirig.bake(corpus / "take3.csv", tmp_path, artirig.Settings(speaker=speaker[1], page=False))
    truth = poses("Tongue", times := [0, 0.2, 0.4])
    durations = pytest.approx({"take1": 0.4, "take2": 0.6, "take3": 0.8}, abs=0.02)
    assert check_in_browser(glb, times, truth, clip=2, within_mm=0.3)["clips"] == durations
    clips = exported.read_elsewhere(fbx, times)["clips"]
    assert {name: clip["duration"] for name, clip in clips.items()} == durations
    assert worst_gaps(clips["take3"]["Tongue"], truth).max() < 0.3
    for path in (glb, fbx):
        counts = exported.assimp_counts(path)
        assert counts["Animations"] == 3 and counts["Bones"] > len(BONES) and counts["Meshes"] < 20
