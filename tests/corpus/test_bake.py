"""Every real speaker, baked and measured by an independent tool."""

import json

import bpy
import pytest
from support.commands import run
from support.real_data import SPEECH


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
    assert 70 < figures["volume_cm3"] < 145 and figures["volume_change_max_percent"] < 8
    assert figures["duration_s"] == pytest.approx(report["duration_s"], abs=0.06)
    assert report["tongue"]["error_mm"] == pytest.approx(figures["coil_gap_mean"], abs=0.1)
    drivers = [curve.driver for obj in bpy.data.objects if obj.animation_data for curve in obj.animation_data.drivers]
    assert all(driver.is_simple_expression and driver.is_valid for driver in drivers)
    assert all(sound.packed_file for sound in bpy.data.sounds)
    assert sorted(file.suffix for file in tmp_path.glob("[!.]*")) == [".blend", ".html", ".json"]
