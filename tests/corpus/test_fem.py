"""The elastic tongue on real speech, and against MRI."""

import json
import subprocess
import sys

import artirig
import bpy
import numpy as np
import pytest
from artirig import Settings
from support.playback import seek, vertices
from support.real_data import SPEECH


@pytest.mark.parametrize("name", ["hprc", "test3d", "fsew0", "msak0", "xrmb"])
def test_real_speech_meets_the_targets(name, ema, check_blend, tmp_path):
    report = artirig.bake(ema / SPEECH[name], tmp_path, Settings(engine="fem"))
    found = check_blend.measure(next(tmp_path.glob("*.blend")))
    assert found["coil_gap_mean"] < 0.15 and found["coil_gap_max"] < 1 and found["correlation"] > 0.995
    assert found["volume_change_max_percent"] < 2 and report["fem"]["volume_restored_percent"]["max"] < 2
    assert found["palate_penetration_max"] < 0.3
    assert found["shape_keys"] == report["fem"]["shape_keys"] <= 64 and report["fem"]["bake_error_mm"] <= 0.1
    # The keys alone, as an exporter sees them, must be clear of the palate too.
    bpy.data.objects["Tongue"].modifiers.clear()
    palate = check_blend.tree(*check_blend.surface("Palate"))
    for seconds in np.linspace(0, found["duration_s"], 12):
        seek(seconds)
        assert check_blend.depth_above(palate, vertices(bpy.data.objects["Tongue"])) < 0.3


@pytest.mark.parametrize("engine, target", [("fem", 0.62), ("rig", 0.67)])
def test_the_tongue_between_the_coils_is_true_to_mri(engine, target, shared):
    command = [shared / "tools/score_mri.py", shared / "data/anatomy/ultrax-tongue-NC-ND", "--engine", engine]
    printed = subprocess.run([sys.executable, *command], capture_output=True, text=True).stdout
    assert json.loads(next(line for line in printed.splitlines() if line.startswith("{")))["artirig"] <= target
