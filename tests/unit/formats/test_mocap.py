"""C3D, TRC and the face model's own file."""

import json
import struct

import ezc3d
import faces
import numpy as np
import pytest
from artirig.addon.face import fitting, model_file
from artirig.addon.settings import Settings
from artirig.core.errors import ArtirigError
from artirig.core.progress import finish
from artirig.formats.detect import read_recording
from artirig.formats.source import Source

NAMES = ["Chin", "Upper Lip", "L", "a_much_longer_label"]


@pytest.fixture
def points():
    made = np.random.default_rng(0).uniform(50, 60, (40, 4, 3)) + 100 * np.arange(4)[:, None]
    made[5:8, 1] = made[-2:, 3] = np.nan
    return made


def read(path, **options):
    recording = read_recording(Source(path, **options))
    return recording, np.stack([coil.position for coil in recording.coils], 1)


@pytest.mark.parametrize("analog", [0, 7])
def test_c3d_from_an_independent_writer(tmp_path, points, analog):
    labels = [f"Anna:{name}" for name in NAMES[:3]] + ["*4"]
    path = faces.write_c3d(tmp_path / "a.c3d", points / 1000, labels, "m", 59.94 if not analog else 100, analog)
    recording, found = read(path.rename(tmp_path / "no-ending"))
    assert (recording.format, recording.unit, recording.rate) == ("c3d", "m", 100 if analog else 59.94)
    assert [coil.name for coil in recording.coils] == NAMES[:3]
    np.testing.assert_allclose(found, points[:, :3] / 1000, rtol=1e-6)


def by_hand(points, processor, scale, first=1, analog=(0, 0, 0)):
    """A C3D file after the format's manual: Intel (84), DEC (85) or MIPS (86); integers if `scale` is positive.

    `analog` is the number of channels, their samples in a frame, and the total that the header states.
    """
    order = ">" if processor == 86 else "<"

    def floats(values):
        raw = np.asarray(values, f"{order}f4").ravel()
        return (raw * 4).view("<u2").reshape(-1, 2)[:, ::-1].tobytes() if processor == 85 else raw.tobytes()

    def entry(name, group, body):
        return struct.pack("bb", len(name), group) + name + struct.pack(f"{order}h", len(body) + 3) + body + b"\0"

    frames, count = points.shape[:2]
    head = struct.pack(f"{order}BB5H", 2, 0x50, count, analog[2], first, min(first + frames - 1, 65535), 0) + floats(
        scale
    )
    head += struct.pack(f"{order}2H", 3, analog[1]) + floats(200)
    labels = b"".join(name.encode().ljust(20, b"\0") for name in NAMES[:count])
    parameters = bytes([1, 0x50, 1, processor]) + entry(b"POINT", -1, b"")
    parameters += entry(b"LABELS", 1, bytes([255, 2, 20, count]) + labels) + entry(b"UNITS", 1, b"\xff\x01\x04MM  ")
    if analog[0]:
        parameters += entry(b"ANALOG", -3, b"") + entry(b"USED", 3, b"\2\0" + struct.pack(f"{order}h", analog[0]))
        parameters += entry(b"RATE", 3, b"\4\0" + floats(200 * analog[1]))
    if first + frames > 65536:
        parameters += entry(b"TRIAL", -2, b"")
        for name, frame in ((b"ACTUAL_START_FIELD", first), (b"ACTUAL_END_FIELD", first + frames - 1)):
            parameters += entry(name, 2, bytes([2, 1, 2]) + struct.pack(f"{order}2H", frame % 65536, frame // 65536))
    # A lost point keeps some stale place; only its residual says so.
    rows = np.dstack(
        [np.nan_to_num(points, nan=77) / (scale if scale > 0 else 1), np.where(np.isnan(points[..., 0]), -1, 9)]
    )
    rows = np.hstack([rows.reshape(frames, -1), np.full((frames, analog[0] * analog[1]), 1234)])
    data = rows.round().astype(f"{order}i2").tobytes() if scale > 0 else floats(rows)
    return head.ljust(512, b"\0") + parameters.ljust(512, b"\0") + data


@pytest.mark.parametrize("processor", [84, 85, 86])
@pytest.mark.parametrize(("scale", "first"), [(0.05, 1), (-1, 700), (-0.1, 65520)])
def test_c3d_of_every_processor_and_storage(tmp_path, points, processor, scale, first):
    (tmp_path / "a.c3d").write_bytes(by_hand(points, processor, scale, first))
    recording, found = read(tmp_path / "a.c3d")
    assert ([coil.name for coil in recording.coils], recording.unit, recording.rate) == (NAMES, "mm", 200)
    np.testing.assert_allclose(found, points, atol=0.026 if scale > 0 else 1e-4)


@pytest.mark.parametrize("processor", [84, 85, 86])
@pytest.mark.parametrize("scale", [0.05, -1])
@pytest.mark.parametrize("stated", [0, 4, 28])
def test_c3d_whose_header_miscounts_the_analog_values(tmp_path, points, processor, scale, stated):
    (tmp_path / "a.c3d").write_bytes(by_hand(points, processor, scale, analog=(4, 7, stated)))
    np.testing.assert_allclose(read(tmp_path / "a.c3d")[1], points, atol=0.026 if scale > 0 else 1e-4)


def test_c3d_that_miscounts_and_is_cut_short_is_refused(tmp_path, points):
    (tmp_path / "a.c3d").write_bytes(by_hand(points, 84, -1, analog=(4, 7, 4))[:-700])
    with pytest.raises(ArtirigError, match="truncated or damaged"):
        read(tmp_path / "a.c3d")


def test_motionmonitors_c3d_agrees_with_ezc3d(shared):
    path = shared / "data/more-labs/btk/MotionMonitorC3D.c3d"
    np.testing.assert_allclose(read(path)[1], ezc3d.c3d(str(path))["data"]["points"][:3].T, atol=1e-6)


def test_a_repeated_label_is_told_apart(tmp_path, points):
    recording, _ = read(faces.write_trc(tmp_path / "a.trc", points, ["A", "B", "A", "C"]))
    assert [coil.name for coil in recording.coils] == ["A", "B", "A_3", "C"] and "A_3" in recording.notes[0].text


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text,
        lambda text: "\n".join(line.rstrip("\t") for line in text.split("\n")),
        lambda text: text.replace("\n", "\t\r\n"),
        lambda text: text.replace(".", ","),
        lambda text: text.replace("\t", ","),
        lambda text: text.replace("\t", ";").replace(".", ","),
        lambda text: text.replace("\n\n", "\n").rstrip("\n"),
    ],
)
def test_trc_as_programs_write_it(tmp_path, points, change):
    path = faces.write_trc(tmp_path / "a.trc", points, NAMES, "cm")
    path.write_bytes(change(path.read_text()).encode("utf-8-sig"))
    recording, found = read(path)
    assert (recording.format, recording.unit, recording.rate) == ("trc", "cm", faces.RATE)
    assert [coil.name for coil in recording.coils] == NAMES
    np.testing.assert_allclose(found, points, atol=1e-6)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\t40\t4\t", "\t40\t5\t", "promises 5 markers and names 4"),
        ("\t40\t4\t", "\t30\t4\t", "promises 30 frames"),
        ("\tmm\t", "\tfurlong\t", "unit 'furlong'"),
        ("\n3\t0.017\t", "\n3\t0.017\t1\t", "line 9 has 15 values"),
        ("\n3\t0.017\t", "\n3\t0.017\tx", "line 9, column 3"),
        ("\t", " ", "promises 4 markers and names 5"),
    ],
)
def test_a_faulty_trc_is_refused(tmp_path, points, old, new, message):
    path = faces.write_trc(tmp_path / "a.trc", points, NAMES)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(ArtirigError, match=message):
        read(path)


@pytest.mark.parametrize("write", [faces.write_c3d, faces.write_trc])
def test_a_file_cut_short_is_refused_or_read_as_far_as_it_goes(tmp_path, points, write):
    path = write(tmp_path / "a.c3d", points, NAMES)
    path.write_bytes(path.read_bytes()[:-1103])
    with pytest.raises(ArtirigError, match="truncated"):
        read(path)
    found = read(path, allow_truncated=True)[1]
    assert 15 < len(found) < 40
    np.testing.assert_allclose(found, points[: len(found)], atol=1e-4)


def damaged(data, seed, count):
    rng = np.random.default_rng(seed)
    for _ in range(count):
        changed = bytearray(data)
        for at in rng.integers(0, min(len(data), rng.choice([24, 700, 10**6])), rng.integers(1, 4)):
            changed[at] = rng.choice([rng.integers(256), *b"0-9.\t\n"])
        yield bytes(changed[: rng.integers(1, len(data))] if rng.random() < 0.2 else changed)


@pytest.mark.parametrize("write", [faces.write_c3d, faces.write_trc])
def test_damage_raises_nothing_but_our_error(tmp_path, points, write):
    path, refused = write(tmp_path / "a.c3d", points, NAMES), 0
    for data in damaged(path.read_bytes(), 0, 400):
        path.write_bytes(data)
        try:
            assert read(path)[1].shape[2] == 3
        except ArtirigError as error:
            refused += error.source == str(path)
    assert refused > 80


@pytest.fixture
def face(tmp_path):
    path = faces.write_csv(tmp_path / "a.csv", faces.hinged(100), list("abcdefghij"))
    return finish(fitting.learning([path], Settings(components=3)))[0]


def test_the_model_file_holds_everything(face):
    text = model_file.text_of(face)
    again, stored = model_file.parse("model.json", text), json.loads(text)
    assert model_file.text_of(again) == text
    assert np.array_equal(again.model.decode(np.ones((1, 3))), face.model.decode(np.ones((1, 3))))
    assert list(stored["models"]) == ["blind_linear", "guided_linear", "blind_cubic", "guided_cubic"]
    assert all(len(m["variance_explained"]) == len(m["marker_error_mm"]) == 3 for m in stored["models"].values())


def test_a_newer_or_damaged_model_is_refused(face):
    text, refused = model_file.text_of(face), 0
    with pytest.raises(ArtirigError, match="newer Artirig"):
        model_file.parse("model.json", text.replace('"version": 1', '"version": 2'))
    with pytest.raises(ArtirigError, match="no face model"):
        model_file.parse("model.json", text.replace('"component_3"', r'"a\"]"'))
    for data in damaged(text.encode(), 1, 200):
        try:
            assert model_file.parse("model.json", data.decode("latin-1")).model.base.shape == (10, 3)
        except ArtirigError:
            refused += 1
    assert refused > 100
