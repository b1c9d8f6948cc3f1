"""Which variables of a plain .mat file, and which columns of a table, are the coils, their names and their rate."""

import artirig
import numpy as np
import pytest
from artirig.formats.detect import read_recording
from artirig.formats.source import Source
from scipy.io import savemat
from support.recordings import sample_tracks, texts

NAMES = ["TT", "TB", "TD", "JAW", "UL", "LL"]
RANDOM = np.random.default_rng(0)
POINTS = np.stack(list(sample_tracks().values()), 1) + RANDOM.normal(0, 0.02, (520, 6, 3))
COLUMNS, ANGLES = POINTS.reshape(520, -1), RANDOM.normal(0, 0.3, (520, 6, 3)).cumsum(0) + (20, -40, 70)
WORDS = np.array(["the", "cat", "sat", "on", "a", "mat", "with", "one", "dog"], object)


def read(tmp_path, **variables):
    savemat(tmp_path / "a.mat", variables)
    return read_recording(Source(tmp_path / "a.mat"))


def positions(recording):
    return np.stack([coil.position for coil in recording.coils], 1)


@pytest.mark.parametrize(
    ("variables", "rate", "guess"),
    [
        ({"filter": {"freq": 40}}, 250, "stores no rate"),
        ({"rate": 4.5}, 250, "stores no rate"),
        ({"rate": 100}, 100, "'rate' was taken for the rate"),
        ({"fs": 200, "rate": 2, "filter": {"freq": 20}}, 200, ""),
    ],
)
def test_a_number_of_another_meaning_is_not_the_rate(tmp_path, variables, rate, guess):
    recording = read(tmp_path, data=COLUMNS, **variables)
    assert recording.rate == rate and guess in texts(recording, "guess")


def test_a_list_of_words_does_not_name_or_divide_the_coils(tmp_path):
    recording = read(tmp_path, speech_ema=COLUMNS, labels=WORDS)
    assert np.allclose(positions(recording), POINTS) and "was not used" in texts(recording, "warning")
    recording = read(tmp_path, data=COLUMNS, labels=WORDS[:6], sensors=np.array(NAMES, object))
    assert [coil.name for coil in recording.coils] == NAMES


def test_no_coil_is_lost_for_the_shape_of_its_matrix(tmp_path):
    matrices = {name: POINTS[:, n] for n, name in enumerate(NAMES)}
    matrices |= {"TT": np.hstack([POINTS[:, 0], ANGLES[:, 0]]), "TB": POINTS[:-1, 1], "calibration": np.eye(3)}
    recording = read(tmp_path, **matrices)
    assert [coil.name for coil in recording.coils] == NAMES and np.allclose(positions(recording)[:-1], POINTS[:-1])
    assert "not read: 'calibration'" in texts(recording, "guess")


def test_a_matrix_for_each_axis(tmp_path):
    recording = read(tmp_path, z=POINTS[..., 2], x=POINTS[..., 0], y=POINTS[..., 1], names=np.array(NAMES, object))
    assert [coil.name for coil in recording.coils] == NAMES and np.allclose(positions(recording), POINTS)


@pytest.mark.parametrize("endings", ["x y z rx ry rz", "_Tx _Ty _Tz _Rx _Ry _Rz", "_x _y _z _eul_x _eul_y _eul_z"])
def test_rotations_beside_every_coil_are_no_coils(tmp_path, endings):
    header = ",".join(name + ending for name in [*NAMES[:5], "labio_dir_"] for ending in endings.split())
    values = np.concatenate([POINTS, ANGLES], 2).reshape(520, -1)
    np.savetxt(tmp_path / "a.csv", values, delimiter=",", header=header.replace("__", "_"), comments="")
    assert np.allclose(positions(read_recording(Source(tmp_path / "a.csv", 200))), POINTS)
    assert len(artirig.read(tmp_path / "a.csv", artirig.Settings(rate=200)).tracks) == 6
