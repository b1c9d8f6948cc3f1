"""Exports, against Blender's importers, the Khronos validator and three.js."""

import json

import artirig
import bpy
import exported
import numpy as np
import pytest
from artirig.addon.bake import outputs
from artirig.addon.cli import main
from artirig.addon.export import clips
from artirig.addon.export.writers import export_mouth
from artirig.core.progress import finish
from artirig.formats.export import glb
from artirig.formats.export.clip import CLOSEST_KEYS_S, Morphs
from artirig.scene.mouth import cutaway
from artirig.scene.mouth.objects import Mouth
from artirig.solvers.compression import keyframes, morph_targets
from exported import IMPORTERS, node, tongue_at, worst_gaps
from helpers import SPEECH, sample_tracks, seek, vertices, write_table

PARTS = {"Tongue", "Palate", "Maxilla", "Mandible", "Lips", "Velum", "Pharynx"}


def poses(name, times):
    return [seek(time) or vertices(bpy.data.objects[name]) for time in times]


def short(folder, samples=17):
    return write_table(
        folder / "short.csv", {role: track[60 : 60 + samples] for role, track in sample_tracks().items()}
    )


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
    assert worst_gaps(tongue_at(path, times), truth["Tongue"]).max() < 0.1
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


def check_in_browser(path, times, truth):
    if path.suffix == ".glb":
        issues = node("validate.js", path)
        assert (issues["numErrors"], issues["numWarnings"]) == (0, 0), issues["messages"][:5]
    seen = node("three.js", path, ",".join(map(str, times)))
    assert not seen["problems"] and all(moment["changed"] > 200 for moment in seen["moments"][1:])
    found = [np.array(moment["points"])[:, [2, 0, 1]] * 1000 for moment in seen["moments"]]
    assert worst_gaps(found, truth, in_order=path.suffix == ".glb").max() < 0.1
    return seen["durations"]


def test_the_glb_is_valid_and_plays_in_three_js(baked):
    stem, times, truth, _ = baked
    assert check_in_browser(stem.with_suffix(".glb"), times[:-1:4], truth["Tongue"][:-1:4]) == pytest.approx([0.31])


def test_a_large_glb_is_quantized_and_as_close(scene, tmp_path, monkeypatch):
    artirig.build_mouth(coils := artirig.import_recording(short(tmp_path)))
    clip, _ = finish(clips.making(Mouth(coils)))
    glb.write(plain := tmp_path / "plain.glb", clip)
    monkeypatch.setattr(glb, "LARGEST_PLAIN_BYTES", plain.stat().st_size - 1)
    glb.write(small := tmp_path / "small.glb", clip)
    assert b"extensionsRequired" not in plain.read_bytes() and small.stat().st_size < 0.8 * plain.stat().st_size
    truth = poses("Tongue", times := [0, 0.0777])
    assert worst_gaps(tongue_at(small, times), truth).max() < 0.1
    check_in_browser(small, times, truth)


@pytest.fixture
def registered(scene):
    artirig.register()
    yield
    artirig.unregister()


def test_the_operator_exports_edits_and_leaves_the_file_alone(registered, tmp_path):
    scene = bpy.context.scene
    with pytest.raises(RuntimeError, match="Import a recording first"):
        bpy.ops.artirig.export(filepath="x.glb")
    bpy.ops.mesh.primitive_cube_add()
    bpy.context.object.name = "Tongue"
    artirig.build_mouth(coils := artirig.import_recording(short(tmp_path)))
    mouth = Mouth(coils)
    mouth.parts["Rig"].pose.bones["tongue_dorsum"].location.z = 0.004
    truth = poses(mouth.parts["Tongue"].name, times := [0, 0.05])
    coils.location, coils.scale = (1, 2, 3), (2, 2, 2)
    cutaway.show(mouth, True)
    scene.frame_set(7)
    scene.artirig.export = {"fbx", "usd"}

    def state():
        blocks = [[each.name for each in kind] for kind in (bpy.data.objects, bpy.data.meshes, bpy.data.scenes)]
        return blocks, scene.frame_current, bpy.context.object, bpy.context.selected_objects, cutaway.is_shown(mouth)

    before = state()
    assert bpy.ops.artirig.export(filepath=str(tmp_path / "out" / "a.glb")) == {"FINISHED"}
    assert state() == before
    assert sorted(path.name for path in (tmp_path / "out").glob("[!.]*")) == ["a.fbx", "a.glb", "a.usd"]
    bpy.ops.object.mode_set(mode="EDIT")
    with pytest.raises(RuntimeError, match="Leave Edit Mode"):
        bpy.ops.artirig.export(filepath="x.glb")
    assert worst_gaps(tongue_at(tmp_path / "out/a.fbx", times), truth).max() < 0.1
    check_in_browser(tmp_path / "out/a.fbx", times, truth)


def test_refusals_and_cancelling_leave_nothing(scene, tmp_path):
    from artirig.addon.export.writers import saving

    coils, out = artirig.import_recording(short(tmp_path)), tmp_path / "out"
    with pytest.raises(artirig.ArtirigError, match="not built"):
        export_mouth(coils, out / "a.glb")
    artirig.build_mouth(coils)
    with pytest.raises(artirig.ArtirigError, match=r"a\.obj: its ending"):
        export_mouth(coils, out / "a.glb", out / "a.obj")
    steps = saving(Mouth(coils), [out / "a.glb"])
    next(steps)
    steps.close()
    assert len(bpy.data.scenes) == 1 and not list(out.iterdir())
    assert main(["bake", str(tmp_path / "short.csv"), "-o", str(out), "--export", "glb,obj"]) == 2


def test_a_mouth_that_keeps_still_is_exported_too(tmp_path):
    path = write_table(tmp_path / "still.csv", {role: track[[0] * 9] for role, track in sample_tracks().items()})
    artirig.bake(path, tmp_path, artirig.Settings(export="glb,fbx,abc,usd", colour="displacement"))
    truth = poses("Tongue", [0.02])
    for ending in IMPORTERS:
        assert worst_gaps(tongue_at(path.with_suffix(ending), [0.02]), truth).max() < 0.1
    assert node("validate.js", path.with_suffix(".glb"))["numErrors"] == 0


def test_a_long_recording_is_thinned_and_says_so(scene, tmp_path, monkeypatch):
    monkeypatch.setattr(clips, "LONGEST_REFINED_S", 0.1)
    monkeypatch.setattr(clips, "LONG_CLIP_POSES", 12)
    artirig.build_mouth(coils := artirig.import_recording(short(tmp_path, 60)))
    figures, truth = export_mouth(coils, tmp_path / "a.glb"), poses("Tongue", times := np.arange(15) / 50)
    assert "may stray between" in figures["warnings"][0] and "not 0.1 mm" in figures["warnings"][1]
    assert worst_gaps(tongue_at(tmp_path / "a.glb", times), truth).max() < figures["error_at_keys_mm"] + 0.01


def test_keys_close_in_on_a_jump_and_spare_a_straight_line():
    def pose(time):
        return np.array([[time, 0, 0], [0, time > 0.4321, 0]], np.float32)

    keys = keyframes.thinned(keyframes.refined(pose, np.linspace(0, 1, 11), 0.01, 1e-5), 0.01, {0.5})
    times = np.array([time for time, *_ in keys])
    assert times == pytest.approx([0, 0.4321, 0.4321, 0.5, 1], abs=1e-5)
    spaced = Morphs(times, np.ones((1, 2, 3)), 1.0 * (times[:, None] > 0.4321)).spaced(np.array([0, 0.5, 1]))
    assert np.diff(spaced.times).min() == pytest.approx(CLOSEST_KEYS_S)
    assert spaced.weights_at(0.4321 + np.array([-1.1, 1.1]) * CLOSEST_KEYS_S).tolist() == [[0], [1]]


def test_targets_keep_the_tolerance_with_fewer_shapes_than_principal_components():
    """A broad wave, and a dent that travels along the first tenth of the points."""
    time, place = np.meshgrid(np.linspace(0, 1, 300), np.linspace(0, 1, 600), indexing="ij")
    dent = np.maximum(0, 1 - np.abs(10 * place - time) * 12)
    moves = np.dstack([5 * np.sin(6 * time + 3 * place), 0 * time, dent])
    shapes, weights = morph_targets.unsigned(*finish(morph_targets.fitting(moves, 0.02, 200)))
    assert np.linalg.norm(np.tensordot(weights, shapes, 1) - moves, axis=2).max() < 0.0201
    assert weights.min() == 0 and weights.max() == 1 and shapes.any(2).mean() < 0.4
    left, values, right = np.linalg.svd(moves.reshape(300, -1), full_matrices=False)
    count = len(shapes) - 1
    assert np.abs(left[:, :count] * values[:count] @ right[:count] - moves.reshape(300, -1)).max() > 0.02
