"""Exports of real speech, against Blender's importers, the Khronos validator and three.js."""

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


@pytest.fixture(scope="module", params=["rig", "fem"])
def baked(request, ema, tmp_path_factory):
    """A moment of real speech in which the tongue meets palate and teeth; the elastic one is painted."""
    folder, recording = tmp_path_factory.mktemp(request.param), artirig.read(ema / SPEECH["hprc"])
    path = write_table(folder / "take.csv", {role: track[45:76] for role, track in recording.tracks.items()}, 100)
    options = ["--engine", request.param, "--fps", "29.97", *["--colour", "strain_energy"] * (request.param == "fem")]
    assert main(["bake", str(path), "-o", str(folder), "--export", "glb,fbx,abc,usd", *options]) == 0
    bpy.ops.wm.open_mainfile(filepath=str(folder / "take.blend"), use_scripts=False)
    times = np.linspace(0, 0.31, 10)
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
    if ending == ".usd" and bpy.app.version < (4, 3):
        pytest.xfail("Blender 4.2's USD importer strays between close keys")
    *others, worst = np.sort(worst_gaps(tongue_at(path, times), truth["Tongue"]))
    # At 0.241 s a rising tip leaves the lower teeth within 0.4 ms, which is the closest that GLB and FBX keys can be.
    assert max(others) < 0.1 and worst < (0.2 if ending in (".glb", ".fbx") else 0.1)
    assert {obj.name for obj in bpy.data.objects if obj.type == "MESH"} == PARTS
    for name in PARTS - {"Tongue"}:
        found = [exported.go_to(path, time) or vertices(bpy.data.objects[name]) for time in times[::3]]
        assert worst_gaps(found, truth[name][::3], in_order=False).max() < 0.4, name

    scene, tongue = bpy.context.scene, bpy.data.objects["Tongue"].data
    ends = [action.frame_range[1] for action in bpy.data.actions] or [scene.frame_end]
    assert (max(ends) - IMPORTERS[ending][1]) / scene.render.fps == pytest.approx(
        0.31, abs=0.001 if bpy.data.actions else 0.05
    )
    assert not tongue.shape_keys or len(tongue.shape_keys.key_blocks) < 160
    assert np.mean([face.normal.dot(face.center - tongue.vertices[0].co) for face in tongue.polygons]) > 0
    teeth = bpy.data.objects["Mandible"].data
    assert {teeth.materials[face.material_index].name.split()[-1].split("_")[-1] for face in teeth.polygons} == {
        "bone",
        "enamel",
        "gum",
    }
    if painted is not None:
        exported.go_to(path, 0)
        data = bpy.data.objects["Tongue"].evaluated_get(bpy.context.evaluated_depsgraph_get()).data
        found = np.array([each.color[:3] for each in data.color_attributes[0].data])
        assert found.std(0).max() > 0.02
        assert np.abs(found.mean(0) - painted.mean(0)).max() < (0.02 if ending == ".abc" else 0.15)


def test_the_report_states_the_exports(baked):
    report = json.loads(baked[0].with_suffix(".json").read_text())
    assert 0.01 < report["export"]["error_at_keys_mm"] < 0.1 and report["export"]["keys"] > 31
    made = {path.suffix for path in baked[0].parent.glob("[!.]*")} - {".csv"}
    assert made == set(outputs.endings(artirig.Settings(**report["settings"])))


def test_the_glb_is_valid_and_plays_in_three_js(baked):
    stem, times, truth, _ = baked
    assert check_in_browser(stem.with_suffix(".glb"), times[:-1:4], truth["Tongue"][:-1:4]) == pytest.approx([0.31])
