"""The command line, and the saved file as plain Blender plays it."""

import json
import subprocess
import sys
from pathlib import Path

import artirig
import bpy
import numpy as np
import pytest
from artirig.addon.cli import main
from helpers import SPEECH, sample_tracks, write_table


def run(*words):
    return main([str(word) for word in words])


@pytest.mark.parametrize("name", SPEECH)
def test_every_speaker_meets_the_targets(ema, tmp_path, check_blend, name):
    path = ema / SPEECH[name]
    assert run("bake", path, "-o", tmp_path) == 0
    figures = check_blend.measure(tmp_path / f"{path.stem}.blend")
    report = json.loads((tmp_path / f"{path.stem}.json").read_text())
    assert figures["coil_gap_mean"] < 0.5
    assert figures["coil_gap_max"] < 2
    assert figures["correlation"] > 0.98
    assert figures["palate_penetration_max"] < 0.5
    assert figures.get("jaw_slip_rms", 0) < 1.5
    assert max(figures["upper_lip_slip_rms"], figures["lower_lip_slip_rms"]) < 0.5
    assert 70 < figures["volume_cm3"] < 145
    assert figures["duration_s"] == pytest.approx(report["duration_s"], abs=0.06)
    assert report["tongue"]["error_mm"] == pytest.approx(figures["coil_gap_mean"], abs=0.1)
    drivers = [curve.driver for obj in bpy.data.objects if obj.animation_data for curve in obj.animation_data.drivers]
    assert all(driver.is_simple_expression and driver.is_valid for driver in drivers)
    assert all(sound.packed_file for sound in bpy.data.sounds)
    assert sorted(file.suffix for file in tmp_path.glob("[!.]*")) == [".blend", ".html", ".json"]


def test_bad_input_gets_one_message_and_leaves_nothing(tmp_path):
    (tmp_path / "empty.pos").touch()
    (tmp_path / "foreign.mat").write_bytes(np.random.default_rng(0).bytes(5000))
    write_table(tmp_path / "lips.csv", {role: sample_tracks()[role] for role in ("tongue_tip", "upper_lip", "jaw")})
    causes = {
        "missing.bvh": "no such file",
        "empty.pos": "empty",
        "foreign.mat": "no format",
        "lips.csv": "two tongue coils",
    }
    for name, cause in causes.items():
        command = [Path(sys.executable).with_name("artirig"), "bake", tmp_path / name, "-o", tmp_path / "out"]
        result = subprocess.run(command, capture_output=True, text=True)
        (message,) = result.stderr.splitlines()
        assert result.returncode == 2
        assert name in message
        assert cause in message
    assert not (tmp_path / "out").exists()


def test_a_bad_file_costs_only_itself(sample, tmp_path):
    assert run("bake", tmp_path / "missing.csv", sample.parent, "-o", tmp_path) == 2
    assert (tmp_path / "synthetic_sample.blend").exists()


def test_an_interrupted_bake_keeps_the_old_outputs(sample, tmp_path):
    (tmp_path / "synthetic_sample.json").write_text("old")

    def interrupt(step, share):
        if step == "Rendering":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        artirig.bake(sample, tmp_path, artirig.Settings(video=True), interrupt)
    assert [file.read_text() for file in tmp_path.iterdir() if not file.name.startswith(".frames-")] == ["old"]
    assert len(bpy.data.scenes) == 1


def test_an_input_is_never_overwritten(sample, capsys):
    before = sample.read_bytes()
    assert run("convert", sample, sample) == 2
    assert "overwrite an input" in capsys.readouterr().err
    assert sample.read_bytes() == before


def test_info(ema, capsys):
    assert run("info", ema / SPEECH["msak0"], "--json", "--axes", "-x,+z,+y") == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["format"], report["rate_hz"], report["frames"]) == ("bvh", 500, 1184)
    assert {"channel": 5, "name": "tt", "role": "tongue_tip"}.items() <= report["coils"][4].items()
    assert any("--units" in warning for warning in report["warnings"])
    assert run("info", ema / SPEECH["msak0"]) == 0
    assert "tongue_dorsum" in capsys.readouterr().out
    assert run("info", "--frobnicate") == 2


def test_a_bite_plate_that_was_found_is_never_overwritten(tmp_path):
    path = write_table(tmp_path / "s1_take.csv", {f"c{i}": t for i, t in enumerate(sample_tracks().values())})
    spots = ((2, 0, 0), (-35, 15, 0), (-35, -15, 0))
    plate = write_table(tmp_path / "s1_bite.csv", {f"c{i}": np.tile(spot, (50, 1)) for i, spot in enumerate(spots)})
    before = plate.read_bytes()
    assert run("convert", path, plate) == 2
    assert plate.read_bytes() == before
