"""The rig of a face model: from the command line, from Python and by operators."""

import csv
import json
import subprocess
import sys
from xml.etree import ElementTree

import artirig
import bpy
import faces
import numpy as np
import pytest
from artirig.addon.cli import main
from artirig.addon.face import fitting, model_file, rigging, takes
from artirig.addon.settings import Settings
from artirig.core.errors import ArtirigError
from artirig.core.progress import finish
from artirig.formats.scans.detect import read_surface
from artirig.scene.blender import arrays
from artirig.scene.face.objects import Face
from artirig.scene.mouth import meshes

HEAD = "data/anatomy/ict-facekit/generic_neutral_mesh.obj"
INNER_LIPS = [5533, 5517]
PHONES = "0 0.2 sil\n0.2 0.4 a\n0.4 0.55 p\n0.55 0.8 a\n0.8 1.1 u\n1.1 1.4 i\n"


@pytest.fixture(scope="module")
def recorded(shared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("takes")
    captures = (faces.captured(faces.speaking(shared, 480, seed), seed) for seed in range(3))
    return [faces.write_c3d(folder / f"take{number}.c3d", seen) for number, seen in enumerate(captures)]


@pytest.fixture(scope="module")
def baked(shared, recorded, tmp_path_factory):
    folder = tmp_path_factory.mktemp("baked")
    assert main(["face-model", *map(str, recorded[:2]), "-o", str(folder), "--face-mesh", str(shared / HEAD)]) == 0
    return folder


@pytest.fixture
def ops(scene):
    artirig.register()
    yield bpy.ops.artirig
    artirig.unregister()


def shown(obj, sample=None):
    """Its vertices in head-frame mm, at a sample of a take."""
    if sample is not None:
        scene = bpy.context.scene
        frame = scene.frame_start + sample / faces.RATE * scene.render.fps
        scene.frame_set(int(frame), subframe=frame % 1)
    evaluated = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    world = np.array(evaluated.matrix_world)
    return arrays.to_head(arrays.get(evaluated.data.vertices, "co", 3) @ world[:3, :3].T + world[:3, 3])


def assert_plays(face, take):
    model = rigging.model_of(face).model
    expected = model.decode(model.encode(take.points))
    for sample in (0, 77, int(expected[:, 5, 2].argmin()), len(expected) - 1):
        assert np.abs(shown(face.span, sample) - expected[sample]).max() < 0.01


def test_the_saved_file_equals_the_model_with_scripts_off(baked, shared):
    bpy.ops.wm.open_mainfile(filepath=str(baked / "model.blend"), use_scripts=False)
    stored, objects = json.loads((baked / "model.json").read_text()), bpy.data.objects
    rows = [row for row in csv.DictReader((baked / "model-sliders.csv").open()) if row["take"] == "take1"]
    objects["Face"].animation_data.action = bpy.data.actions["take1"]
    found = []
    for sample in range(0, len(rows), 7):
        expected = np.array(stored["mean"])
        for each in stored["models"]["guided_cubic"]["components"]:
            expected += sum(float(rows[sample][each["name"]]) ** n * np.array(t) for n, t in enumerate(each["terms"]))
        found.append(shown(objects["Markers"], sample))
        assert np.abs(found[-1] - expected).max() < 0.01
    assert faces.distances(np.array(found), faces.speaking(shared, 480, 1)[::7]).max() < 0.5
    assert arrays.to_head(np.array(objects["CHIN"].matrix_world.translation)) == pytest.approx(found[-1][5], abs=0.01)
    drivers = [curve.driver for keys in bpy.data.shape_keys for curve in keys.animation_data.drivers]
    assert len(drivers) == 2 * 6 * 3 and all(driver.is_simple_expression and driver.is_valid for driver in drivers)


def test_a_slider_is_exact_to_its_limits(scene, tmp_path):
    points = faces.hinged(2000, 5)
    points[1000:1004] = faces.hinged(degrees=30)[26:30]
    path = faces.write_csv(tmp_path / "a.csv", points, list("abcdefghij"))
    face = Face(artirig.import_face([path], Settings(components=1, sliders="blind_cubic", despike=False)))
    (component,) = (model := rigging.model_of(face).model).components
    face.root.animation_data.action = None
    assert np.abs(component.limits).max() ** 3 > 100
    for value in component.limits:
        face.root[component.name] = value
        face.root.update_tag()
        assert np.abs(shown(face.span) - model.decode(np.array([[value]]))[0]).max() < 0.01


def assert_lips_part(face, head):
    """On the ICT head, whose inner lips are under 1 mm apart."""
    drops = []
    face.root.animation_data.action = None
    for value in (-0.5, 1.0):
        face.root["jaw_open"] = value
        face.root.update_tag()
        drops.append(np.append(shown(head)[INNER_LIPS, 2], shown(face.span)[[3, 4], 2]))
    upper, lower, upper_marker, lower_marker = drops[0] - drops[1]
    assert lower_marker > 10 and lower > 0.75 * lower_marker and upper < upper_marker + 0.1 * lower_marker


def test_the_lower_lip_does_not_drag_the_upper(baked, shared):
    bpy.ops.wm.open_mainfile(filepath=str(baked / "model.blend"))
    face = Face(bpy.data.objects["Face"])
    finish(rigging.refitting(face, rigging.model_of(face).guides, 5, "guided_cubic"))  # from what the file holds
    (head,) = face.parts("meshes").values()
    assert np.linalg.norm(shown(head, 50)[list(faces.VERTICES.values())] - shown(face.span), axis=1).mean() < 3
    assert_lips_part(face, head)
    back = faces.ict(shared)[0][:, 0] < -40
    assert np.array_equal(shown(head)[back], shown(head, 90)[back])


def test_plots_keep_a_users_text_as_text(tmp_path):
    names = [*"abcdefghi", "<b>&=1"]
    path = faces.write_csv(tmp_path / "=take.csv", faces.hinged(), names)
    assert main(["face-model", str(path), "-o", str(tmp_path / "out"), "--guides", "Kiefer öffnen=e/z"]) == 0
    texts = [node.text for node in ElementTree.parse(tmp_path / "out/model-poses.svg").iter() if node.text]
    assert "1  Kiefer öffnen" in texts and "<b>&=1" in bpy.data.objects
    assert (tmp_path / "out/model-sliders.csv").read_text("utf-8").splitlines()[1].startswith("'=take,")
    assert "(h) Mean marker error" in (tmp_path / "out/model-comparison.svg").read_text("utf-8")
    assert len(list((tmp_path / "out").glob("[!.]*"))) == 7


def test_bad_input_writes_nothing(tmp_path, capsys):
    path = faces.write_csv(tmp_path / "model-sliders.csv", faces.hinged(), list("abcdefghij"))
    assert main(["face-model", str(path), "-o", str(tmp_path)]) == 2
    assert "would overwrite an input" in capsys.readouterr().err and list(tmp_path.iterdir()) == [path]


def test_a_saved_model_encodes_new_takes_and_speaks(baked, recorded, tmp_path):
    (tmp_path / "line.lab").write_text(PHONES)
    words = [baked / "model.json", recorded[2], "--phones", tmp_path / "line.lab", "-o", tmp_path]
    assert main(["animate-face", *map(str, words)]) == 0
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "takes.blend"))
    face, model = Face(bpy.data.objects["Face"]), model_file.read(baked / "model.json")
    at = {
        phone: shown(face.span, time * faces.RATE)
        for phone, time in {"p": 0.47, "a": 0.68, "u": 0.97, "i": 1.27}.items()
    }
    gaps = {
        phone: points[3, 2] - points[4, 2] - np.diff(-model.layout.rest[[3, 4], 2])[0] for phone, points in at.items()
    }
    assert abs(gaps["p"]) < 1.5 and gaps["a"] > 6 and at["u"][3, 0] > at["i"][3, 0] + 2
    take = finish(takes.reading(recorded[2:], Settings(), model.layout)).takes[0]
    face.root.animation_data.action = bpy.data.actions["take2"]
    assert_plays(face, take)
    assert fitting.marker_error(model, take) < 0.1
    with pytest.raises(ArtirigError, match="nothing to drive it"):
        artirig.animate_face(baked / "model.json", [], tmp_path)


def test_the_papers_loop_in_the_viewport(ops, recorded):
    with pytest.raises(RuntimeError, match="Import markers first"):
        ops.sweep_face()
    files = [{"name": path.name} for path in recorded[:2]]
    assert ops.import_face(directory=str(recorded[0].parent), files=files) == {"FINISHED"}
    face = Face.current(bpy.context)
    with pytest.raises(RuntimeError, match="Select the markers"):
        ops.guide_face(slider="jaw")
    ops.refit_face(guides="CLEAR")
    ops.sweep_face()
    assert face.root.animation_data.action.name == "Sweep"
    assert np.ptp([shown(face.span, sample)[5, 2] for sample in range(0, 240, 10)]) > 8
    assert {"LL", "CHIN"} <= {obj.name for obj in bpy.context.selected_objects} < set(faces.NAMES) - {"UL", "NOSE"}
    with pytest.raises(RuntimeError, match="cannot name a slider"):
        ops.guide_face(slider='"]')
    ops.guide_face(slider="jaw drop", along={"z"})
    ops.sweep_face()
    assert "CHIN" not in {obj.name for obj in bpy.context.selected_objects}
    ops.guide_face(slider="round")
    assert face.model["sliders"][:3] == ["jaw drop", "round", "component_3"] and "jaw_open" not in face.root
    assert sorted(bpy.data.actions.keys()) == ["take0", "take1"] and len(face.span.data.shape_keys.key_blocks) == 20
    assert_plays(face, face.takes()[0])
    ops.refit_face(guides="BACK")
    assert face.model["sliders"][:2] == ["jaw drop", "component_2"]
    bpy.context.scene.artirig.sliders, bpy.context.scene.artirig.components = "guided_linear", 4
    ops.refit_face(guides="PROPOSE")
    assert face.model["sliders"][-1] == "tongue_root_lift" and len(face.span.data.shape_keys.key_blocks) == 6
    assert_plays(face, face.takes()[0])


def test_saving_loading_and_adding_by_operators(ops, recorded, tmp_path):
    ops.import_face(filepath=str(recorded[0]))
    ops.save_face(filepath=str(tmp_path / "anna"))
    assert ops.load_face(filepath=str(tmp_path / "anna.json")) == {"FINISHED"}
    face = Face.current(bpy.context)
    assert face.root.name == "Face.001" and (tmp_path / "anna-comparison.png").stat().st_size > 10_000
    ops.add_face_takes(filepath=str(recorded[1]))
    assert_plays(face, face.takes()[0])
    (tmp_path / "line.lab").write_text(PHONES)
    ops.speak_face(filepath=str(tmp_path / "line.lab"))
    assert face.root.animation_data.action.name == "line"
    with pytest.raises(RuntimeError, match="no takes to fit"):
        ops.refit_face()
    face.stored["face_version"] += 1
    with pytest.raises(RuntimeError, match="newer Artirig"):
        ops.save_face(filepath=str(tmp_path / "later"))


@pytest.mark.parametrize("is_pinned", [False, True])
def test_the_users_mesh_of_another_shape_is_copied_and_rigged(ops, recorded, shared, is_pinned):
    ops.import_face(filepath=str(recorded[0]))
    face, mesh = Face.current(bpy.context), read_surface(shared / HEAD)
    own = bpy.data.objects.new(
        "Head",
        meshes.polygons(
            "Head", mesh.vertices * (990, 1080, 930), mesh.triangles.ravel(), np.full(len(mesh.triangles), 3)
        ),
    )
    bpy.context.scene.collection.objects.link(own)
    own.location, own.scale, own.rotation_euler.x = (3, 0, 1), (0.01, 0.011, 0.01), np.pi / 2
    own.shape_key_add(name="Basis"), own.shape_key_add(name="Mean")
    for name in ("UL", "LL", "NASION", "EAR_L") if is_pinned else ():
        own.vertex_groups.new(name=name).add([faces.VERTICES[name]], 1, "REPLACE")
    with pytest.raises(RuntimeError, match="Select your own face mesh"):
        ops.rig_face_mesh()
    own.select_set(True)
    bpy.context.view_layer.update()
    ops.rig_face_mesh()
    ops.refit_face()
    (head,) = face.parts("meshes").values()
    assert own.data.shape_keys.key_blocks.keys() == ["Basis", "Mean"] and own.parent is None
    assert head.data.shape_keys.key_blocks.keys()[:3] == ["Basis", "Mean", "Mean.001"]
    assert_lips_part(face, head)


def test_a_mesh_that_is_no_face_is_refused_or_doubted(scene, recorded, shared, ema):
    with pytest.raises(ArtirigError, match="do not span a face"):
        artirig.import_face([ema / "stem-e2va/CXYFNE01.mat"], Settings(face_mesh=shared / HEAD))
    assert not bpy.data.objects
    face = Face(artirig.import_face(recorded[:1]))
    assert "no slit" in rigging.add_mesh(face, shared / "data/anatomy/mediapipe/canonical_face_model.obj")[-1]


def test_enabling_does_not_wait_for_scipy():
    code = "import bpy, artirig, os, sys; artirig.register(); os._exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
