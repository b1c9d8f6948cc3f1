"""C3D and TRC, from ezc3d and from writers that follow their manuals."""

import struct

import numpy as np
import pytest
from artirig.core.errors import ArtirigError
from support import faces
from support.damage import damaged_copies
from support.faces import read_markers

NAMES = ["Chin", "Upper Lip", "L", "a_much_longer_label"]


@pytest.fixture
def points():
    made = np.random.default_rng(0).uniform(50, 60, (40, 4, 3)) + 100 * np.arange(4)[:, None]
    made[5:8, 1] = made[-2:, 3] = np.nan
    return made


@pytest.mark.parametrize("analog", [0, 7])
def test_c3d_from_an_independent_writer(tmp_path, points, analog):
    labels = [f"Anna:{name}" for name in NAMES[:3]] + ["*4"]
    path = faces.write_c3d(tmp_path / "a.c3d", points / 1000, labels, "m", 59.94 if not analog else 100, analog)
    recording, found = read_markers(path.rename(tmp_path / "no-ending"))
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
    recording, found = read_markers(tmp_path / "a.c3d")
    assert ([coil.name for coil in recording.coils], recording.unit, recording.rate) == (NAMES, "mm", 200)
    np.testing.assert_allclose(found, points, atol=0.026 if scale > 0 else 1e-4)


@pytest.mark.parametrize("processor", [84, 85, 86])
@pytest.mark.parametrize("scale", [0.05, -1])
@pytest.mark.parametrize("stated", [0, 4, 28])
def test_c3d_whose_header_miscounts_the_analog_values(tmp_path, points, processor, scale, stated):
    (tmp_path / "a.c3d").write_bytes(by_hand(points, processor, scale, analog=(4, 7, stated)))
    np.testing.assert_allclose(read_markers(tmp_path / "a.c3d")[1], points, atol=0.026 if scale > 0 else 1e-4)


def test_c3d_that_miscounts_and_is_cut_short_is_refused(tmp_path, points):
    (tmp_path / "a.c3d").write_bytes(by_hand(points, 84, -1, analog=(4, 7, 4))[:-700])
    with pytest.raises(ArtirigError, match="truncated or damaged"):
        read_markers(tmp_path / "a.c3d")


def test_a_repeated_label_is_told_apart(tmp_path, points):
    recording, _ = read_markers(faces.write_trc(tmp_path / "a.trc", points, ["A", "B", "A", "C"]))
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
    recording, found = read_markers(path)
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
        read_markers(path)


@pytest.mark.parametrize("write", [faces.write_c3d, faces.write_trc])
def test_a_file_cut_short_is_refused_or_read_as_far_as_it_goes(tmp_path, points, write):
    path = write(tmp_path / "a.c3d", points, NAMES)
    path.write_bytes(path.read_bytes()[:-1103])
    with pytest.raises(ArtirigError, match="truncated"):
        read_markers(path)
    found = read_markers(path, allow_truncated=True)[1]
    assert 15 < len(found) < 40
    np.testing.assert_allclose(found, points[: len(found)], atol=1e-4)


@pytest.mark.parametrize("write", [faces.write_c3d, faces.write_trc])
def test_damage_raises_nothing_but_our_error(tmp_path, points, write):
    path, refused = write(tmp_path / "a.c3d", points, NAMES), 0
    for data in damaged_copies(path.read_bytes(), 0, 400):
        path.write_bytes(data)
        try:
            assert read_markers(path)[1].shape[2] == 3
        except ArtirigError as error:
            refused += error.source == str(path)
    assert refused > 80


def test_unnamed_markers_after_the_named_ones_are_left_out(tmp_path):
    head = "PathFileType\t4\nDataRate\tNumFrames\tNumMarkers\tUnits\n100\t2\t1\tmm\nFrame#\tTime\tChin\n"
    (tmp_path / "a.trc").write_text(head + "1\t0\t1\t2\t3\t7\t8\t9\n2\t0.01\t4\t5\t6\t\t\t\t7\t8\t9\n")
    recording, found = read_markers(tmp_path / "a.trc")
    assert found.tolist() == [[[1, 2, 3]], [[4, 5, 6]]] and "2 markers without names" in recording.notes[0].text
