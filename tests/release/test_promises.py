"""The two promises to users of a release: their programs keep working, and what they stored opens whole."""

import json
import shutil
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import artirig
import bpy
import numpy as np
import pytest
from artirig import Settings
from support.environment import ROOT, SCRIPTS, missing, script_environment
from support.playback import seek
from support.recordings import sample_tracks, write_table
from support.scripts.stored_by_release import SIDEBAR, TIMES, add_character, poses, slider_values

RELEASES = ["f0e8029"]


def write_recordings(folder, sample):
    shutil.copytree(sample.parent, folder / "sample")
    (folder / "corpus").mkdir()
    takes = [folder / f"corpus/take_{number}.csv" for number in (1, 2)]
    for take, start in zip(takes, (0, 120), strict=True):
        write_table(take, {role: track[start : start + 200 : 4] for role, track in sample_tracks().items()}, 50)
    takes[0].with_suffix(".lab").write_text("0 0.25 sil\n0.25 0.36 m\n0.36 0.58 aa\n0.58 0.7 t\n0.7 0.9 ii\n")


@pytest.fixture(scope="module", params=RELEASES)
def stored(request, sample, tmp_path_factory):
    """A folder that the release's own code has filled. That code comes from the repository's history."""
    code, folder = tmp_path_factory.mktemp("release") / "artirig", tmp_path_factory.mktemp("stored")
    archive = code.with_suffix(".zip")
    if not shutil.which("git") or subprocess.run(["git", "archive", "-o", archive, request.param], cwd=ROOT).returncode:
        missing(f"the history has no commit {request.param}")
    shutil.unpack_archive(archive, code)
    write_recordings(folder, sample)
    command = [sys.executable, SCRIPTS / "stored_by_release.py", folder]
    subprocess.run(command, env=script_environment(code.parent), check=True)
    assert Path(json.loads((folder / "source.json").read_text())).parent == code
    return folder


@pytest.fixture(scope="module")
def expected(stored):
    return np.load(stored / "expected.npz")


@pytest.fixture
def addon():
    artirig.register()
    yield bpy.ops.artirig
    artirig.unregister()


@pytest.mark.parametrize("release", RELEASES)
def test_nothing_public_is_gone(shared, release):
    command = [sys.executable, shared / "tools/interface.py", shared / f"released/interface-{release}.json"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    assert json.loads(result.stdout.splitlines()[-1])["entries"] > 1000


def test_a_recording_is_still_made_from_the_same_fields_in_the_same_order():
    released = "source format rate times coils unit planar audio labels palate notes inputs found to_head is_standard"
    assert [field.name for field in fields(artirig.Recording)][:15] == released.split()


@pytest.mark.parametrize(("engine", "name"), [("rig", "rig.blend"), ("fem", "fem/take_1.blend")])
def test_a_mouth_plays_renders_exports_and_builds_again(stored, expected, tmp_path, engine, name):
    bpy.ops.wm.open_mainfile(filepath=str(stored / name))
    coils = bpy.data.objects["Coils"]
    np.testing.assert_allclose(poses("Tongue"), expected[engine], atol=1e-3)
    artirig.render(coils, tmp_path / "a.csv", Settings(times="0.45"))
    assert (tmp_path / "a.csv").read_text("utf-8").splitlines()[1].split(",")[2] == "ɑː"
    artirig.save_page(coils, tmp_path / "a.html")
    if engine == "fem":
        assert artirig.export_mouth(coils, tmp_path / "a.glb")["morph_targets"] > 0
    report = artirig.build_mouth(coils)
    assert report["engine"] == engine and report["tongue"]["max_error_mm"] < 0.5


def test_a_mouth_that_is_stored_again_gets_the_newer_version(stored):
    bpy.ops.wm.open_mainfile(filepath=str(stored / "rig.blend"))
    coils = bpy.data.objects["Coils"]
    assert coils["artirig"]["version"] == 1
    artirig.show_colour(coils, "displacement")
    assert coils["artirig"]["version"] == 2


def test_a_released_mouth_is_drawn_as_a_diagram(stored, tmp_path):
    bpy.ops.wm.open_mainfile(filepath=str(stored / "rig.blend"))
    artirig.render(bpy.data.objects["Coils"], tmp_path / "a.svg", Settings(look="diagram", times="0.305"))
    assert all(f'id="{layer}"' in (tmp_path / "a.svg").read_text("utf-8") for layer in ("Tongue", "Teeth", "Contacts"))


def test_the_sidebar_and_the_settings_file_keep_their_values(stored, addon):
    bpy.ops.wm.open_mainfile(filepath=str(stored / "rig.blend"))
    shown = bpy.context.scene.artirig
    assert {name: getattr(shown, name) for name in SIDEBAR} == SIDEBAR
    assert (shown.character.name, shown.links[0].high) == ("Cube", 0.5)
    assert artirig.load_settings(stored / "settings.toml") == Settings(
        engine="fem", lowpass=15, look="greyscale", fps=24
    )


def test_a_characters_line_plays_is_retimed_and_is_replaced(stored, addon):
    bpy.ops.wm.open_mainfile(filepath=str(stored / "line.blend"))
    cube, expected = bpy.data.objects["Cube"], np.load(stored / "expected.npz")["line"]
    bpy.context.scene.render.fps = 60
    addon.retime()
    keys = cube.data.shape_keys
    np.testing.assert_allclose([seek(time) or keys.key_blocks["A"].value for time in TIMES], expected, atol=1e-3)
    artirig.animate_character(bpy.data.objects["Coils"], cube)
    assert [track.name for track in keys.animation_data.nla_tracks] == ["Artirig Rest", "Artirig synthetic_sample"]
    assert expected.min() > 0.05


def test_the_report_keeps_every_key(stored, tmp_path):
    def keys(value, path=""):
        if isinstance(value, dict):
            return {each for key, item in value.items() for each in (f"{path}.{key}", *keys(item, f"{path}.{key}"))}
        return {each for item in value for each in keys(item, path)} if isinstance(value, list) else set()

    then = json.loads((stored / "fem/take_1.json").read_text())
    now = artirig.segment(stored / "corpus/take_1.csv", tmp_path, Settings(**then["settings"]))
    assert keys(now) == keys(then) or now["report_version"] > then["report_version"]
    assert now["tongue"]["max_error_mm"] < 0.5 and "The speaker is from speaker.artirig." in now["steps"]


def test_a_preset_and_a_speech_model_give_what_they_gave(stored, expected):
    read = artirig.read(stored / "sample/synthetic_sample.csv", Settings(preset=stored / "preset.json"))
    np.testing.assert_allclose(read.tracks["tongue_tip"], expected["preset"], atol=1e-6)
    spoken = artirig.synthesise(stored / "corpus/take_1.lab", Settings(model=stored / "speech.json"))
    np.testing.assert_allclose(spoken.tracks["tongue_tip"], expected["speech"], atol=1e-6)


def test_a_mapping_keeps_its_limits(stored, scene):
    cube, coils = add_character(), artirig.import_recording(stored / "sample/synthetic_sample.csv")
    artirig.animate_character(coils, cube, Settings(mapping=stored / "mapping.json"))
    values = [seek(time) or cube.data.shape_keys.key_blocks["A"].value for time in np.arange(0, 2, 0.05)]
    assert max(values) == pytest.approx(0.5)


def test_a_face_and_its_model_give_the_same_sliders(stored, expected, addon, tmp_path):
    def sliders():
        return [seek(time) or list(slider_values()) for time in TIMES]

    assert np.ptp(expected["face"], 0).max() > 0.1
    bpy.ops.wm.open_mainfile(filepath=str(stored / "face/model.blend"))
    np.testing.assert_allclose(sliders(), expected["face"], atol=1e-4)
    assert addon.save_face(filepath=str(tmp_path / "again.json")) == {"FINISHED"}
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads((stored / "face/model.json").read_text())
    artirig.animate_face(stored / "face/model.json", [stored / "sample/synthetic_sample.csv"], tmp_path)
    np.testing.assert_allclose(sliders(), expected["face"], atol=1e-2)


def test_a_batch_goes_on_from_its_records_and_loses_none_of_its_files(stored, tmp_path):
    out = shutil.copytree(stored / "batch", tmp_path / "out")
    before = {path.read_bytes() for path in out.glob("[!.]*")}
    (tmp_path / "other").mkdir()
    shutil.copy(stored / "corpus/take_2.csv", tmp_path / "other/take_1.csv")
    with pytest.raises(artirig.ArtirigError, match="would overwrite those of"):
        artirig.bake_all(tmp_path / "other", out)
    rows = artirig.bake_all(stored / "corpus", out, Settings(page=False))
    assert [(row["status"], row["speaker"]) for row in rows] == [("done", "take-speaker.artirig")] * 2
    assert before <= {path.read_bytes() for path in out.glob("[!.]*")}
