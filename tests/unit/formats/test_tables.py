"""Tables and matrices in the forms that other programs save: each is read rightly, or refused with its true cause."""

import csv

import artirig
import hdf5storage
import numpy as np
import pytest
from artirig.formats.detect import read_recording
from artirig.formats.source import Source
from scipy.io import savemat
from scipy.io.matlab import MatlabObject
from scipy.ndimage import uniform_filter1d
from scipy.sparse import eye
from support.damage import survived
from support.recordings import sample_tracks, texts

NAMES = ["tt", "tb", "td", "jaw", "ul", "ll"]
POINTS = np.stack(list(sample_tracks().values()), 1)  # (frames, coils, 3)
FLAT = POINTS.reshape(len(POINTS), -1)
TIMES = np.arange(len(POINTS)) / 200
HEADINGS = [f"{name}_{axis}" for name in NAMES for axis in "xyz"]
PADDED = POINTS[..., [0, 2, 1]] * [1, 1, 0]
TILTED = np.random.default_rng(0).normal(size=(6, 3)) + POINTS / 100
AXES = TILTED / np.linalg.norm(TILTED, axis=2, keepdims=True)
ANGLES = np.random.default_rng(0).uniform(-170, 170, (6, 3)) + POINTS - POINTS[0]
VELOCITY = np.gradient(POINTS, axis=0) * 200
SMOOTHED = uniform_filter1d(POINTS, 5, 0)
ERRORS = np.random.default_rng(0).uniform(0, 3, POINTS.shape)


def read(path, **options):
    return read_recording(Source(path, **options))


def assert_coils(recording, names=None, points=POINTS, rate=None):
    found = np.stack([coil.position for coil in recording.coils], 1)
    np.testing.assert_allclose(found, np.pad(points, ((0, 0), (0, 0), (0, 3 - points.shape[2]))), atol=1e-4)
    assert [coil.channel for coil in recording.coils] == list(range(1, points.shape[1] + 1))
    assert names in (None, [coil.name for coil in recording.coils]) and rate in (None, recording.rate)


def write_csv(path, headings, values):
    with path.open("w", newline="") as stream:
        csv.writer(stream).writerows([["time", *headings], *np.column_stack([TIMES, values]).tolist()])
    return path


def write_est(path, headings, values):
    header = f"EST_File Track\nDataType ascii\nNumFrames {len(values)}\nNumChannels {len(headings)}\n"
    header += "".join(f"Channel_{n} {text}\n" for n, text in enumerate(headings)) + "EST_Header_End"
    np.savetxt(path, np.column_stack([TIMES, values]), header=header, comments="")
    return path


def write_mat(path, headings, values):
    savemat(path, {"data": values, "fs": 200, "descriptor": headings}, appendmat=False)
    return path


def write_mview(path, elements, fields=("NAME", "SRATE", "SIGNAL")):
    struct = np.empty(len(elements), [(field, "O") for field in fields])
    for at, element in enumerate(elements):
        for field, value in zip(fields, element, strict=True):
            struct[field][at] = value
    savemat(path, {"m": struct})
    return path


@pytest.mark.parametrize("write", [write_csv, write_est, write_mat])
@pytest.mark.parametrize(
    ("pattern", "values"),
    [
        ("{}_ori{}", AXES),
        ("{}_n_{}", AXES),
        ("{}_r{}", ANGLES),
        ("{}.rotation.{}", ANGLES),
        ("{}_q{}", AXES / 2),
        ("{}_vel_{}", VELOCITY),
        ("{}Vel{}", VELOCITY),
        ("d_{}_{}", VELOCITY),
        ("{}_a_{}", np.gradient(VELOCITY, axis=0)),
        ("{}_{} (mm/s)", VELOCITY),
        ("{}_rms_{}", ERRORS),
        ("{}_filt_{}", SMOOTHED),
        ("{}_butter_{}", SMOOTHED),
    ],
)
def test_other_quantities_are_no_coils(tmp_path, write, pattern, values):
    others = [pattern.format(name, axis) for name in NAMES for axis in "xyz"]
    path = write(tmp_path / "r", others + HEADINGS, np.hstack([values.reshape(FLAT.shape), FLAT]))
    recording = read(path)
    assert_coils(recording, NAMES, rate=200)
    assert texts(recording, "warning") == ""
    if "ori" in pattern:
        np.testing.assert_allclose(recording.coils[0].orientation[:, 0], AXES[:, 0], atol=1e-6)


def test_of_two_versions_the_unfiltered_one_is_read(tmp_path):
    headings = [text.replace("_", f"_{kind}_") for kind in ("filt", "raw") for text in HEADINGS]
    path = write_csv(tmp_path / "r.csv", headings, np.hstack([SMOOTHED.reshape(FLAT.shape), FLAT]))
    assert_coils(read(path))
    assert list(artirig.read(path).tracks) == list(sample_tracks())


def test_coils_with_related_names_stay(tmp_path):
    names = ["jaw", "jaw_r", "vel", "v", "tb", "tbo"]
    path = write_csv(tmp_path / "r.csv", [f"{name}_{axis}" for name in names for axis in "xyz"], FLAT)
    assert_coils(read(path), names)


def test_other_quantities_in_mview_are_no_coils(tmp_path):
    kinds = {"{}": np.dstack([POINTS, AXES]), "v{}": VELOCITY, "{}_ORI": AXES, "{}_smooth": SMOOTHED}
    elements = [(kind.format(name), 200, each[:, n]) for n, name in enumerate(NAMES) for kind, each in kinds.items()]
    recording = read(write_mview(tmp_path / "m.mat", elements))
    assert_coils(recording, NAMES)
    np.testing.assert_allclose(recording.coils[1].orientation[:, 0], AXES[:, 1])


@pytest.mark.parametrize("odd", [eye(3).tocsc(), MatlabObject(np.array([(1.0,)], [("a", "O")]), "thing")])
def test_an_odd_field_of_an_mview_struct_is_ignored(tmp_path, odd):
    elements = [(name, 200, POINTS[:, n], odd if n == 2 else 0) for n, name in enumerate(NAMES)]
    assert_coils(read(write_mview(tmp_path / "m.mat", elements, ("NAME", "SRATE", "SIGNAL", "MORE"))), NAMES)


def test_mview_signals_in_rows_and_empty_ones(tmp_path):
    elements = [(name, 200, POINTS[:, n].T if n else np.zeros((0, 0))) for n, name in enumerate(NAMES)]
    recording = artirig.read(write_mview(tmp_path / "m.mat", elements))
    assert list(recording.tracks) == list(sample_tracks())[1:] and recording.frames == len(POINTS)
    assert "(tt) has no sample" in texts(recording, "warning")


@pytest.mark.parametrize("wrap", [lambda text: text + "\n(mm)", lambda text: text.replace("_", "\r\n")])
@pytest.mark.parametrize("wrapped", [range(18), range(3), range(15, 18)])
def test_header_cells_with_a_line_break(tmp_path, wrap, wrapped):
    headings = [wrap(text) if n in wrapped else text for n, text in enumerate(HEADINGS)]
    assert_coils(read(write_csv(tmp_path / "r.csv", headings, FLAT)), NAMES, rate=200)


def test_a_stray_quote_swallows_no_rows(tmp_path):
    rows = write_csv(tmp_path / "r.csv", HEADINGS, FLAT).read_text().splitlines()
    cells = ["phone", '"a', "t", '"a', '"two\nlines"'] + ["t"] * len(rows)
    (tmp_path / "r.csv").write_text("\n".join(f"{row},{cell}" for row, cell in zip(rows, cells, strict=False)))
    assert_coils(read(tmp_path / "r.csv"), NAMES)


def test_unquoted_row_names_shift_no_column(tmp_path):
    rows = np.column_stack([np.arange(len(FLAT)) + 1, FLAT])
    np.savetxt(tmp_path / "r.txt", rows, ["%d"] + ["%f"] * 18, header=" ".join(HEADINGS), comments="")
    assert_coils(read(tmp_path / "r.txt", rate=200), NAMES)


def save(path, values):
    if path.suffix == ".mat":
        savemat(path, {"m": values})
    else:
        (np.save if path.suffix == ".npy" else np.savetxt)(path, values)
    return path


@pytest.mark.parametrize("suffix", [".npy", ".txt", ".mat"])
@pytest.mark.parametrize("points", [POINTS[..., ::2], POINTS[:, ::-1, ::2], POINTS, POINTS[:, [0, 1, 4, 5]], PADDED])
@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_two_dimensions_are_told_from_three(tmp_path, suffix, points, turn):
    recording = read(save(tmp_path / f"r{suffix}", turn(points.reshape(len(points), -1))))
    assert_coils(recording, points=points)
    assert f"read as {points.shape[1]} channels" in texts(recording, "guess")


def test_a_lost_column_or_time_does_not_turn_triples_into_pairs(tmp_path):
    with pytest.raises(artirig.ArtirigError, match="behave like x, y, z"):
        read(save(tmp_path / "r.txt", FLAT[:, :14]))
    with pytest.raises(artirig.ArtirigError, match="frame 0 has no time"):
        read(save(tmp_path / "r.txt", np.column_stack([np.where(TIMES > 0, TIMES, np.nan), FLAT[:, :15]])))


def test_dimensions_that_cannot_be_told_are_refused(tmp_path):
    path = save(tmp_path / "r.npy", np.random.default_rng(0).normal(50, 1, (500, 12)))
    with pytest.raises(artirig.ArtirigError, match="--channels 4 or --channels 6"):
        read(path)
    assert len(read(path, channels=6).coils) == 6


@pytest.mark.parametrize(
    "more", [AXES, ANGLES, np.dstack([AXES * 0.6, AXES[..., :1] * 0 + 0.8]), np.dstack([AXES, ERRORS[..., :2]])]
)
def test_unnamed_orientations_are_no_coils(tmp_path, more):
    assert_coils(read(save(tmp_path / "r.npy", np.dstack([POINTS, more]).reshape(len(POINTS), -1))))


@pytest.mark.parametrize("coils", [5, 9])
@pytest.mark.parametrize("arrange", [lambda v: [TIMES, v], lambda v: [v, TIMES], lambda v: [TIMES * 200, TIMES, v]])
def test_an_unnamed_clock_is_no_coordinate(tmp_path, coils, arrange):
    points = np.hstack([POINTS, POINTS + [0, 9, 0]])[:, :coils]
    path = save(tmp_path / "r.txt", np.column_stack(arrange(points.reshape(len(points), -1))))
    assert_coils(read(path), points=points, rate=200)


@pytest.mark.parametrize("order", [(0, 1, 2), (0, 2, 1), (1, 2, 0), (2, 1, 0)])
@pytest.mark.parametrize(
    "points", [POINTS, POINTS[..., ::2], POINTS[:, :3], np.dstack([POINTS, AXES, ERRORS[..., :1]])]
)
def test_a_cube_in_any_order(tmp_path, order, points):
    assert_coils(read(save(tmp_path / "r.npy", points.transpose(order))), points=points[..., :3])


def cell(*items):
    made = np.empty(len(items), object)
    made[:] = items
    return made


HOOLE = {
    "data": np.dstack([POINTS, AXES, ERRORS[..., :2]]).transpose(0, 2, 1),
    "samplerate": 200,
    "descriptor": (DESCRIPTOR := ["posx", "posy", "posz", "orix", "oriy", "oriz", "rms", "compdist"]),
    "dimension": {"descriptor": ["Time", "Coordinate", "Sensor"], "axis": cell([], DESCRIPTOR, NAMES)},
}


@pytest.mark.parametrize(
    "variables",
    [
        HOOLE,
        {"data": FLAT, "samplerate": 200, "descriptor": HEADINGS},
        {"ema": FLAT.T, "Fs": 200, "labels": cell(*NAMES)},
        {"ema": FLAT, "fs_ema": 200, "sensor_names": NAMES, "audio": np.ones((40000, 2)), "fs": 16000},
        {"pos": POINTS, "t": TIMES, "channels": cell(*NAMES)},
        {"pos": FLAT, "time_ms": TIMES * 1000, "names": NAMES},
        {"x": np.column_stack([TIMES, FLAT]), "cols": cell("time", *HEADINGS)},
        {"data": FLAT, "header": {"dt": 0.005, "coils": cell(*NAMES)}},
        {"SRATE": 200} | dict(zip(NAMES, POINTS.transpose(1, 0, 2), strict=True)),
    ],
)
def test_a_mat_files_own_rate_and_names(tmp_path, variables):
    savemat(tmp_path / "m.mat", variables)
    recording = read(tmp_path / "m.mat")
    assert_coils(recording, NAMES, rate=200)
    assert texts(recording, "guess") == ""
    assert read(tmp_path / "m.mat", rate=100).rate == 100


@pytest.mark.parametrize(
    ("variables", "cause"), [({"fs": 200, "rate": 100}, "disagree"), ({"t": TIMES * 1000}, "cannot be seconds")]
)
def test_a_mat_files_unclear_clock_is_refused(tmp_path, variables, cause):
    savemat(tmp_path / "m.mat", {"data": FLAT} | variables)
    with pytest.raises(artirig.ArtirigError, match=cause):
        read(tmp_path / "m.mat")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"trial,POSX,POSY\n1,5,6\n2,5,6\n", "more than one 'trial'"),
        (b"time,a_x,a_y\n0,1,2,3,4\n", "2 more"),
        (b"x1,x2,x3,y1,y2,y3\n1,2,3,4,5,6\n2,3,4,5,6,7\n", "not side by side"),
        (b"scorer,a,a\nbodyparts,tip,tip\ncoords,x,y\n0,1,2\n", "DeepLabCut"),
        (b"SSFF -- (c) SHLRC\nMachine IBM-PC\n", "SSFF"),
        (b"300 400 -2500 310 410 -2510\n300 400 -2500" + b" -3.697314e28" * 3, "Optotrak"),
    ],
)
def test_what_is_not_read_is_named(tmp_path, content, cause):
    (tmp_path / "r.txt").write_bytes(content)
    with pytest.raises(artirig.ArtirigError, match=cause):
        read(tmp_path / "r.txt", rate=100)


@pytest.mark.parametrize(
    "write",
    [
        lambda path: savemat(path, HOOLE | {"data": HOOLE["data"][:5]}),
        lambda path: savemat(
            path, {"a": FLAT[:9], "t": TIMES[:9], "h": {"names": cell(*NAMES), "s": eye(2), "fs": 200}}
        ),
        lambda path: write_csv(path, [text + "\n(mm)" for text in HEADINGS], FLAT.round(1)),
        lambda path: np.savetxt(path, FLAT[:40].T, "%.2f"),
    ],
)
def test_damaged_tables_give_a_result_or_a_refusal(tmp_path, write):
    write(tmp_path / "r.mat")
    survived((tmp_path / "r.mat").read_bytes(), tmp_path, read, 200)


STRUCTS = {
    "matrices": {"s": dict(zip(NAMES, POINTS.swapaxes(0, 1), strict=True)) | {"fs": 200.0}},
    "vectors": {
        "fs": 200.0,
        "s": {name: dict(zip("xyz", POINTS[:, n].T, strict=True)) for n, name in enumerate(NAMES)},
    },
    "nested": {name: {"pos": POINTS[:, n], "fs": 200.0} for n, name in enumerate(NAMES)},
    "hoole": HOOLE,
    "mview": {
        "s": np.array(
            [(name, 200.0, POINTS[:, n]) for n, name in enumerate(NAMES)],
            [(field, "O") for field in ("NAME", "SRATE", "SIGNAL")],
        )
    },
}


@pytest.mark.parametrize("layout", STRUCTS)
def test_version_7_3_gives_what_version_5_does(tmp_path, layout):
    savemat(tmp_path / "5.mat", STRUCTS[layout])
    hdf5storage.savemat(str(tmp_path / "7.mat"), STRUCTS[layout], store_python_metadata=False)
    for name in ("5.mat", "7.mat"):
        recording = read(tmp_path / name)
        assert {coil.name for coil in recording.coils} == set(NAMES) and recording.rate == 200
        assert all(coil.position == pytest.approx(POINTS[:, NAMES.index(coil.name)]) for coil in recording.coils)


def test_a_damaged_version_7_3_file_gives_a_result_or_a_refusal(tmp_path):
    hdf5storage.savemat(str(tmp_path / "7.mat"), STRUCTS["mview"], store_python_metadata=False)
    assert survived((tmp_path / "7.mat").read_bytes(), tmp_path, read, 200) > 50
