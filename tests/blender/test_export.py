"""Exports, against Blender's importers, the Khronos validator and three.js."""

import artirig
import bpy
import numpy as np
import pytest
from artirig.addon.cli import main
from artirig.addon.export import clips
from artirig.addon.export.writers import export_mouth
from artirig.core.progress import finish
from artirig.formats.export import glb
from artirig.scene.mouth import cutaway
from artirig.scene.mouth.objects import Mouth
from support.exported import IMPORTERS, check_in_browser, node, tongue_at, worst_gaps
from support.playback import poses
from support.recordings import sample_tracks, write_table


def short(folder, samples=17):
    return write_table(
        folder / "short.csv", {role: track[60 : 60 + samples] for role, track in sample_tracks().items()}
    )


@pytest.mark.slow
def test_a_large_glb_is_quantized_and_as_close(scene, tmp_path, monkeypatch):
    artirig.build_mouth(coils := artirig.import_recording(short(tmp_path)))
    clip, _ = finish(clips.sampling_clip(Mouth(coils)))
    glb.write(plain := tmp_path / "plain.glb", clip)
    monkeypatch.setattr(glb, "LARGEST_PLAIN_BYTES", plain.stat().st_size - 1)
    glb.write(small := tmp_path / "small.glb", clip)
    assert b"extensionsRequired" not in plain.read_bytes() and small.stat().st_size < 0.8 * plain.stat().st_size
    truth = poses("Tongue", times := [0, 0.0777])
    assert worst_gaps(tongue_at(small, times), truth).max() < 0.1
    check_in_browser(small, times, truth)


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_mouth_that_keeps_still_is_exported_too(tmp_path):
    path = write_table(tmp_path / "still.csv", {role: track[[0] * 9] for role, track in sample_tracks().items()})
    artirig.bake(path, tmp_path, artirig.Settings(export="glb,fbx,abc,usd", colour="displacement"))
    truth = poses("Tongue", [0.02])
    for ending in IMPORTERS:
        assert worst_gaps(tongue_at(path.with_suffix(ending), [0.02]), truth).max() < 0.1
    assert node("validate.js", path.with_suffix(".glb"))["numErrors"] == 0


@pytest.mark.slow
def test_a_long_recording_is_thinned_and_says_so(scene, tmp_path, monkeypatch):
    monkeypatch.setattr(clips, "LONGEST_REFINED_S", 0.1)
    monkeypatch.setattr(clips, "LONG_CLIP_POSES", 12)
    artirig.build_mouth(coils := artirig.import_recording(short(tmp_path, 60)))
    figures, truth = export_mouth(coils, tmp_path / "a.glb"), poses("Tongue", times := np.arange(15) / 50)
    assert "may stray between" in figures["warnings"][0] and "not 0.1 mm" in figures["warnings"][1]
    assert worst_gaps(tongue_at(tmp_path / "a.glb", times), truth).max() < figures["error_at_keys_mm"] + 0.01


@pytest.fixture(scope="module")
def exports(tmp_path_factory):
    path = short(tmp_path_factory.mktemp("exports"))
    artirig.bake(path, path.parent, artirig.Settings(export="glb,fbx,abc,usd", page=False, registered=True, lowpass=0))
    return path


@pytest.mark.parametrize("ending", IMPORTERS)
def test_blenders_importers_find_the_tongue_on_its_coils(exports, ending):
    for sample, tongue in zip((0, 8, 16), tongue_at(exports.with_suffix(ending), (0, 0.04, 0.08)), strict=True):
        for role in ("tongue_tip", "tongue_dorsum"):
            assert np.linalg.norm(tongue - sample_tracks()[role][60 + sample], axis=1).min() < 0.2
