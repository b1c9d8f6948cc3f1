"""Baking a corpus: what is found, what is shared, and that nothing is lost."""

import csv
import errno
import json
import os
import resource
import shutil
import signal
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import artirig
import bpy
import psutil
import pytest
from artirig.addon.cli import main
from artirig.formats.files import scratch_path
from support import machines
from support.commands import run
from support.environment import ARTIRIG
from support.playback import seek, vertices
from support.recordings import excerpt, sample_tracks, write_plate, write_probe, write_speech, write_table, write_take

NAMES = [f"anna/take_{number}" for number in range(1, 7)]


def rows(folder):
    return {row["output"]: row for row in csv.DictReader((folder / "summary.csv").open(encoding="utf-8"))}


def results(folder):
    """Each report without its paths, and the tongue as the saved file has it."""
    found = {}
    for path in sorted(folder.rglob("*.blend")):
        bpy.ops.wm.open_mainfile(filepath=str(path))
        seek(1.1)
        report = json.loads(path.with_suffix(".json").read_text()) | {"settings": None}
        found[path.relative_to(folder)] = report, vertices(bpy.data.objects["Tongue"]).tobytes()
    return found


def stamps(folder):
    return {str(path.relative_to(folder).with_suffix("")): path.stat().st_mtime_ns for path in folder.rglob("*.blend")}


def wait_for(condition):
    deadline = time.monotonic() + 200
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def children(process):
    return [
        int(pid) for path in Path(f"/proc/{process.pid}/task").glob("*/children") for pid in path.read_text().split()
    ]


def started(*words):
    return subprocess.Popen([ARTIRIG, *map(str, words)], stderr=subprocess.PIPE, text=True, start_new_session=True)


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    folder = tmp_path_factory.mktemp("corpus")
    for number, name in enumerate(NAMES):
        write_take(folder / f"{name}.csv", number)
    return folder


@pytest.fixture(scope="module")
def left_alone(corpus, tmp_path_factory):
    folder = tmp_path_factory.mktemp("left_alone")
    assert [row["status"] for row in artirig.bake_all(corpus, folder)] == ["done"] * 6
    return folder


@pytest.mark.slow
def test_bad_files_cost_only_themselves(sample, tmp_path, capsys):
    corpus, out = tmp_path / "corpus", tmp_path / "corpus/out"
    shutil.copytree(sample.parent, corpus / "a")
    machines.write_mocha_folder(corpus / "b")
    shutil.copy(sample, corpus / "b/=1+<b>.csv")
    (corpus / "a/empty.csv").touch()
    (corpus / "a/corrupt.bvh").write_bytes(machines.write_bvh(tmp_path / "whole.bvh").read_bytes()[:9000])
    (corpus / "a/unreadable.pos").symlink_to("/proc/self/mem")  # even root cannot read it
    (corpus / "a/prompts.txt").write_text("001 This was easy for us.\n")
    assert run("bake", corpus, "-o", out, "--jobs", 2) == 2
    found, errors = rows(out), capsys.readouterr().err
    assert {name: row["status"] for name, row in found.items()} == {
        **dict.fromkeys(("a/corrupt", "a/empty", "a/unreadable"), "bad input"),
        **dict.fromkeys(("a/synthetic_sample", "b/anna_001", "b/=1+<b>"), "done"),
        **dict.fromkeys(("a/prompts", "b/LICENCE", "b/anna_pal"), "skipped"),
    }
    assert all(name in errors for name in ("corrupt.bvh", "empty.csv", "unreadable.pos"))
    listed = [row for row in found.values() if row["status"] != "skipped"]
    worst = [(row["status"] != "done", bool(row["warnings"]), float(row["max_error_mm"] or "inf")) for row in listed]
    assert worst == sorted(worst, reverse=True)
    page = (out / "index.html").read_text()
    assert "<b>" not in page
    assert 'href="./b/%3D1%2B%3Cb%3E.html"' in page
    assert sorted(stamps(out)) == ["a/synthetic_sample", "b/=1+<b>", "b/anna_001"]


@pytest.mark.slow
def test_a_second_run_does_only_what_changed(corpus, left_alone, tmp_path, capsys):
    source, out = shutil.copytree(corpus, tmp_path / "in"), shutil.copytree(left_alone, tmp_path / "out")

    def baked_again():
        before = stamps(out)
        assert run("bake", source, "-o", out) == 0
        return sorted(name for name, stamp in stamps(out).items() if before.get(name) != stamp)

    assert baked_again() == []
    write_take(source / "anna/take_1.csv", 9)
    (source / "anna/take_2.lab").write_text("0 1 a\n")
    (out / "anna/take_3.json").unlink()
    write_take(source / "anna/take_7.csv", 7)
    assert baked_again() == ["anna/take_1", "anna/take_2", "anna/take_3", "anna/take_7"]
    capsys.readouterr()
    assert run("bake", source, "-o", out, "--dry-run", "--lowpass", 12) == 0
    assert "7 to bake, 0 up to date" in capsys.readouterr().out
    (out / "anna/take-speaker.artirig").unlink()
    assert {row["status"] for row in artirig.bake_all(source, out, dry_run=True)} == {"waiting"}
    assert run("bake", source, "-o", tmp_path / "dry", "--dry-run") == 0
    assert not (tmp_path / "dry").exists()


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_batch_that_was_stopped_ends_the_same(corpus, left_alone, tmp_path, stop):
    with started("bake", corpus, "-o", tmp_path, "--jobs", 2) as process:
        wait_for(lambda: len(stamps(tmp_path)) >= 2)
        os.killpg(process.pid, stop)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == {signal.SIGKILL: -9, signal.SIGINT: 130}[stop]
    expected = results(left_alone)
    assert results(tmp_path).items() < expected.items()
    scratch_path(tmp_path / "anna/take_6.blend").touch()  # as a kill at the worst moment leaves it
    assert run("bake", corpus, "-o", tmp_path, "--jobs", 2) == 0
    assert results(tmp_path) == expected
    assert (tmp_path / "summary.csv").read_text() == (left_alone / "summary.csv").read_text()
    assert [path.name for path in tmp_path.glob("anna/.*")] == [".artirig"]


@pytest.mark.slow
def test_the_elastic_tongue_is_the_same_from_one_job_and_from_two(corpus, tmp_path):
    for jobs in (1, 2):
        files = [corpus / f"{name}.csv" for name in NAMES[:2]]
        artirig.bake_all(files, tmp_path / str(jobs), artirig.Settings(engine="fem", page=False), jobs=jobs)
    assert len(results(tmp_path / "1")) == 2
    assert results(tmp_path / "1") == results(tmp_path / "2")


def contents(path):
    """What a saved file holds, by Blender's own account, and how it moves."""
    bpy.ops.wm.open_mainfile(filepath=str(path))
    scene, kinds = (
        bpy.context.scene,
        [item.identifier for item in bpy.data.bl_rna.properties if item.type == "COLLECTION"],
    )
    found = {kind: sorted(getattr(bpy.data, kind).keys()) for kind in kinds}
    found["scene"] = scene.frame_end, scene.render.filepath, [(m.name, m.frame) for m in scene.timeline_markers]
    found["report"] = json.loads(path.with_suffix(".json").read_text())
    for obj in scene.objects:
        found[obj.name] = obj.visible_get(), obj.modifiers.keys()
    for seconds in (0, 0.09, 0.15):
        seek(seconds)
        for obj in (obj for obj in scene.objects if obj.type == "MESH" and obj.visible_get()):
            found[obj.name, seconds] = vertices(obj).tobytes()
        found["bones", seconds] = [[*bone.matrix.translation] for bone in scene.objects["Rig"].pose.bones]
    return found


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["rig", "fem"])
def test_a_file_of_a_batch_keeps_nothing_of_the_one_before(sample, tmp_path, engine):
    corpus, speaker = tmp_path / "in", tmp_path / "s.artirig"
    write_speech(corpus / "a.csv")
    excerpt(corpus, "b")  # with sound and labels
    write_speech(corpus / "c.csv", 120)
    tracks = {role: track[::8] for role, track in sample_tracks().items()}
    write_table(corpus / "d.csv", tracks | {"tongue_blade": tracks["tongue_blade"] + (0, 0, 4)}, 25)
    write_speech(corpus / "e.csv", 60)
    artirig.save_speaker(speaker, [sample])
    settings = artirig.Settings(engine=engine, speaker=speaker, page=False)
    found = artirig.bake_all(corpus, tmp_path / "batch", settings)
    assert ["was raised" in " ".join(row["warnings"]) for row in found] == [False, False, False, True, False]
    for name in "bcde":
        artirig.bake(corpus / f"{name}.csv", tmp_path / "alone", settings)
        assert contents(tmp_path / f"batch/{name}.blend") == contents(tmp_path / f"alone/{name}.blend")


@pytest.mark.slow
def test_a_dead_worker_costs_one_file(corpus, tmp_path):
    with started("bake", corpus, "-o", tmp_path) as process:
        wait_for(lambda: stamps(tmp_path))
        time.sleep(0.2)
        os.kill(children(process)[0], signal.SIGSEGV)
        assert "its worker died" in process.stderr.read()
    assert process.returncode == 1
    assert [row["status"] for row in rows(tmp_path).values()] == ["failed"] + ["done"] * 5


@pytest.mark.slow
def test_a_full_disk_leaves_nothing_half_written(corpus, tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    command = [ARTIRIG, "bake", corpus / "anna/take_1.csv", corpus / "anna/take_2.csv", "-o", tmp_path]
    result = subprocess.run(command, preexec_fn=limit, capture_output=True, text=True)
    assert result.returncode == 1
    assert result.stderr.count("it cannot be written") == 2
    assert sorted(path.name for path in tmp_path.iterdir()) == [".artirig", "index.html", "summary.csv"]


@pytest.mark.slow
def test_outputs_stay_old_together_if_the_last_does_not_fit(sample, tmp_path, monkeypatch):
    def copy(source, target):
        if source.suffix == ".blend":
            raise OSError(errno.ENOSPC, "No space left on device")
        Path(target).write_bytes(source.read_bytes())

    (tmp_path / "synthetic_sample.json").write_text("old")
    monkeypatch.setattr(shutil, "copyfile", copy)
    assert run("bake", sample, "-o", tmp_path) == 1
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.slow
def test_shards_at_once_make_the_whole(corpus, left_alone, tmp_path):
    processes = [started("bake", corpus, "-o", tmp_path, "--shard", shard) for shard in ("1/2", "0/2")]
    assert [(process.communicate(), process.returncode)[1] for process in processes] == [0, 0]
    assert results(tmp_path) == results(left_alone)
    assert rows(tmp_path) == rows(left_alone)
    assert run("bake", corpus, "-o", tmp_path, "--shard", "3/2") == 2


@pytest.fixture
def cluster(tmp_path):
    """The address of a scheduler on this machine, and the processes: the scheduler, then two workers."""
    dask = ARTIRIG.with_name("dask")
    shared = ["--host", "127.0.0.1", "--no-dashboard", "--scheduler-file", tmp_path / "scheduler"]
    shared += ["--dashboard-address", "127.0.0.1:0"]
    commands = [["scheduler", "--port", "0"], *[["worker", "--nthreads", "1", "--no-nanny"]] * 2]
    quiet = {"stderr": subprocess.DEVNULL, "start_new_session": True, "cwd": tmp_path}
    processes = [subprocess.Popen([dask, *command, *shared], **quiet) for command in commands]
    try:
        text = wait_for(lambda: (path := tmp_path / "scheduler").exists() and path.read_text())
        yield json.loads(text)["address"], processes
    finally:
        for each in processes:
            with suppress(ProcessLookupError):
                os.killpg(each.pid, signal.SIGKILL)
            each.wait()


def is_running(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE


@pytest.mark.slow
def test_a_cluster_finishes_without_one_of_its_workers(corpus, left_alone, tmp_path, cluster):
    (address, (_, lost, other)), out = cluster, tmp_path / "out"
    with started("bake", corpus, "-o", out, "--scheduler", address) as process:
        wait_for(lambda: stamps(out) and children(lost) and children(other))
        os.killpg(lost.pid, signal.SIGKILL)
        assert len(stamps(out)) < 6
        process.stderr.read()
    assert process.returncode == 0
    assert results(out) == results(left_alone)
    wait_for(lambda: not children(other))  # no Blender stays behind on the cluster


@pytest.mark.slow
@pytest.mark.parametrize("lost", ["scheduler", "client"])
def test_work_on_a_cluster_stops_when_nobody_waits_for_it(corpus, tmp_path, cluster, lost):
    (address, (scheduler, *hosts)), out = cluster, tmp_path / "out"
    words = ["bake", corpus / "anna/take_1.csv", "-o", out, "--scheduler", address, "--video", "--slow", 20]
    with started(*words) as process:
        wait_for(lambda: list(out.glob(".frames-*")))
        blenders = [pid for host in hosts for pid in children(host)]
        (scheduler if lost == "scheduler" else process).kill()
        said = process.stderr.read()
    if lost == "scheduler":
        assert process.returncode == 1 and "scheduler was lost" in said and "Traceback" not in said
        assert [row["status"] for row in rows(out).values()] == ["waiting"]
    assert blenders
    wait_for(lambda: not any(map(is_running, blenders)))
    assert not list(out.glob("*.mp4"))


@pytest.mark.slow
def test_another_corpus_with_the_same_names_is_refused(left_alone, tmp_path, capsys):
    out = shutil.copytree(left_alone, tmp_path / "out")
    write_take(tmp_path / "other/anna/take_1.csv", 11)
    assert run("bake", tmp_path / "other", "-o", out) == 2
    assert "would overwrite those of" in capsys.readouterr().err
    assert stamps(out) == stamps(left_alone)


def test_the_users_own_index_is_never_overwritten(corpus, tmp_path, capsys):
    (tmp_path / "index.html").write_text("mine")
    assert run("bake", corpus, "-o", tmp_path) == 2
    assert "would overwrite it" in capsys.readouterr().err
    assert (tmp_path / "index.html").read_text() == "mine"


@pytest.mark.slow
def test_flags_win_over_the_settings_file(sample, tmp_path):
    (tmp_path / "s.toml").write_text('fps = 25\nmax-gap = 0.3\nview = "top"\n[output]\npage = false\n')
    assert run("bake", sample, "-o", tmp_path, "--settings", tmp_path / "s.toml", "--max-gap", 0.1) == 0
    used = json.loads((tmp_path / "synthetic_sample.json").read_text())["settings"]
    assert "max_gap" not in used
    assert bpy.context.scene.render.fps == 25
    assert not list(tmp_path.glob("*.html"))


@pytest.mark.slow
def test_a_batch_goes_by_content_and_lists_the_rest(sample, tmp_path, capsys):
    corpus = tmp_path / "in"
    speech = ["s1_bite.csv", "s1_palate.csv", "s1_sensors.csv", "readme.txt", "s1_take.dat"]
    for number, name in enumerate(speech):
        write_speech(corpus / name, 20 * number)
    shutil.copy(sample.with_suffix(".wav"), corpus / "s1_bite.wav")
    shutil.copy(sample.with_suffix(".wav"), corpus / "stray.wav")
    shutil.copy(sample.with_suffix(".lab"), corpus / "stray2.lab")
    write_plate(corpus / "s1_biteplate.csv")
    write_probe(corpus / "s2_palate.csv")
    (corpus / "s2_sensors.csv").write_text("channel,place\n1,tongue tip\n2,jaw\n")
    (corpus / "consent.pdf").write_bytes(b"%PDF-1.4\n\x00\x01")
    assert main(["bake", str(corpus), "-o", str(tmp_path / "out"), "--no-page"]) == 0
    rows = {
        row["file"].rpartition("/")[2]: row
        for row in artirig.bake_all(corpus, tmp_path / "out", artirig.Settings(page=False))
    }
    assert {name for name, row in rows.items() if row["status"] == "done"} == set(speech)
    taken_for = {
        "s1_biteplate.csv": "a bite plate",
        "s2_palate.csv": "a palate trace",
        "s2_sensors.csv": "a text with no table",
        "consent.pdf": "a PDF",
        "stray.wav": "audio",
        "stray2.lab": "labels",
    }
    assert rows.keys() == {*speech, *taken_for} and rows["s1_bite.csv"]["companions"] == ["s1_bite.wav"]
    assert all(f"taken for {what}" in rows[name]["message"] for name, what in taken_for.items())
    assert "s1_biteplate.csv: it was taken for a bite plate" in capsys.readouterr().err
    for listing in ("summary.csv", "index.html"):
        text = (tmp_path / "out" / listing).read_text("utf-8")
        assert all((path.name if path.name not in speech else path.stem) in text for path in corpus.iterdir())


@pytest.mark.slow
def test_a_corpus_that_is_baked_into_its_own_folder_does_not_list_its_outputs(tmp_path):
    write_speech(tmp_path / "take.csv")
    first = artirig.bake_all(tmp_path, tmp_path)
    shutil.copy(tmp_path / "take.html", tmp_path / "take.kept-1.html")
    second = artirig.bake_all(tmp_path, tmp_path)
    assert first == second and [row["status"] for row in second] == ["done"]


def test_two_speakers_in_a_folder_are_told_apart_and_not_baked_twice(tmp_path):
    (tmp_path / "in").mkdir()
    for number, size in enumerate((1, 1, 1.35, 1.35)):
        tracks = {role: size * track[20 * number :: 8] for role, track in sample_tracks().items()}
        write_table(tmp_path / f"in/take_{number}.csv", tracks, 25)
    settings = artirig.Settings(page=False)
    found = artirig.bake_all(tmp_path / "in", tmp_path / "out", settings)
    assert [row["speaker"] for row in found] == ["take-speaker.artirig"] * 2 + ["take-speaker-2.artirig"] * 2
    assert max(row["max_error_mm"] for row in found) < 0.5
    before = stamps(tmp_path / "out")
    assert artirig.bake_all(tmp_path / "in", tmp_path / "out", settings) == found
    assert len(before) == 4 and stamps(tmp_path / "out") == before
