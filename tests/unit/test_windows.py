"""What Python's documentation says of Windows, acted out on the system at hand. None of this has run on Windows."""

import errno
import io
import os
import sys
from pathlib import Path

import artirig
import pytest
from artirig.addon.batch import workers
from artirig.addon.cli import common, main
from artirig.formats import windows
from artirig.formats.outputs import replacing, replacing_all
from support.recordings import sample_tracks, write_table


@pytest.fixture
def open_files(monkeypatch):
    """For each name, how many more attempts to rename or remove that file fail because it is open."""
    attempts = {}

    def guarded(function):
        def call(*paths, **keywords):
            for name in (Path(path).name for path in paths):
                if attempts.get(name, 0) > 0:
                    attempts[name] -= 1
                    error = PermissionError(errno.EACCES, "It is being used by another process")
                    error.winerror = 32
                    raise error
            return function(*paths, **keywords)

        return call

    for name in ("replace", "unlink"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))
    monkeypatch.setattr(windows, "IS_WINDOWS", True)
    monkeypatch.setattr(windows, "RETRY_DELAYS_S", (0, 0, 0))
    return attempts


def write_three(folder, text):
    with replacing_all(folder, "take") as output:
        for ending in (".blend", ".mp4", ".json"):
            output(ending).write_text(text)


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if path.is_file()}


@pytest.mark.parametrize("name", ["take.mp4", "take.json"])
def test_one_open_file_leaves_all_outputs_as_they_were(tmp_path, open_files, name):
    write_three(tmp_path, "old")
    (tmp_path / "take.blend").write_text("edited")
    before, open_files[name] = contents(tmp_path), 99
    with pytest.raises(artirig.ArtirigError, match=f"{name}.*Close it"):
        write_three(tmp_path, "new")
    assert contents(tmp_path) == before
    open_files[name] = 2  # as a virus scanner has it for a moment
    write_three(tmp_path, "new")
    assert contents(tmp_path) == dict.fromkeys(before, "new") | {"take.kept-1.blend": "edited"}


def test_a_worker_knows_that_its_parent_is_gone_though_getppid_stays(tmp_path, open_files):
    (tmp_path / workers.LIFELINE_FILE).touch()
    open_files[workers.LIFELINE_FILE] = 2
    assert [workers.is_orphan(tmp_path, os.getppid()) for _ in range(3)] == [False, False, True]


def test_the_terminal_gets_no_escape_sequences(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setattr(common, "REDRAW_S", -1)
    common.progress_printer()("Baking a long name", 0.5)
    common.warn(["Short"])
    line = ""
    for stroke in terminal.getvalue().rstrip("\n").split("\r"):
        line = stroke + line[len(stroke) :]
    assert "50%" in terminal.getvalue() and "\033" not in terminal.getvalue() and line.rstrip() == "warning: Short"


def test_a_path_that_is_too_long_is_not_called_missing(tmp_path, open_files, monkeypatch):
    def refuse(path, *_):
        raise FileNotFoundError(errno.ENOENT, "The system cannot find the path specified", str(path))

    path = tmp_path / ("a" * 130) / ("b" * 130) / "take.json"
    with pytest.raises(artirig.ArtirigError, match=r"too long for Windows.*long paths"):
        artirig.read(path)
    monkeypatch.setattr(os, "mkdir", refuse)
    with pytest.raises(artirig.ArtirigError, match=r"too long for Windows.*long paths"), replacing(path):
        pass


def test_wildcards_are_expanded_where_the_shell_does_not(tmp_path, open_files, capsys):
    (tmp_path / "[1]").mkdir()
    for name in ("a.csv", "b.csv"):
        write_table(tmp_path / "[1]" / name, sample_tracks())
    assert main(["bake", str(tmp_path / "[1]/*.csv"), "-o", str(tmp_path / "out"), "--dry-run"]) == 0
    assert "2 to bake" in capsys.readouterr().out


def test_a_spoken_word_is_not_named_like_a_device():
    assert artirig.synthesise(None, artirig.Settings(text="Con")).source.stem == "con_"


def test_outputs_differ_in_more_than_case_and_companion_folders_are_found_in_any(tmp_path, sample):
    for name in ("ema/Take.csv", "ema/take.csv", "EMA/take.csv"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        write_table(tmp_path / name, sample_tracks())
    names = [row["output"].casefold() for row in artirig.bake_all(tmp_path, tmp_path / "out", dry_run=True)]
    assert len(set(names)) == 3
    (tmp_path / "TextGrids").mkdir()
    (tmp_path / "TextGrids/TAKE.lab").write_bytes(sample.with_suffix(".lab").read_bytes())
    assert artirig.read(tmp_path / "ema/take.csv").labels
