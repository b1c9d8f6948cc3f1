"""We replace only what we wrote and nobody has changed: in the rule itself, and through commands and operators."""

import ast
import json
import multiprocessing
import os
import shutil
from pathlib import Path

import artirig
import bpy
import pytest
from artirig.addon.cli import main
from artirig.core.notices import listening
from artirig.formats.outputs import replacing, replacing_all
from helpers import sample_tracks, write_table

ROOT = Path(__file__).resolve().parent.parent
PHONES = "0 0.1 sil\n0.1 0.2 m\n0.2 0.4 a\n0.4 0.5 sil\n"


def run(*words):
    return main([str(word) for word in words])


def seen(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def write(path, text, maker=""):
    notices = []
    with listening(notices.append), replacing(path, maker=maker) as scratch:
        scratch.write_text(text)
    return notices


@pytest.fixture
def take(tmp_path):
    (tmp_path / "in").mkdir()
    return write_table(tmp_path / "in/take.csv", {role: track[:240:4] for role, track in sample_tracks().items()}, 50)


def test_our_own_output_is_replaced_without_a_word_or_litter(tmp_path):
    write(tmp_path / "a.json", "first")
    everything = set(tmp_path.rglob("*"))
    assert not [notice for number in range(40) for notice in write(tmp_path / "a.json", str(number))]
    assert set(tmp_path.rglob("*")) == everything and seen(tmp_path) == {"a.json": b"39"}
    assert sum(path.stat().st_size for path in (tmp_path / ".artirig").iterdir()) < 600


def test_an_edit_is_seen_even_if_size_and_time_stay(tmp_path):
    path = tmp_path / "a.json"
    for number in (1, 2):
        write(path, "ours")
        before = path.stat()
        path.write_text(f"my {number}")
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
        (notice,) = write(path, "ours")
        assert f"a.kept-{number}.json" in notice and "changed" in notice
    assert seen(tmp_path) == {"a.json": b"ours", "a.kept-1.json": b"my 1", "a.kept-2.json": b"my 2"}


def test_a_folder_that_was_copied_is_still_ours_and_a_damaged_record_loses_nothing(tmp_path):
    write(tmp_path / "one/a.json", "first")
    copy = shutil.copytree(tmp_path / "one", tmp_path / "two")
    assert write(copy / "a.json", "second") == []
    next((copy / ".artirig").glob("*.written")).write_bytes(b"\xff\x00damaged")
    assert "no record" in write(copy / "a.json", "third")[0]
    assert seen(copy) == {"a.json": b"third", "a.kept-1.json": b"second"}


def test_a_link_and_a_protected_file_are_kept_and_an_empty_file_is_not(tmp_path):
    (tmp_path / "mine.txt").write_text("mine")
    (tmp_path / "link.json").symlink_to(tmp_path / "mine.txt")
    write(tmp_path / "locked.json", "first")
    (tmp_path / "locked.json").chmod(0o444)
    (tmp_path / "empty.csv").touch()
    assert [len(write(tmp_path / name, "new")) for name in ("link.json", "locked.json", "empty.csv")] == [1, 1, 0]
    assert (tmp_path / "link.kept-1.json").is_symlink() and (tmp_path / "mine.txt").read_text() == "mine"
    assert (tmp_path / "locked.kept-1.json").read_text() == "first"


def test_what_could_be_a_recording_stays_whatever_its_name(take, sample, tmp_path):
    folder = tmp_path / "out"
    folder.mkdir()
    for name, source in {"a.csv": take, "b.json": take, "c.html": sample.with_suffix(".wav")}.items():
        shutil.copy(source, folder / name)
    (folder / "damaged.pos").write_bytes(b"\x01\x02")
    before = seen(folder)
    for name in before:
        with pytest.raises(artirig.ArtirigError, match=f"{name}: it could be a recording.*Choose another"):
            write(folder / name, "file,time_s\n")
    assert seen(folder) == before


def test_a_table_of_results_that_a_spreadsheet_saved_is_kept(tmp_path):
    (tmp_path / "energy.csv").write_text('"group";"file";"my notes"\r\n', "utf-16")
    assert "energy.kept-1.csv" in write(tmp_path / "energy.csv", "group,file,token\n")[0]


def test_a_file_that_is_edited_during_the_work_is_kept(tmp_path):
    write(tmp_path / "a.json", "first")
    with listening([].append), replacing_all(tmp_path, "a") as output:
        output(".json").write_text("second")
        assert output.preview() == []
        (tmp_path / "a.json").write_text("mine")
    assert seen(tmp_path) == {"a.json": b"second", "a.kept-1.json": b"mine"}


def write_summary(folder, number, barrier):
    barrier.wait()
    with listening([].append), replacing_all(folder) as output:
        for name in ("summary.csv", "index.html"):
            output(name).write_text(f"file,output\n{number}\n")


def test_two_processes_that_write_the_same_files_keep_an_edit_once(tmp_path):
    context = multiprocessing.get_context("fork")
    for trial in range(25):
        folder, barrier = tmp_path / str(trial), context.Barrier(2)
        write(folder / "summary.csv", "file,output\n")
        (folder / "summary.csv").write_text("file,output\nmine\n")
        writers = [context.Process(target=write_summary, args=(folder, number, barrier)) for number in (1, 2)]
        for step in ("start", "join"):
            for writer in writers:
                getattr(writer, step)()
        assert [writer.exitcode for writer in writers] == [0, 0]
        assert len(seen(folder)) == 3 and seen(folder)["summary.kept-1.csv"].endswith(b"mine\n")


def test_a_script_hears_of_a_kept_file_through_logging(take, tmp_path, caplog):
    (tmp_path / "lab.json").write_text("mine")
    artirig.save_preset(tmp_path / "lab.json", artirig.read(take))
    assert "lab.kept-1.json" in caplog.text


def test_speaking_leaves_the_measured_recording_of_the_same_name(take, tmp_path, capsys):
    take.with_suffix(".lab").write_text(PHONES)
    before = seen(take.parent)
    assert run("speak", take.with_suffix(".lab"), "-o", take.parent) == 2
    assert "take.csv: it could be a recording" in capsys.readouterr().err
    assert seen(take.parent) == before

    # A measurement is one too if `convert` wrote it.
    converted = tmp_path / "converted/take.csv"
    assert [run("convert", take, converted, "--lowpass", hz) for hz in (0, 9)] == [0, 0]
    before = seen(converted.parent)
    assert run("speak", take.with_suffix(".lab"), "-o", converted.parent) == 2
    assert "`artirig convert` wrote" in capsys.readouterr().err
    assert seen(converted.parent) == before


def test_speaking_again_is_plain_but_a_voice_of_the_users_stays(tmp_path, sample, capsys):
    words = ("speak", "--text", "Ma", "-o", tmp_path, "--no-page")
    assert [run(*words), run(*words, "--clarity", 0.8)] == [0, 0]
    assert sorted(seen(tmp_path)) == ["ma.blend", "ma.csv", "ma.json", "ma.lab", "ma.wav"]
    shutil.copy(sample.with_suffix(".wav"), tmp_path / "ma.wav")
    before = seen(tmp_path)
    assert run(*words) == 2 and seen(tmp_path) == before


def test_a_bake_keeps_an_edited_blend_and_other_programs_files(take, tmp_path, capsys):
    out, words = tmp_path / "out", ("--export", "glb")
    assert run("bake", take, "-o", out) == 0
    bpy.ops.wm.open_mainfile(filepath=str(out / "take.blend"))
    bpy.data.objects["Tongue"].name = "My tongue"
    bpy.context.preferences.filepaths.save_version = 0
    bpy.ops.wm.save_mainfile()
    for ending in (".json", ".html", ".glb"):
        (out / f"take{ending}").write_text(f"another program's {ending}")
    theirs = {name.replace(".", ".kept-1."): content for name, content in seen(out).items()}
    capsys.readouterr()
    assert run("bake", take, "-o", out, *words) == 0
    said, warnings = capsys.readouterr().err, json.loads((out / "take.json").read_text())["warnings"]
    assert seen(out).items() > theirs.items() and len(seen(out)) == 8
    assert all(said.count(name) == 1 and name in " ".join(warnings) for name in theirs)
    assert run("bake", take, "-o", out, "--lowpass", 9) == 0
    assert len(seen(out)) == 8 and "kept" not in capsys.readouterr().err


def test_a_batch_keeps_an_edited_output_and_an_edited_summary(take, tmp_path, capsys):
    out = tmp_path / "out"
    assert run("bake", take.parent, "-o", out, "--no-page") == 0
    for name in ("take.json", "summary.csv"):
        (out / name).write_text((out / name).read_text() + "my remark")
    assert run("bake", take.parent, "-o", out, "--no-page", "--lowpass", 9) == 0
    said = capsys.readouterr().err
    for name in ("take.kept-1.json", "summary.kept-1.csv"):
        assert (out / name).read_text().endswith("my remark") and name in said
    assert "take.kept-1.json" in (out / "summary.csv").read_text()
    assert run("bake", take, "-o", out, "--no-page") == 0  # other settings, under the same name
    assert (
        artirig.bake_all(take.parent, out, artirig.Settings(page=False, lowpass=9), dry_run=True)[0]["status"]
        == "waiting"
    )
    (out / "index.html").write_text("my own page")
    assert run("bake", take.parent, "-o", out) == 2 and (out / "index.html").read_text() == "my own page"


def test_a_folder_of_frames_is_one_output(take, tmp_path, capsys):
    def render(clip):
        assert run("render", take, "-o", tmp_path / "frames", "--clip", clip, "--width", 64, "--height", 64) == 0
        return sorted(seen(tmp_path / "frames"))

    assert len(render("0,0.1")) == 3 and len(render("0,0.07")) == 2
    (tmp_path / "frames/000002.png").write_text("retouched")
    assert render("0,0.03") == ["000001.png"] and "frames.kept-1" in capsys.readouterr().err
    assert seen(tmp_path / "frames.kept-1")["000002.png"] == b"retouched"


def test_an_operator_keeps_a_file_and_says_so(scene, take, tmp_path, capfd):
    artirig.register()
    try:
        bpy.ops.artirig.import_recording(filepath=str(take))
        (tmp_path / "lab.json").write_text("mine")
        assert bpy.ops.artirig.save_preset(filepath=str(tmp_path / "lab.json")) == {"FINISHED"}
        other = shutil.copy(take, tmp_path / "other.csv")
        with pytest.raises(RuntimeError, match="could be a recording"):
            bpy.ops.artirig.convert(filepath=str(other))
    finally:
        artirig.unregister()
    assert (tmp_path / "lab.kept-1.json").read_text() == "mine" and other.read_bytes() == take.read_bytes()
    assert "Warning: The earlier lab.json was kept as lab.kept-1.json" in capfd.readouterr().out


def test_only_the_rule_and_private_files_rename_or_replace():
    allowed = {"formats/windows.py", "formats/files.py", "formats/outputs.py", "formats/ownership.py"}
    allowed |= {"addon/batch/manifest.py", "addon/batch/tasks.py", "addon/render/video.py"}  # in hidden folders
    calls = {"os.replace", "os.rename", "shutil.move", "windows.rename", "replacing_private"}
    found = {
        path.relative_to(ROOT).as_posix()
        for layer in ("addon", "formats", "operators", "scene")
        for path in (ROOT / layer).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Call) and ast.unparse(node.func) in calls
    }
    assert found == allowed
