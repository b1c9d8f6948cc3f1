"""Long, transposed and stacked tables, and coils that were predicted from sound."""

import csv

import artirig
import numpy as np
import pytest
from artirig.formats.detect import read_recording
from artirig.formats.ema import palate_outline
from artirig.formats.source import Source
from scipy.io import wavfile
from support.damage import survived
from support.recordings import sample_tracks, texts

TRACKS = sample_tracks()
SHORT = dict(zip(("tt", "tb", "td", "jaw", "ul", "ll"), (track[90:130] for track in TRACKS.values()), strict=True))
SAMPLES = [(n / 200, name, point) for name, track in SHORT.items() for n, point in enumerate(track.round(4).tolist())]
FORMS = {
    "by sensor": [{"time": t, "sensor": name, **dict(zip("xyz", point, strict=True))} for t, name, point in SAMPLES],
    "with units": [
        {
            "Time (ms)": 1000 * t,
            "Coil": name,
            "rms": 1,
            **{f"pos_{a} [cm]": v / 10 for a, v in zip("xyz", point, strict=True)},
        }
        for t, name, point in SAMPLES
    ],
    "by axis": [
        {"time": t, "sensor": name, "axis": axis, "value": value}
        for t, name, point in SAMPLES
        for axis, value in zip("xyz", point, strict=True)
    ],
    "by variable": [
        {"time": t, "name": f"{name}_{axis}", "value": value}
        for t, name, point in SAMPLES
        for axis, value in zip("xyz", point, strict=True)
    ],
    "wide": [
        {"time": n / 200}
        | {f"{name}_{a}": v for name, track in SHORT.items() for a, v in zip("xyz", track[n], strict=True)}
        for n in range(40)
    ],
}
WORDS = {"speaker": "F01", "trial": "007", "word": "tea", "label": "t", "style": "fast", "group": "a"}


def write(path, rows, headings=None, delimiter=","):
    with path.open("w", newline="") as stream:
        writer = csv.DictWriter(stream, headings or list(rows[0]), delimiter=delimiter)
        writer.writeheader()
        writer.writerows(rows)
    return path


def assert_short(recording):
    assert recording.rate == 200 and {coil.name for coil in recording.coils} == set(SHORT)
    assert all(coil.position == pytest.approx(SHORT[coil.name], abs=1e-3) for coil in recording.coils)


@pytest.mark.parametrize("form", list(FORMS)[:-1])
@pytest.mark.parametrize("seed", range(4))
def test_long_form_in_any_order_of_rows_and_columns(tmp_path, form, seed):
    rng = np.random.default_rng(seed)
    rows = [row | WORDS if seed % 2 else row for row in rng.permutation(FORMS[form])]
    assert_short(
        read_recording(Source(write(tmp_path / "r", rows, list(rng.permutation(list(rows[0]))), ",;\t|"[seed])))
    )


@pytest.mark.parametrize("form", ["by sensor", "by variable"])
def test_long_form_with_a_row_of_units_and_a_first_sample_that_is_missing(tmp_path, form):
    first, *rest = FORMS[form]
    value = "x" if "x" in first else "value"
    units = {heading: "s" if heading == "time" else "mm" * (heading in (value, "y", "z")) for heading in first}
    recording = read_recording(Source(write(tmp_path / "r", [units, first | {value: "NA"}, *rest])))
    assert recording.unit == "mm" and recording.coils[0].present.tolist() == [False] + [True] * 39


def test_a_column_of_coils_under_any_heading_is_found_and_reported(tmp_path):
    rows = [{"rms": n, "Spule": row["sensor"]} | row for n, row in enumerate(FORMS["by sensor"])]
    rows = [{heading: cell for heading, cell in row.items() if heading != "sensor"} for row in rows]
    assert_short(recording := read_recording(Source(write(tmp_path / "r", rows))))
    assert "'Spule' was taken" in texts(recording, "guess")
    with pytest.raises(artirig.ArtirigError, match="no column tells the coils apart"):
        read_recording(Source(write(tmp_path / "r", [row | {"Spule": ""} for row in rows])))


def test_a_missing_row_is_a_missing_sample_and_a_repeated_one_is_refused(tmp_path):
    rows = FORMS["by sensor"]
    assert (~read_recording(Source(write(tmp_path / "r", rows[:5] + rows[6:]))).coils[0].present).nonzero()[0] == [5]
    with pytest.raises(artirig.ArtirigError, match="more than one row for the same coil and time"):
        read_recording(Source(write(tmp_path / "r", [*rows, rows[5]])))


@pytest.mark.parametrize("form", ["by sensor", "by axis", "wide"])
def test_one_of_several_trials_is_chosen(tmp_path, form):
    late = [row | {"time": row["time"] / 2} for row in FORMS[form]]
    rows = [row | WORDS | other for other in ({"trial": "006"}, {"speaker": "M02"}) for row in late]
    path = write(tmp_path / "r", rows + [row | WORDS for row in FORMS[form]])
    for choice in ("speaker=f01, trial=7", "F01,7.0"):
        assert_short(read_recording(Source(path, select=choice)))
    for choice, cause in (
        (None, "'speaker' is 'F01', 'M02'.*--select"),
        ("F01", "'trial' is '006', '007'"),
        ("trial=9", "no row has"),
    ):
        with pytest.raises(artirig.ArtirigError, match=cause):
            read_recording(Source(path, select=choice))


def transposed(path, mark="."):
    lines = (
        ";".join([name, *(str(row[name]).replace(".", mark) for row in FORMS["wide"])]) for name in FORMS["wide"][0]
    )
    path.write_text("\n".join(lines))
    return path


@pytest.mark.parametrize("mark", ".,")
def test_a_named_row_for_each_coordinate(tmp_path, mark):
    assert_short(read_recording(Source(path := transposed(tmp_path / "r", mark))))
    text = path.read_text()
    path.write_text(text.replace("tt_z;", "tt_z;about "))
    with pytest.raises(artirig.ArtirigError, match=r"line 4, column 2 \('tt_z'\)"):
        read_recording(Source(path))
    path.write_text(text[:-99])
    with pytest.raises(artirig.ArtirigError, match="cut short"):
        read_recording(Source(path))


def test_of_stacked_palates_the_speakers_own_is_taken(tmp_path):
    path = write(tmp_path / "p", [{"Z": n * k, "Speaker": f"F{k}", "X": -n} for k in (1, 2, 12) for n in range(9)])
    assert palate_outline.read(Source(path), "f12_take1")[0][3].tolist() == [-3, 36, 0]
    assert palate_outline.read(Source(path, select="F2"), "f12_take1")[0][3].tolist() == [-3, 6, 0]
    with pytest.raises(artirig.ArtirigError, match="--select Speaker="):
        palate_outline.read(Source(path), "take1")


@pytest.mark.parametrize("form", [*FORMS, "transposed"])
def test_damaged_tables_give_a_result_or_a_refusal(tmp_path, form):
    rows = [row | WORDS for row in FORMS.get(form, [])][::3]
    path = write(tmp_path / "r", rows) if rows else transposed(tmp_path / "r")
    assert survived(path.read_bytes(), tmp_path, lambda path: read_recording(Source(path, select="F01")), 90)


def predicted(path, roles, backward=False, extra=0):
    values = np.hstack([TRACKS[role][:, ::2] * (-1 if backward else 1, 1) for role in roles])
    np.save(path, np.pad((values - values.mean(0)) / values.std(0), ((0, 0), (0, extra))))
    return path


SPARC = ("tongue_dorsum", "tongue_blade", "tongue_tip", "jaw", "upper_lip", "lower_lip")


@pytest.mark.parametrize(
    ("roles", "backward", "settings"),
    [
        (SPARC, True, {"column_order": "SPARC"}),
        ((*SPARC[3:], *SPARC[2::-1]), False, {"column_order": "articulatory"}),
        (SPARC[::-1], False, {"column_order": "ll,ul,jaw,tongue_tip,tb,td"}),
        (SPARC, True, {"column_order": ",".join(SPARC), "axes": "-x,+z,+y"}),
    ],
)
def test_z_scores_move_as_they_did_and_say_that_they_are_not_measured(tmp_path, roles, backward, settings):
    recording = artirig.read(predicted(tmp_path / "r.npy", roles, backward, 5), artirig.Settings(rate=200, **settings))
    assert "not in measured mm" in texts(recording, "warning") and "Check --column-order" not in texts(
        recording, "warning"
    )
    for role, track in recording.tracks.items():
        assert np.abs(track.mean(0) - TRACKS[role].mean(0)).max() < 12
        assert min(np.corrcoef(track[:, axis], TRACKS[role][:, axis])[0, 1] for axis in (0, 2)) > 0.9


def test_neither_order_nor_rate_is_guessed_in_silence(tmp_path):
    path = predicted(tmp_path / "r.npy", SPARC, backward=True)
    for order, cause in (
        (None, "--column-order sparc, .*articulatory"),
        ("articulatory", "--rate"),
        ("sprac", "neither a tool"),
    ):
        with pytest.raises(artirig.ArtirigError, match=cause):
            artirig.read(path, artirig.Settings(column_order=order))
    assert "assumed 50 Hz" in texts(artirig.read(path, artirig.Settings(column_order="sparc")), "guess")
    wavfile.write(tmp_path / "r.wav", 8000, (9000 * np.sin(np.arange(80 * len(TRACKS["jaw"])))).astype("<i2"))
    assert artirig.read(path, artirig.Settings(column_order="sparc")).rate == 100
    assert survived(path.read_bytes(), tmp_path, lambda path: read_recording(Source(path, column_order="sparc")), 90)
