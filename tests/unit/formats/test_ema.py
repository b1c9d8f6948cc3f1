"""Each reader against values that were measured from the files independently."""

import struct
from pathlib import Path

import artirig
import numpy as np
import pytest
from artirig.formats.annotation import labels
from artirig.formats.audio import sound_file
from artirig.formats.detect import read_recording
from artirig.formats.source import Source
from damage import survived
from helpers import SPEECH, sample_tracks, texts, write_table
from scipy.io import savemat, wavfile
from scipy.spatial.transform import Rotation

CHECK_VALUES = [
    (SPEECH["msak0"], 1184, 500, "tt", 0, (0.443823, -0.962061, 0)),
    (SPEECH["fsew0"], 966, 500, "tt", 100, (1082.47, -1195.84, 0)),
    ("mocha-fsew0/fsew0_001_binary.ema", 966, 500, "tt", 100, (1082.47, -1195.84, 0)),
    (SPEECH["reidy"], 5021, 250, "Ch5", 100, (20.26, -38.0104, -68.4847)),
    ("ag501-reidy-greek/0021.txt", 5021, 250, "Ch5", 100, (20.26, -38.01, -68.48)),
    (SPEECH["tardis"], 703, 250, "Ch1", 100, (78.53, 1.68, -15.37)),
    ("ag50x-rticulate/0025.pos", 20, 200, "Ch5", 19, (-0.2846, 15.4592, -6.3816)),
    (SPEECH["hprc"], 262, 100, "TT", 100, (-16.3233, -1.7844, -6.8642)),
    (SPEECH["test3d"], 277, 200, "TT", 100, (-23.8027, 2.6279, -2.9391)),
    (SPEECH["stem"], 940, 250, "Ch7", 100, (107.40, 16.93, -79.33)),
    ("ndi-marquette-jaw/sub003_oe_BPC.tsv", 2648, 100, "Sensor 4", 200, (-2.5288, -7.9133, 1.3486)),
    ("ndi-marquette-jaw/sub003_oe_BPC.tsv", 2648, 100, "Sensor 4", 100, (np.nan,) * 3),
    ("ndi-berkeley/knight_occlusal_001.tsv", 400, 200, "B5-03859-P01-CH0", 100, (-72.254, 142.333, -144.285)),
    ("ndi-ematoblender/Example3.tsv", 100, 100, "Sensor 1", 0, (45.170494, 68.635109, -169.45357)),
    ("mngu0-bvh-stub/Example2.bvh", 2, 200, "T1", 0, (0.258, 1.551, -0.986)),
    (SPEECH["xrmb"], 730, 145.65, "T1", 100, (-6063, 4512, 0)),
    *((f"synthetic-artk/ag501.{kind}", 10, 250, "Ch3", 1, (127, 128, 129)) for kind in ("pos", "bvh", "txt")),
    *((f"synthetic-artk/ag500.{kind}", 10, 200, "Ch3", 1, (99, 100, 101)) for kind in ("pos", "bvh", "txt")),
]


def raw(path, **options):
    return read_recording(Source(Path(path), **options))


@pytest.mark.parametrize(("file", "frames", "rate", "name", "frame", "value"), CHECK_VALUES)
def test_check_values_under_any_extension(ema, tmp_path, file, frames, rate, name, frame, value):
    (tmp_path / "r.dat").write_bytes((ema / file).read_bytes())
    recording = raw(tmp_path / "r.dat", allow_truncated="stub" in file)
    coil = next(coil for coil in recording.coils if coil.name == name)
    assert (recording.frames, recording.rate) == (frames, pytest.approx(rate, abs=0.01))
    np.testing.assert_allclose(coil.position[frame], value, atol=0.006)


def test_est_ascii_equals_binary(ema):
    text, binary = (raw(ema / f"synthetic-artk/esttrack.{kind}") for kind in ("txt", "bin"))
    assert len(text.coils) == 12
    np.testing.assert_allclose([c.position for c in text.coils], [c.position for c in binary.coils])


def test_orientation_dialects(ema):
    stub = raw(ema / "mngu0-bvh-stub/Example2.bvh", allow_truncated=True)
    np.testing.assert_allclose(stub.coils[6].orientation[0, 0], (0.138, -0.539, -0.830), atol=2e-3)
    pos, bvh = (raw(ema / f"synthetic-artk/ag500.{kind}").coils[0].orientation for kind in ("pos", "bvh"))
    np.testing.assert_allclose(pos, bvh, atol=1e-5)
    np.testing.assert_allclose(pos[0, 0], Rotation.from_euler("yz", (-5, 4), degrees=True).apply((1, 0, 0)), atol=1e-6)
    vector = np.fromfile(ema / "ag50x-rticulate/0025.pos", "<f4")[3:6]
    np.testing.assert_allclose(raw(ema / "ag50x-rticulate/0025.pos").coils[0].orientation[0, 0], vector)


def test_wavefront_keeps_only_ok_samples(ema):
    positions = np.array([c.position for c in raw(ema / "ndi-berkeley/human_test_with_6dref_000.tsv").coils])
    assert np.isnan(positions).any()
    assert np.nanmax(np.abs(positions)) < 600


def test_tables_as_people_save_them(ema):
    clean = artirig.read(ema / "as-saved/clean.csv")
    others = [path for path in (ema / "as-saved").iterdir() if not path.name.startswith("refuse")]
    assert len(others) == 8
    for path in others:
        recording = artirig.read(path)
        assert recording.tracks.keys() == clean.tracks.keys(), path
        np.testing.assert_allclose(recording.times, clean.times, atol=1e-9)
        np.testing.assert_allclose(list(recording.tracks.values()), list(clean.tracks.values()), atol=1e-6)


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        ("as-saved/refuse-header-only.csv", "no rows"),
        ("as-saved/refuse-no-time-column.csv", "no time column"),
        ("as-saved/refuse-text-in-a-number.csv", "line 41, column 5"),
        ("mngu0-npy/mngu0_s1_1165_gt.npy", "z-scored"),
        ("mngu0-bvh-stub/Example2.bvh", "promises 724 frames but the file has 2"),
        ("mocha-fsew0/fsew0_001.wav", "audio"),
        ("mocha-fsew0/LICENCE.txt", "no table"),
    ],
)
def test_real_refusals(ema, file, cause):
    with pytest.raises(artirig.ArtirigError, match=cause):
        artirig.read(ema / file)


def ag501_header(*lines):
    text = "\n".join(lines) + "\n"
    return f"AG50xDATA_V003\n{len(text) + 24:08}\n{text}".encode()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"MATLAB 7.3 MAT-file" + bytes(600), "-v7"),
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


@pytest.mark.parametrize(
    "file",
    [
        SPEECH["test3d"],
        SPEECH["stem"],
        SPEECH["xrmb"],
        "ag50x-rticulate/0025.pos",
        "as-saved/clean.csv",
        "as-saved/excel-unicode-text.txt",
        "mngu0-bvh-stub/Example2.bvh",
        "mngu0-npy/mngu0_s1_1165_gt.npy",
        "mocha-fsew0/fsew0_001_binary.ema",
        SPEECH["fsew0"],
        "ndi-ematoblender/Example3.tsv",
        "ndi-berkeley/knight_occlusal_001.tsv",
        *(f"synthetic-artk/{name}" for name in ("ag501.pos", "ag500.bvh", "ag500.txt", "esttrack.txt")),
    ],
)
def test_damage_gives_a_result_or_a_refusal(ema, tmp_path, file):
    assert survived((ema / file).read_bytes()[:120_000], tmp_path, artirig.read, 25) > 0


def test_damage_to_an_uncompressed_mat_file(tmp_path):
    elements = [(name, 200.0, track[:30]) for name, track in sample_tracks().items()]
    savemat(tmp_path / "m.mat", {"m": np.array(elements, [("NAME", "O"), ("SRATE", "O"), ("SIGNAL", "O")])})
    assert survived((tmp_path / "m.mat").read_bytes(), tmp_path, artirig.read, 150) > 0


@pytest.mark.parametrize("file", ["xrmb-jw11/tp105.TextGrid", "xrmb-jw11/jw11_tp005.lab", "mocha-fsew0/fsew0_001.wav"])
def test_damage_to_companions(ema, tmp_path, file):
    read = sound_file.read if file.endswith("wav") else lambda path: labels.read(path, "x")
    assert survived((ema / file).read_bytes(), tmp_path, read, 150) > 0


SHORT_GRID = (
    'File type = "ooTextFile"\nObject class = "TextGrid"\n\n0\n1\n<exists>\n1\n"IntervalTier"\n"phones"\n0\n1\n2\n'
)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (SHORT_GRID + '0\n0.25\n"ʃ"\n0.25\n1\n"a"\n', "utf-16"),
        ("0 0.25 ʃ\r\n0.25 1 a\r\n", "utf-8-sig"),
        ("Start;End;Phone\n0;0,25;ʃ\n\n0,25;1;a\n", "utf-8"),
        ("0 2500000 ʃ -31.5\n2500000 10000000 a -20.1\n", "utf-8"),
        ("separator ;\nnfields 1\n#\n 0.25 26 ʃ\n 1.0 26 a\n", "utf-8"),
        ('#!MLF!#\n"*/other.lab"\n0 100 x\n.\n"*/take.lab"\n0 2500000 ʃ\n2500000 10000000 a\n.\n', "utf-8"),
    ],
)
def test_label_formats(tmp_path, text, encoding):
    (tmp_path / "l").write_bytes(text.encode(encoding))
    found = labels.read(tmp_path / "l", "take")[0]
    assert [(label.start, label.end, label.text) for label in found] == [(0, 0.25, "ʃ"), (0.25, 1, "a")]


def test_real_labels(ema):
    grid = labels.read(ema / "xrmb-jw11/tp105.TextGrid", "")[0]
    assert (sum(label.tier == "phone" for label in grid), grid[2].text) == (19, "AA1")
    mview = [label for label in raw(ema / SPEECH["hprc"]).labels if label.tier == "phones"]
    assert (mview[3].text, mview[3].start) == ("B", pytest.approx(0.27, abs=0.005))


def test_wav_kinds(tmp_path):
    tone = 0.5 * np.sin(np.arange(4000) / 9) * np.hanning(4000)
    wavfile.write(tmp_path / "float.wav", 8000, tone.astype("f"))
    time_code = 0.8 * np.sign(np.sin(np.arange(4000) / 2 + 0.1))
    wavfile.write(tmp_path / "coded.wav", 8000, (np.column_stack([time_code, tone]) * 32767).astype("<i2"))
    body = b"".join(int(value * 2**23).to_bytes(3, "little", signed=True) for value in tone)
    layout = struct.pack("<IHHIIHH", 16, 1, 1, 8000, 24000, 3, 24)
    (tmp_path / "unfinished24.wav").write_bytes(
        b"RIFF\0\0\0\0WAVEJUNK\1\0\0\0x\0fmt " + layout + b"data\0\0\0\0" + body
    )
    sphere = b"NIST_1A\n   1024\nsample_rate -i 8000\nsample_byte_format -s2 10\nend_head\n".ljust(1024)
    (tmp_path / "sphere.wav").write_bytes(sphere + (tone * 32767).astype(">i2").tobytes())
    for path in tmp_path.iterdir():
        np.testing.assert_allclose(sound_file.read(path)[0].samples, tone, atol=1e-4, err_msg=path.name)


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


@pytest.mark.parametrize("name", ["test3d", "fsew0", "tardis", "xrmb"])
def test_palate_traces_arch_over_the_tongue(ema, name):
    recording = artirig.read(ema / SPEECH[name])
    blade = np.nanmedian(recording.tracks["tongue_blade"], 0)
    assert 2 < recording.palate[np.abs(recording.palate[:, 0] - blade[0]).argmin(), 2] - blade[2] < 22
