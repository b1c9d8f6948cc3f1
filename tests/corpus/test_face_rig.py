"""The rig of a face model on the ICT head: from the command line, from Python and by operators."""

import csv
import json

import artirig
import bpy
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
from support import faces
from support.face_rig import PHONES, assert_plays, shown

HEAD = "data/anatomy/ict-facekit/generic_neutral_mesh.obj"
INNER_LIPS = [5533, 5517]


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


def assert_lips_part(face, head):
    """On the ICT head, whose inner lips are under 1 mm apart."""
    drops = []
    face.root.animation_data.action = None
    for value in (-0.5, 1.0):
        face.root["jaw_open"] = value
        face.root.update_tag()
        drops.append(np.append(shown(head)[INNER_LIPS, 2], shown(face.marker_mesh)[[3, 4], 2]))
    upper, lower, upper_marker, lower_marker = drops[0] - drops[1]
    assert lower_marker > 10 and lower > 0.75 * lower_marker and upper < upper_marker + 0.1 * lower_marker


def test_the_lower_lip_does_not_drag_the_upper(baked, shared):
    bpy.ops.wm.open_mainfile(filepath=str(baked / "model.blend"))
    face = Face(bpy.data.objects["Face"])
    finish(rigging.refitting(face, rigging.model_of(face).guides, 5, "guided_cubic"))  # from what the file holds
    (head,) = face.parts("meshes").values()
    assert np.linalg.norm(shown(head, 50)[list(faces.VERTICES.values())] - shown(face.marker_mesh), axis=1).mean() < 3
    assert_lips_part(face, head)
    back = faces.ict(shared)[0][:, 0] < -40
    assert np.array_equal(shown(head)[back], shown(head, 90)[back])


def test_a_saved_model_encodes_new_takes_and_speaks(baked, recorded, tmp_path):
    (tmp_path / "line.lab").write_text(PHONES)
    words = [baked / "model.json", recorded[2], "--phones", tmp_path / "line.lab", "-o", tmp_path]
    assert main(["animate-face", *map(str, words)]) == 0
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "takes.blend"))
    face, model = Face(bpy.data.objects["Face"]), model_file.read(baked / "model.json")
    at = {
        phone: shown(face.marker_mesh, time * faces.RATE)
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


@pytest.mark.parametrize("is_pinned", [False, True])
def test_the_users_mesh_of_another_shape_is_copied_and_rigged(ops, recorded, shared, is_pinned):
    ops.import_face(filepath=str(recorded[0]))
    face, mesh = Face.current(bpy.context), read_surface(shared / HEAD)
    own = bpy.data.objects.new(
        "Head",
        meshes.mesh_from_polygons(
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
