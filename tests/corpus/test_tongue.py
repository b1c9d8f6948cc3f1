"""The tongue against real tongues, and its and the lips' closures on real speech, by the shared folder's tools."""

import json
import subprocess
import sys

import pytest
from support.real_data import SPEECH

SENTENCES = [f"mocha-msak0-bvh/msak0_{number:03}.bvh" for number in (10, 25, 45, 60, 75, 90)]


def scored(shared, tool, *arguments):
    printed = subprocess.run([sys.executable, shared / "tools" / tool, *arguments], capture_output=True, text=True)
    assert printed.returncode == 0, printed.stderr
    return json.loads([line for line in printed.stdout.splitlines() if line.startswith("{")][-1])


def share(figures, event):
    return figures[event][0] / figures[event][1]


@pytest.mark.parametrize("engine", ["rig", "fem"])
def test_the_tongue_is_near_six_speakers_in_three_dimensions(shared, engine):
    figures = scored(shared, "score_contours.py", shared / "data/tongues/ultrax-NC-ND", "--engine", engine, "--no-page")
    assert figures["artirig"]["all"] <= 2.3 and figures["artirig"]["sides"] <= 1.8


def test_the_midline_is_near_six_speakers_in_running_speech(shared):
    assert scored(shared, "score_contours.py", shared / "data/tongues/usc-rtmri", "--no-page")["artirig"]["all"] <= 2.1


@pytest.mark.parametrize("engine", ["rig", "fem"])
def test_stops_close_and_sibilants_and_vowels_do_not(shared, ema, engine):
    paths = (ema / name for name in (SPEECH["hprc"], SPEECH["fsew0"], *SENTENCES[:3]))
    figures = scored(shared, "score_closures.py", *paths, "--", "--engine", engine, "--no-page")
    assert min(share(figures, "tdn_v"), share(figures, "kg_v")) >= 0.85
    assert share(figures, "s_groove") >= 0.8 and share(figures, "vowel_shut") <= 0.05
    assert min(share(figures, event) for event in ("fv", "rounded", "spread", "upper_teeth", "pbm_sealed")) >= 0.9


def test_without_labels_most_stops_close_and_most_sibilants_do_not(shared, ema):
    figures = scored(shared, "score_closures.py", *(ema / name for name in SENTENCES), "--", "--no-companions")
    assert share(figures, "tdn_v") - share(figures, "s_shut") >= 0.55
    assert share(figures, "pbm_sealed") >= 0.9 and share(figures, "vowel_shut_lips") <= 0.05
