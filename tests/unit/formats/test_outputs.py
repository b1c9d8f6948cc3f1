"""We replace only what we wrote and nobody has changed: the rule itself."""

import multiprocessing
import os
import shutil

import artirig
import pytest
from artirig.core.notices import listening
from artirig.formats.outputs import replacing, replacing_all
from support.written import seen


def write(path, text, maker=""):
    notices = []
    with listening(notices.append), replacing(path, maker=maker) as scratch:
        scratch.write_text(text)
    return notices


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


def test_what_could_be_a_recording_stays_whatever_its_name(short_take, sample, tmp_path):
    folder = tmp_path / "out"
    folder.mkdir()
    for name, source in {"a.csv": short_take, "b.json": short_take, "c.html": sample.with_suffix(".wav")}.items():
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


def test_a_script_hears_of_a_kept_file_through_logging(short_take, tmp_path, caplog):
    (tmp_path / "lab.json").write_text("mine")
    artirig.save_preset(tmp_path / "lab.json", artirig.read(short_take))
    assert "lab.kept-1.json" in caplog.text
