"""Cleaning, head correction and faulty coils, on data whose truth is known."""

import artirig
import numpy as np
import pytest
from artirig import Settings
from artirig.solvers.preprocess import filters
from scipy.signal import butter, sosfiltfilt
from scipy.spatial.transform import Rotation
from support.recordings import sample_tracks, texts, write_table

REFERENCES = {"nose": (3, 0, 62), "ref_left": (-105, 68, 25), "ref_right": (-105, -68, 25)}


@pytest.mark.parametrize("frames", [900, 150_000])
def test_lowpass_equals_a_forward_backward_butterworth(frames):
    samples = np.random.default_rng(0).normal(size=(frames, 3)).cumsum(0)
    expected = sosfiltfilt(butter(4, 20, fs=250, output="sos"), samples, axis=0)
    np.testing.assert_allclose(filters.butterworth_lowpass(samples, 250, 20)[100:-100], expected[100:-100], atol=1e-5)


def test_gaps_zeros_and_spikes(tmp_path):
    tracks, truth = sample_tracks(), sample_tracks()
    tracks["tongue_tip"][100:108] = 0
    tracks["tongue_tip"][250:252] += [0, 9, 14]
    tracks["jaw"][200:300] = np.nan
    path = write_table(tmp_path / "r.csv", tracks)
    recording = artirig.read(path)
    np.testing.assert_allclose(recording.tracks["tongue_tip"], truth["tongue_tip"], atol=0.3)
    assert np.isnan(recording.tracks["jaw"][:, 0]).sum() == 100
    assert "jaw is missing from 1.00 to 1.50 s" in texts(recording, "warning")
    untouched = artirig.read(path, Settings(despike=False, max_gap=0)).tracks["tongue_tip"]
    assert np.isnan(untouched[100:108]).all()
    assert untouched[250, 1] == 9


def test_an_uneven_clock_is_resampled(tmp_path):
    truth = sample_tracks()
    even = np.arange(520) / 200
    times = even + np.random.default_rng(1).uniform(-1e-3, 1e-3, 520) * (even > 0) * (even < even[-1])
    times = np.delete(times, [50, 51, 300])
    tracks = {role: np.column_stack([np.interp(times, even, axis) for axis in t.T]) for role, t in truth.items()}
    recording = artirig.read(write_table(tmp_path / "r.csv", tracks, times=times))
    assert (recording.rate, recording.frames) == (200, 520)
    np.testing.assert_allclose(recording.tracks["tongue_tip"], truth["tongue_tip"], atol=0.15)


def nodding(frames):
    t = np.arange(frames)[:, None] / 200
    return Rotation.from_rotvec(0.12 * np.sin(t * [2.1, 3.3, 1.4] + [0, 1, 2])), 9 * np.sin(t * [1.7, 2.5, 3.1])


def assert_same_motion(track, truth):
    turn = Rotation.align_vectors(truth - truth.mean(0), track - track.mean(0))[0]
    np.testing.assert_allclose(turn.apply(track - track.mean(0)), truth - truth.mean(0), atol=0.1)


@pytest.mark.parametrize("named", [True, False])
def test_head_motion_is_removed_with_references(tmp_path, named):
    truth = sample_tracks() | {role: np.tile(spot, (520, 1)) for role, spot in REFERENCES.items()}
    turns, shifts = nodding(520)
    tracks = {role if named else f"c{i}": turns.apply(t) + shifts + 80 for i, (role, t) in enumerate(truth.items())}
    path = write_table(tmp_path / "r.csv", tracks)
    recording = artirig.read(path, Settings(lowpass=0))
    assert [coil.role for coil in recording.coils] == list(truth)
    assert_same_motion(recording.tracks["tongue_tip"], truth["tongue_tip"])
    assert artirig.read(path, Settings(head_correction=False)).tracks["nose"].std(0).max() > 3


@pytest.mark.parametrize("relative", [True, False])
def test_a_6dof_reference_is_applied_once(tmp_path, relative):
    truth = sample_tracks()
    turns, shifts = nodding(520)
    shifts += [60, 30, -150]
    header, columns = ["Time[s]", "MeasId", "WavId"], [np.arange(520)[:, None] * [1 / 200, 1, 1]]
    sensors = [(shifts, np.roll(turns.as_quat(), 1, 1))]
    for track in truth.values():
        on_head = track - [0, 0, 90]
        sensors.append((on_head if relative else turns.apply(on_head) + shifts, np.tile([1, 0, 0, 0], (520, 1))))
    for number, (position, quaternion) in zip((1, 3, 4, 5, 6, 7, 8), sensors, strict=True):
        header += [f"Sensor {number} Id", f"Sensor {number} Status", "X[mm]", "Y[mm]", "Z[mm]", "Q0", "Qx", "Qy", "Qz"]
        columns += [np.full((520, 2), 55), position, quaternion]
    np.savetxt(tmp_path / "r.tsv", np.hstack(columns), "%.6f", "\t", header="\t".join(header))
    recording = artirig.read(tmp_path / "r.tsv", Settings(lowpass=0))
    assert ("skipped" in texts(recording, "step")) == relative
    assert recording.coils[0].role is None
    assert_same_motion(recording.tracks["tongue_tip"], truth["tongue_tip"])


@pytest.mark.parametrize(
    ("frames", "change", "fault"),
    [
        (slice(None), lambda part: part[0], "dead"),
        (slice(900, None), lambda part: part[0], "dead from 4.5"),
        (slice(700, 760), lambda part: part + np.hanning(60)[:, None] * [-10, 25, 0], "loose"),
        (slice(1000, None), lambda part: part + np.array([-8, 0, 0]), "glued on again, at 5.0"),
    ],
)
def test_faulty_coils_within_a_file(tmp_path, frames, change, fault):
    tracks = sample_tracks(4)
    tracks["tongue_dorsum"][frames] = change(tracks["tongue_dorsum"][frames])
    path = write_table(tmp_path / "r.csv", tracks)
    (warning,) = artirig.check_coils([path])[path]
    assert warning.startswith("tongue_dorsum")
    assert fault in warning
