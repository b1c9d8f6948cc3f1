"""The readers of articulography, on made files, on damaged ones and on those that must be refused."""

from functools import partial

import artirig
import numpy as np
import pytest
from scipy.io import savemat
from support import machines
from support.damage import survived
from support.machines import AXES, POINTS
from support.recordings import raw, sample_tracks, texts

# Each writer, and the format that its file must be taken for.
IN_SPACE = {
    "AG500": (machines.write_ag500, "ag500"),
    "AG500 with vectors": (partial(machines.write_ag500, vectors=True), "ag500"),
    "AG501": (machines.write_ag501, "ag501"),
    "Carstens text": (machines.write_carstens_text, "carstens-text"),
    "Carstens text without a header": (partial(machines.write_carstens_text, headed=False), "carstens-text"),
    "NDI Wave": (machines.write_ndi_wave, "ndi-wave"),
    "WaveFront": (machines.write_wavefront, "ndi-wavefront"),
    "EST in ASCII": (machines.write_est, "est"),
    "EST little-endian": (partial(machines.write_est, order="<"), "est"),
    "EST big-endian": (partial(machines.write_est, order=">"), "est"),
    "MVIEW": (machines.write_mview, "mview"),
    "mngu0's BVH": (machines.write_bvh, "bvh"),
    "artk's BVH": (partial(machines.write_bvh, dialect="artk"), "bvh"),
}
ALL = IN_SPACE | {"microbeam": (machines.write_microbeam, "xrmb"), "MOCHA": (machines.write_mocha, "mocha-table")}
WITH_GAP = POINTS.copy()
WITH_GAP[100:110, 1] = np.nan


@pytest.mark.parametrize("machine", IN_SPACE)
def test_positions_axes_and_lost_samples_are_read_under_any_extension(tmp_path, machine):
    write, name = IN_SPACE[machine]
    recording, present = raw(write(tmp_path / "r.dat", WITH_GAP)), ~np.isnan(WITH_GAP[..., 0])
    assert recording.format == name
    np.testing.assert_allclose(np.stack([coil.position for coil in recording.coils[:6]], 1), WITH_GAP, atol=1e-4)
    axes = np.stack([coil.orientation[:, 0] for coil in recording.coils[:6]], 1)
    np.testing.assert_allclose(axes[present], AXES[present], atol=1e-4)


def test_microbeam_pellets_are_named_and_their_lost_samples_are_missing(tmp_path):
    recording = raw(machines.write_microbeam(tmp_path / "r.txy", WITH_GAP))
    pellets = {coil.name: coil.position[:, :2] for coil in recording.coils}
    found = np.stack([pellets[name] for name in ("T1", "T2", "T3", "MNI", "UL", "LL")], 1)
    assert (recording.format, recording.unit) == ("xrmb", "um") and np.isnan(pellets["T4"]).all()
    np.testing.assert_allclose(found, 1000 * WITH_GAP[..., ::2], atol=0.5)


def test_mochas_banks_become_named_coils(tmp_path):
    recording = raw(machines.write_mocha(tmp_path / "r.ema"))
    coils = {coil.name: coil.position[:, :2] for coil in recording.coils}
    assert (recording.format, list(coils)) == ("mocha-table", ["ui", "li", "ul", "ll", "tt", "tb", "td", "v", "bn"])
    found = np.stack([coils[name] for name in ("tt", "tb", "td", "li", "ul", "ll")], 1)
    np.testing.assert_allclose(found, POINTS[..., ::2] * (-100, 100), atol=1e-3)


def test_ndis_channels_are_the_sensor_numbers(tmp_path):
    assert [coil.channel for coil in raw(machines.write_ndi_wave(tmp_path / "r.tsv")).coils] == [3, 4, 5, 6, 7, 8]


def test_mview_brings_its_sound_and_labels(tmp_path):
    recording = artirig.read(machines.write_mview(tmp_path / "r.mat", phones=[(0.25, 0.36, "M"), (0.36, 0.58, "AA1")]))
    assert [(phone.start, phone.end, phone.text) for phone in recording.phones] == [
        (0.25, 0.36, "m"),
        (0.36, 0.58, "ɑ"),
    ]
    assert (recording.audio.rate, recording.audio.duration) == (16_000, 2.6)


@pytest.mark.parametrize("machine", ALL)
def test_every_machine_gives_the_same_speech_without_a_flag(tmp_path, machine):
    """The head frame is an estimate, so the tracks may be turned and shifted a little, all alike."""
    recording = artirig.read(ALL[machine][0](tmp_path / "r.dat"))
    found = np.stack([recording.tracks[role] for role in sample_tracks()], 1)
    assert recording.rate == pytest.approx(machines.RATE) and np.abs(found - POINTS).max() < 9
    spans, true_spans = (np.linalg.norm(each - each[:, :1], axis=2) for each in (found, POINTS))
    np.testing.assert_allclose(spans, true_spans, atol=0.1)


@pytest.mark.parametrize("machine", ALL)
def test_damage_to_a_made_file_gives_a_result_or_a_refusal(tmp_path, machine):
    assert survived(ALL[machine][0](tmp_path / "r.dat").read_bytes(), tmp_path, raw, 24) > 0


@pytest.mark.parametrize("machine", ["AG501", "EST big-endian", "EST in ASCII", "mngu0's BVH"])
def test_a_file_that_was_cut_short_is_refused_unless_that_is_allowed(tmp_path, machine):
    path = ALL[machine][0](tmp_path / "r.dat")
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2 + 3])
    with pytest.raises(artirig.ArtirigError, match="truncated"):
        raw(path)
    recording = raw(path, allow_truncated=True)
    assert 240 < recording.frames < 262 and texts(recording, "warning")
    np.testing.assert_allclose(recording.coils[0].position, POINTS[: recording.frames, 0], atol=1e-4)


def test_z_scored_tracks_are_refused(tmp_path):
    columns = POINTS[..., ::2].reshape(len(POINTS), -1)
    np.save(tmp_path / "r.npy", (columns - columns.mean(0)) / columns.std(0))
    with pytest.raises(artirig.ArtirigError, match="z-scored"):
        artirig.read(tmp_path / "r.npy")


def ag501_header(*lines):
    text = "\n".join(lines) + "\n"
    return f"AG50xDATA_V003\n{len(text) + 24:08}\n{text}".encode()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"MATLAB 7.3 MAT-file" + bytes(600), "truncated or damaged"),
        (ag501_header("NumberOfChannels=8", "SamplingFrequencyHz=250", "Calf_Channel_0=1") + bytes(288), "CalcPos"),
        (ag501_header("NumberOfChannels=999999", "SamplingFrequencyHz=250"), "limit"),
        (ag501_header("NumberOfChannels=8", "SamplingFrequencyHz=250") + bytes(300), "truncated"),
        (b"EST_File Track\nDataType binary\nNumFrames 99999999999\nNumChannels 4\nEST_Header_End\n", "limit"),
        (b"HIERARCHY\n" + b"JOINT a\n{\n" * 99 + b"MOTION\nFrames: 1\nFrame Time: 1\n", "limit"),
        (b"time,a_x,a_y\n0,1,2\n0.01,1,2\n0.02,1,2\n0.03,1,2\n9e9,1,2\n", "clock spans"),
        (b"time,a_x,a_y\n0,1,2\n10,1,2\n20,1,2\n", r"time \[ms\]"),
        (b"time,a_x,a_y\n0,1,2\n0.2,1,2\n0.1,1,2\n", "does not advance"),
        (b"time,a_x,a_y\n0,1,2\n#VALUE!,1,2\n0.2,1,2\n", "line 3"),
        (b"time,a_x,a_x,a_y\n0,1,2,3\n", "twice"),
        (b"time;a_x;a_y\n0,0;1,5;2,5\n0,1;1.234;2,5\n", "decimal mark"),
        (b"time,a_x,a_y\n", "no rows"),
        (b"a_x,a_y,b_x,b_y\n1,2,3,4\n2,3,4,5\n", "no time column"),
        (b"RIFF\0\0\0\0WAVEfmt ", "audio"),
        (b"This corpus may be used for research.\n", "no table"),
    ],
)
def test_made_refusals(tmp_path, content, cause):
    (tmp_path / "r.dat").write_bytes(content)
    with pytest.raises(artirig.ArtirigError, match=cause) as refusal:
        artirig.read(tmp_path / "r.dat")
    assert "r.dat" in str(refusal.value)


def test_missing_cells_and_a_non_ascii_path(tmp_path):
    path = tmp_path / "Übung 音声.csv"
    path.write_text("TIME;Jaw X;Jaw Y\n0,00;1,5;2\n0,01;NA;\n\n0,02;#N/A;n/a\n0,03;3;4,5\n", "utf-16")
    np.testing.assert_array_equal(raw(path).coils[0].position[:, 0], [1.5, np.nan, np.nan, 3])


def test_plain_matrix_of_positions(tmp_path):
    tracks = sample_tracks()
    savemat(tmp_path / "m.mat", {"m": np.hstack(list(tracks.values()))})
    recording = artirig.read(tmp_path / "m.mat", artirig.Settings(rate=200))
    assert [coil.role for coil in recording.coils] == list(tracks)


def test_damage_to_an_uncompressed_mat_file(tmp_path):
    elements = [(name, 200.0, track[:30]) for name, track in sample_tracks().items()]
    savemat(tmp_path / "m.mat", {"m": np.array(elements, [("NAME", "O"), ("SRATE", "O"), ("SIGNAL", "O")])})
    assert survived((tmp_path / "m.mat").read_bytes(), tmp_path, artirig.read, 150) > 0
