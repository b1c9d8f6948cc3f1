"""We replace only what we wrote and nobody has changed: through commands and operators."""

import json
import shutil

import artirig
import bpy
import pytest
from support.commands import run
from support.written import seen

PHONES = "0 0.1 sil\n0.1 0.2 m\n0.2 0.4 a\n0.4 0.5 sil\n"


def test_speaking_leaves_the_measured_recording_of_the_same_name(short_take, tmp_path, capsys):
    short_take.with_suffix(".lab").write_text(PHONES)
    before = seen(short_take.parent)
    assert run("speak", short_take.with_suffix(".lab"), "-o", short_take.parent) == 2
    assert "take.csv: it could be a recording" in capsys.readouterr().err
    assert seen(short_take.parent) == before

    # A measurement is one too if `convert` wrote it.
    converted = tmp_path / "converted/take.csv"
    assert [run("convert", short_take, converted, "--lowpass", hz) for hz in (0, 9)] == [0, 0]
    before = seen(converted.parent)
    assert run("speak", short_take.with_suffix(".lab"), "-o", converted.parent) == 2
    assert "`artirig convert` wrote" in capsys.readouterr().err
    assert seen(converted.parent) == before


def test_speaking_again_is_plain_but_a_voice_of_the_users_stays(tmp_path, sample, capsys):
    words = ("speak", "--text", "Ma", "-o", tmp_path, "--no-page")
    assert [run(*words), run(*words, "--clarity", 0.8)] == [0, 0]
    assert sorted(seen(tmp_path)) == ["ma.blend", "ma.csv", "ma.json", "ma.lab", "ma.wav"]
    shutil.copy(sample.with_suffix(".wav"), tmp_path / "ma.wav")
    before = seen(tmp_path)
    assert run(*words) == 2 and seen(tmp_path) == before


@pytest.mark.slow
def test_a_bake_keeps_an_edited_blend_and_other_programs_files(short_take, tmp_path, capsys):
    out, words = tmp_path / "out", ("--export", "glb")
    assert run("bake", short_take, "-o", out) == 0
    bpy.ops.wm.open_mainfile(filepath=str(out / "take.blend"))
    bpy.data.objects["Tongue"].name = "My tongue"
    bpy.context.preferences.filepaths.save_version = 0
    bpy.ops.wm.save_mainfile()
    for ending in (".json", ".html", ".glb"):
        (out / f"take{ending}").write_text(f"another program's {ending}")
    theirs = {name.replace(".", ".kept-1."): content for name, content in seen(out).items()}
    capsys.readouterr()
    assert run("bake", short_take, "-o", out, *words) == 0
    said, warnings = capsys.readouterr().err, json.loads((out / "take.json").read_text())["warnings"]
    assert seen(out).items() > theirs.items() and len(seen(out)) == 8
    assert all(said.count(name) == 1 and name in " ".join(warnings) for name in theirs)
    assert run("bake", short_take, "-o", out, "--lowpass", 9) == 0
    assert len(seen(out)) == 8 and "kept" not in capsys.readouterr().err


@pytest.mark.slow
def test_a_batch_keeps_an_edited_output_and_an_edited_summary(short_take, tmp_path, capsys):
    out = tmp_path / "out"
    assert run("bake", short_take.parent, "-o", out, "--no-page") == 0
    for name in ("take.json", "summary.csv"):
        (out / name).write_text((out / name).read_text() + "my remark")
    assert run("bake", short_take.parent, "-o", out, "--no-page", "--lowpass", 9) == 0
    said = capsys.readouterr().err
    for name in ("take.kept-1.json", "summary.kept-1.csv"):
        assert (out / name).read_text().endswith("my remark") and name in said
    assert "take.kept-1.json" in (out / "summary.csv").read_text()
    assert run("bake", short_take, "-o", out, "--no-page") == 0  # other settings, under the same name
    assert (
        artirig.bake_all(short_take.parent, out, artirig.Settings(page=False, lowpass=9), dry_run=True)[0]["status"]
        == "waiting"
    )
    (out / "index.html").write_text("my own page")
    assert run("bake", short_take.parent, "-o", out) == 2 and (out / "index.html").read_text() == "my own page"


@pytest.mark.slow
def test_a_folder_of_frames_is_one_output(short_take, tmp_path, capsys):
    def render(clip):
        assert run("render", short_take, "-o", tmp_path / "frames", "--clip", clip, "--width", 64, "--height", 64) == 0
        return sorted(seen(tmp_path / "frames"))

    assert len(render("0,0.1")) == 3 and len(render("0,0.07")) == 2
    (tmp_path / "frames/000002.png").write_text("retouched")
    assert render("0,0.03") == ["000001.png"] and "frames.kept-1" in capsys.readouterr().err
    assert seen(tmp_path / "frames.kept-1")["000002.png"] == b"retouched"


def test_a_face_operator_reports_a_kept_file_in_one_piece(scene, sample, tmp_path, capfd):
    artirig.register()
    try:
        artirig.import_face([sample])
        (tmp_path / "model.json").write_text("mine")
        bpy.ops.artirig.save_face(filepath=str(tmp_path / "model.json"))
    finally:
        artirig.unregister()
    assert "Warning: The earlier model.json was kept as model.kept-1.json" in capfd.readouterr().out


def test_an_operator_keeps_a_file_and_says_so(scene, short_take, tmp_path, capfd):
    artirig.register()
    try:
        bpy.ops.artirig.import_recording(filepath=str(short_take))
        (tmp_path / "lab.json").write_text("mine")
        assert bpy.ops.artirig.save_preset(filepath=str(tmp_path / "lab.json")) == {"FINISHED"}
        other = shutil.copy(short_take, tmp_path / "other.csv")
        with pytest.raises(RuntimeError, match="could be a recording"):
            bpy.ops.artirig.convert(filepath=str(other))
    finally:
        artirig.unregister()
    assert (tmp_path / "lab.kept-1.json").read_text() == "mine" and other.read_bytes() == short_take.read_bytes()
    assert "Warning: The earlier lab.json was kept as lab.kept-1.json" in capfd.readouterr().out
