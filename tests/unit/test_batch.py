"""Which files a batch takes for recordings, how it names their outputs, and how often it reads them."""

import os
import sys

import artirig
import pytest
from artirig.addon.batch import discovery, readings, workers
from support import machines
from support.recordings import write_speech


def test_equal_stems_get_names_of_their_own(tmp_path):
    for name in ("x/ema/a.pos", "x/ema/a.csv", "x/ema/A-csv.mat", "x/ema/deep/a.pos", "x/ema/index.pos", "y/ema/a.pos"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / "x/ema/deep/loop").symlink_to(tmp_path / "x/ema")
    found = discovery.find_entries(
        [tmp_path / "x/ema", tmp_path / "y/ema/a.pos", tmp_path / "x/ema/a.pos"], tmp_path / "out"
    )
    assert {str(entry.path.relative_to(tmp_path)): str(entry.name) for entry in found} == {
        "x/ema/a.pos": "x/ema/a",
        "x/ema/a.csv": "a-csv",
        "x/ema/A-csv.mat": "A-csv-mat",
        "x/ema/deep/a.pos": "deep/a",
        "x/ema/index.pos": "index-pos",
        "y/ema/a.pos": "y/ema/a",
    }


def test_companions_that_a_shell_names_are_no_recordings(tmp_path):
    found = discovery.find_entries(list(machines.write_mocha_folder(tmp_path / "in").iterdir()), tmp_path)
    assert [entry.path.name for entry in found if not (entry.is_doubtful or entry.taken_for)] == ["anna_001.ema"]


def test_a_worker_reads_a_recording_once_while_it_has_room(tmp_path, monkeypatch):
    monkeypatch.setattr(readings, "MAX_BYTES", 10_000)  # for one of these
    kept, settings = readings.Readings(), artirig.Settings()
    first, second = (write_speech(tmp_path / name) for name in ("a.csv", "b.csv"))
    expected = artirig.info(first)
    for path in (first, second):
        kept.read(str(path), settings)
        path.unlink()
    assert artirig.info(kept.read(str(first), settings)) == expected
    with pytest.raises(artirig.ArtirigError, match=r"b\.csv"):
        kept.read(str(second), settings)
    kept.forget(str(first))
    kept.read(str(write_speech(second)), settings)
    assert kept.has(str(second)) and not kept.has(str(first))


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux lets a process choose its cores.")
def test_workers_get_cores_of_their_own_only_if_none_would_be_left_idle(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {9, 2, 3, 8})  # as a cluster's scheduler may give them
    assert workers.share_out_cores(2, 100) == [[2, 3], [8, 9]]
    for count, files in ((2, 3), (3, 100), (8, 100)):
        assert workers.share_out_cores(count, files) == [[]] * count
