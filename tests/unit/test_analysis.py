"""Syllables and gestures of a movement that is known exactly."""

from dataclasses import replace

import artirig
import numpy as np
import pytest
from artirig.core.recording import Audio
from artirig.solvers.analysis import syllables


def test_trains_and_gestures_of_a_known_movement(sample):
    recording = artirig.read(sample)
    t = np.arange(1400) / 200
    tip = np.outer(5 * np.cos(2 * np.pi * 2.5 * t), (0, 0, 1))
    sound = np.random.default_rng(0).normal(size=56000) * np.repeat(
        ((t > 0.5) & (t < 2.3)) | ((t > 4.1) & (t < 6.3)), 40
    )
    made = replace(
        recording,
        times=t,
        labels=(),
        audio=Audio(sound * 0.2, 8000),
        coils=(replace(recording.coils[0], position=tip, role="tongue_tip"),),
    )
    found = artirig.find_syllables(made)
    assert [round(each.start, 2) for each in found] == [0.8, 1.2, 1.6, 4.4, 4.8, 5.2, 5.6]
    lag, row = np.arcsin(0.2) / (5 * np.pi), syllables.measure_gestures(made, "tongue_tip", found)[1]
    wanted = 1.2 + np.array([lag - 0.2, -0.1, -lag, 0, lag, 0.1, 0.2 - lag])
    assert [row[f"{name}_s"] for name in syllables.GESTURE_LANDMARKS] == pytest.approx(wanted, abs=1e-3)
    assert row["peak_speed_mm_s"] == pytest.approx(25 * np.pi, rel=0.01) and row["stroke_mm"] == pytest.approx(10)
