"""From files to a recording: its companions, what is passed over in a folder, and converting it."""

import json

import artirig
import numpy as np
import pytest
from scipy.io import wavfile
from scipy.spatial.transform import Rotation
from support import machines
from support.commands import run
from support.recordings import sample_tracks, texts, write_plate, write_probe, write_speech, write_table


def test_an_input_is_never_overwritten(sample, capsys):
    before = sample.read_bytes()
    assert run("convert", sample, sample) == 2
    assert "overwrite an input" in capsys.readouterr().err
    assert sample.read_bytes() == before


def test_a_bite_plate_that_was_found_is_never_overwritten(tmp_path):
    path = write_table(tmp_path / "s1_take.csv", {f"c{i}": t for i, t in enumerate(sample_tracks().values())})
    spots = ((2, 0, 0), (-35, 15, 0), (-35, -15, 0))
    plate = write_table(tmp_path / "s1_bite.csv", {f"c{i}": np.tile(spot, (50, 1)) for i, spot in enumerate(spots)})
    before = plate.read_bytes()
    assert run("convert", path, plate) == 2
    assert plate.read_bytes() == before


def test_a_spoken_word_is_never_used_as_a_palate_or_a_plate(tmp_path):
    take = write_speech(tmp_path / "s1_take.csv")
    for name in ("s1_palate.csv", "s1_bite.csv"):
        write_speech(tmp_path / name, 100)
    recording = artirig.read(take)
    assert recording.palate is None and recording.inputs == ()
    write_probe(tmp_path / "s1_palate_2.csv")
    assert all("s1_palate_2.csv" in texts(artirig.read(tmp_path / n), "step") for n in (take.name, "s1_palate.csv"))


def test_other_commands_say_what_they_pass_over_in_a_folder(tmp_path, caplog):
    for name in ("s1_bite.csv", "s1_sensors.csv", "s1_take.csv", "s1_take.txt"):
        write_speech(tmp_path / name)
    write_plate(tmp_path / "s1_occlusal.csv")
    assert [path.name for path in artirig.check_coils([tmp_path])] == ["s1_bite.csv", "s1_sensors.csv", "s1_take.csv"]
    assert "as a bite plate: s1_occlusal.csv" in caplog.text and "same name: s1_take.txt" in caplog.text


def test_companions_in_sibling_folders_and_bad_ones(tmp_path):
    for folder in ("ema", "wav", "lab"):
        (tmp_path / folder).mkdir()
    path = write_table(tmp_path / "ema/take.csv", sample_tracks())
    wavfile.write(tmp_path / "wav/take.WAV", 8000, np.zeros(20800, "<i2"))
    (tmp_path / "lab/take.lab").write_text("0 1 a\n")
    recording = artirig.read(path)
    assert (recording.audio.duration, recording.labels[0].text) == (2.6, "a")
    (tmp_path / "wav/take.WAV").write_text("no sound")
    assert "take.WAV was not used" in texts(artirig.read(path), "warning")
    with pytest.raises(artirig.ArtirigError, match="not a WAV"):
        artirig.read(path, artirig.Settings(audio=tmp_path / "wav/take.WAV"))


def test_quaternions_agree_with_scipy():
    from artirig.core.orientation import to_quaternions

    turns = Rotation.random(200, random_state=0)
    ours = Rotation.from_quat(np.roll(to_quaternions(turns.as_matrix()), -1, 1))
    assert (ours * turns.inv()).magnitude().max() < 1e-9


def test_info_names_the_format_the_clock_and_each_coil(tmp_path, capsys):
    assert run("info", machines.write_est(tmp_path / "r.ema"), "--json") == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["format"], report["rate_hz"], report["frames"]) == ("est", 200, 520)
    coils = [(coil["name"], coil["role"]) for coil in report["coils"]]
    assert coils == list(zip(machines.NAMES, sample_tracks(), strict=True))


def test_a_palate_trace_beside_a_recording_goes_into_its_head_frame(tmp_path):
    np.savetxt(tmp_path / "s1_pal.dat", 1000 * machines.PALATE, "%d")
    recording = artirig.read(machines.write_microbeam(tmp_path / "s1_tp001.txy"))
    found = np.linalg.norm(recording.palate - recording.tracks["tongue_tip"][0], axis=1)
    true = np.linalg.norm(machines.PALATE - machines.POINTS[0, 0, ::2], axis=1)
    assert (found.min(), found.max()) == pytest.approx((true.min(), true.max()), abs=0.3)
