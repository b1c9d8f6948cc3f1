"""The rig of a face model: from the command line, from Python and by operators."""

from xml.etree import ElementTree

import artirig
import bpy
import numpy as np
import pytest
from artirig.addon.cli import main
from artirig.addon.face import rigging
from artirig.addon.settings import Settings
from artirig.scene.face.objects import Face
from support import faces
from support.face_rig import PHONES, assert_plays, shown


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
        assert np.abs(shown(face.marker_mesh) - model.decode(np.array([[value]]))[0]).max() < 0.01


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


@pytest.fixture(scope="module")
def modelled(tmp_path_factory):
    """The folder into which a take of the made face was modelled, with its mesh."""
    folder = tmp_path_factory.mktemp("modelled")
    take = faces.write_c3d(folder / "take.c3d", faces.captured(faces.made_speaking()))
    artirig.face_model([take], folder, Settings(face_mesh=faces.write_made_head(folder / "head.obj")))
    return folder


def test_the_saved_rig_plays_the_take_and_parts_the_lips_of_the_mesh(modelled):
    bpy.ops.wm.open_mainfile(filepath=str(modelled / "model.blend"), use_scripts=False)
    face, truth = Face(bpy.data.objects["Face"]), faces.made_speaking()
    played = np.array([shown(face.marker_mesh, sample) for sample in range(0, len(truth), 12)])
    assert faces.distances(played, truth[::12]).max() < 0.5
    (head,) = face.parts("meshes").values()
    lips = [faces.NAMES.index(name) for name in ("UL", "LL")]
    apertures = -np.diff(truth[:, lips, 2])[:, 0]
    shut, opened = (shown(head, int(sample)) for sample in (apertures.argmin(), apertures.argmax()))
    pair = [
        np.linalg.norm(shut - point, axis=1).argmin()
        for point in shown(face.marker_mesh, int(apertures.argmin()))[lips]
    ]
    assert -np.diff((opened - shut)[pair, 2]) == pytest.approx(np.ptp(apertures), rel=0.15)


def test_a_saved_model_plays_a_take_that_it_has_not_seen(modelled, tmp_path):
    truth = faces.made_speaking(120, seed=1)
    truth = (truth + faces.made_speaking().mean(0)) / 2  # a slider stops where the frames that it was fitted to end
    artirig.animate_face(
        modelled / "model.json", [faces.write_trc(tmp_path / "new.trc", faces.captured(truth, 1))], tmp_path
    )
    played = np.array([shown(bpy.data.objects["Markers"], sample) for sample in range(0, 120, 6)])
    assert faces.distances(played, truth[::6]).max() < 0.5


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("takes")
    captures = (faces.captured(faces.made_speaking(480, seed), seed) for seed in range(2))
    return [faces.write_c3d(folder / f"take{number}.c3d", seen) for number, seen in enumerate(captures)]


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
    assert np.ptp([shown(face.marker_mesh, sample)[5, 2] for sample in range(0, 240, 10)]) > 8
    assert {"LL", "CHIN"} <= {obj.name for obj in bpy.context.selected_objects} < set(faces.NAMES) - {"UL", "NOSE"}
    with pytest.raises(RuntimeError, match="cannot name a slider"):
        ops.guide_face(slider='"]')
    ops.guide_face(slider="jaw drop", along={"z"})
    ops.sweep_face()
    assert "CHIN" not in {obj.name for obj in bpy.context.selected_objects}
    ops.guide_face(slider="round")
    assert face.model["sliders"][:3] == ["jaw drop", "round", "component_3"] and "jaw_open" not in face.root
    assert (
        sorted(bpy.data.actions.keys()) == ["take0", "take1"] and len(face.marker_mesh.data.shape_keys.key_blocks) == 20
    )
    assert_plays(face, face.takes()[0])
    ops.refit_face(guides="BACK")
    assert face.model["sliders"][:2] == ["jaw drop", "component_2"]
    bpy.context.scene.artirig.sliders, bpy.context.scene.artirig.components = "guided_linear", 4
    ops.refit_face(guides="PROPOSE")
    assert face.model["sliders"][-1] == "tongue_root_lift" and len(face.marker_mesh.data.shape_keys.key_blocks) == 6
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
