"""Exports, against Blender's importers, the Khronos validator and three.js."""

import artirig
import bpy
import numpy as np
import pytest
import shapely
from artirig.addon.cli import main
from artirig.addon.export.writers import export_mouth
from artirig.scene.mouth import cutaway
from artirig.scene.mouth.objects import Mouth
from artirig.solvers.skinning import correctives
from mathutils import Matrix
from support import exported
from support.exported import IMPORTERS, check_in_browser, node, tongue_at, worst_gaps
from support.playback import poses, vertices
from support.recordings import sample_tracks, write_table


def short(folder, samples=17):
    return write_table(
        folder / "short.csv", {role: track[60 : 60 + samples] for role, track in sample_tracks().items()}
    )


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
    truth = poses(mouth.parts["Tongue"].name, times := [0, 1 / 24])
    coils.location, coils.scale = (1, 2, 3), (2, 2, 2)
    cutaway.show(mouth, True)
    scene.frame_set(7)
    scene.artirig.export = {"fbx", "usdz"}

    def state():
        blocks = [[each.name for each in kind] for kind in (bpy.data.objects, bpy.data.meshes, bpy.data.scenes)]
        blocks += [[each.name for each in kind] for kind in (bpy.data.materials, bpy.data.actions, bpy.data.shape_keys)]
        return (
            blocks,
            bpy.context.scene,
            scene.frame_current,
            bpy.context.object,
            bpy.context.selected_objects,
            cutaway.is_shown(mouth),
        )

    before = state()
    assert bpy.ops.artirig.export(filepath=str(tmp_path / "out" / "a.glb")) == {"FINISHED"}
    assert state() == before
    assert sorted(path.name for path in (tmp_path / "out").glob("[!.]*")) == ["a.fbx", "a.glb", "a.usdz"]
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
    artirig.bake(path, tmp_path, artirig.Settings(export="glb,fbx,abc,usd,usdz", colour="displacement"))
    truth = poses("Tongue", [1 / 30])
    for ending in IMPORTERS:
        assert worst_gaps(tongue_at(path.with_suffix(ending), [1 / 30]), truth).max() < 0.1
    assert node("validate.js", path.with_suffix(".glb"))["numErrors"] == 0


@pytest.mark.slow
def test_a_long_recording_is_fitted_by_some_of_its_frames_and_states_its_error(scene, tmp_path, monkeypatch):
    monkeypatch.setattr(correctives, "MAX_FITTED_FRAMES", 5)
    artirig.build_mouth(coils := artirig.import_recording(short(tmp_path, 80)))
    figures, truth = export_mouth(coils, tmp_path / "a.glb"), poses("Tongue", times := np.arange(10) / 24)
    assert "not 0.1 mm" in figures["warnings"][0]
    assert worst_gaps(tongue_at(tmp_path / "a.glb", times), truth).max() < figures["error_at_keys_mm"] + 0.01


def test_a_format_that_cannot_hold_the_clips_is_refused_before_any_work(tmp_path, capsys):
    assert main(["export", str(short(tmp_path)), str(tmp_path / "absent.csv"), "-o", str(tmp_path / "a.abc")]) == 2
    assert "holds only one clip" in capsys.readouterr().err and not (tmp_path / "a.abc").exists()


@pytest.fixture(scope="module")
def exports(tmp_path_factory):
    path = short(tmp_path_factory.mktemp("exports"))
    artirig.bake(
        path,
        path.parent,
        artirig.Settings(export="glb,fbx,abc,usd,usdz", page=False, registered=True, lowpass=0, fps=25),
    )
    return path


@pytest.mark.parametrize("ending", IMPORTERS)
def test_blenders_importers_find_the_tongue_on_its_coils(exports, ending):
    for sample, tongue in zip((0, 8, 16), tongue_at(exports.with_suffix(ending), (0, 0.04, 0.08), 25), strict=True):
        for role in ("tongue_tip", "tongue_dorsum"):
            assert np.linalg.norm(tongue - sample_tracks()[role][60 + sample], axis=1).min() < 0.2


def test_an_animator_can_open_the_jaw_about_its_hinge_and_curl_the_tongue(exports):
    exported.load(exports.with_suffix(".glb"))
    for owner in (*bpy.data.objects, *bpy.data.shape_keys):
        owner.animation_data_clear()
    bones = next(obj for obj in bpy.data.objects if obj.type == "ARMATURE").pose.bones

    def turned(degrees):
        for bone in bones:
            bone.matrix_basis = Matrix.Rotation(np.radians(degrees.get(bone.name, 0)), 4, "X")
        bpy.context.view_layer.update()
        return {name: vertices(exported.mesh(name)) for name in ("Tongue", "Mandible", "Maxilla", "Lips")}

    rest, opened, curled = turned({}), turned({"jaw": -10}), turned({"tongue_blade": 25, "tongue_tip": 25})
    moves = {name: np.linalg.norm(opened[name] - rest[name], axis=1) for name in rest}
    condyle, chin = rest["Mandible"][:, 2].argmax(), rest["Mandible"][:, 0].argmax()
    assert moves["Mandible"][condyle] < 2 and opened["Mandible"][chin, 2] < rest["Mandible"][chin, 2] - 10
    assert moves["Maxilla"].max() < 0.01 and moves["Lips"].max() > 10 and moves["Tongue"].max() > 10
    tip, rise = rest["Tongue"][:, 0].argmax(), (curled["Tongue"] - rest["Tongue"])[:, 2]
    assert rise[tip] > 4 and np.abs(rise[rest["Tongue"][:, 0] < -40]).max() < 0.1 * rise[tip]


def test_no_two_faces_share_their_place_in_the_texture(exports):
    exported.load(exports.with_suffix(".fbx"))
    triangles = []
    for data in bpy.data.meshes:
        uvs = np.array([each.vector for each in data.uv_layers[0].uv])
        triangles += [shapely.Polygon(uvs[list(triangle.loops)]) for triangle in data.loop_triangles]
    covered = shapely.union_all(triangles, grid_size=1e-6)
    assert shapely.box(0, 0, 1, 1).covers(covered) and covered.area > max(0.3, 0.95 * shapely.area(triangles).sum())
