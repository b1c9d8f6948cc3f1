"""EMU's tracks, bundles and annotations, written here after the EMU-SDMS manual and the Partitur format's."""

import base64
import json

import artirig
import numpy as np
import pytest
from artirig.addon.batch.discovery import find_entries
from artirig.addon.recording.reading import expand_sources
from artirig.formats.annotation import labels
from artirig.formats.detect import read_recording
from artirig.formats.source import Source
from scipy.io import wavfile
from scipy.ndimage import uniform_filter1d
from support.damage import survived
from support.recordings import sample_tracks, texts

TRACKS = dict(zip(("TT", "TB", "TD", "JW", "UL", "LL"), sample_tracks().values(), strict=True))
PALATE = np.column_stack([np.linspace(-60, -6, 30), np.zeros(30), 8 + 10 * np.sin(np.linspace(0.6, 3, 30))])
ANNOTATION = {
    "sampleRate": 1000,
    "levels": [
        {"type": "ITEM", "items": [{"id": 9, "labels": [{"name": "Word", "value": "at"}]}]},
        {
            "type": "SEGMENT",
            "items": [
                {"id": n, "sampleStart": 100 * n, "sampleDur": 99, "labels": [{"name": "Phonetic", "value": phone}]}
                for n, phone in ((1, "a"), (2, "t"))
            ],
        },
        {"type": "EVENT", "items": [{"id": 3, "samplePoint": 150, "labels": [{"name": "Tone", "value": "H*"}]}]},
    ],
    "links": [{"fromID": 9, "toID": 1}, {"fromID": 9, "toID": 2}],
}
PARTITUR = "LHD: Partitur 1.3\nSAM: 1000\nLBD:\nORT: 0 at\nMAU: 0 99 -1 <p:>\nMAU:\t100\t99\t0\ta\nMAU: 200 99 0 t\n"


def ssff(columns, rate=200, start=0.0, machine="IBM-PC", kind="FLOAT"):
    columns = {name: np.reshape(values, (len(values), -1)) for name, values in columns.items()}
    lines = ["SSFF -- (c) SHLRC", f"Machine {machine}", f"Record_Freq {rate}", f"Start_Time {start}"]
    lines += [f"Column {name} {kind} {values.shape[1]}" for name, values in columns.items()]
    code = {"IBM-PC": "<", "SPARC": ">"}[machine] + {"FLOAT": "f4", "DOUBLE": "f8", "SHORT": "i2"}[kind]
    header = "\n".join([*lines, "Original_Freq DOUBLE 16000.0", "-" * 17, ""])
    return header.encode() + np.hstack(list(columns.values())).astype(code).tobytes()


def versions(track):
    return {"raw": track, "filt": uniform_filter1d(track, 5, 0), "vel": np.gradient(track, axis=0) * 200}


def by_axis(pattern):
    return lambda name, track: {
        pattern.format(name=name, kind=kind, axis=axis, AXIS=axis.upper()): values[:, n]
        for kind, values in versions(track).items()
        for n, axis in enumerate("xyz")
    }


NAMINGS = {
    "own": lambda name, track: {f"{name.lower()}_pos{axis}": track[:, n] for n, axis in enumerate("xyz")},
    "bare": lambda _, track: dict(zip("xyz", track.T, strict=True)),
    "vectors": lambda _, track: versions(track),
    "suffix": by_axis("{name}{axis}_{kind}"),
    "prefix": by_axis("{kind}{AXIS}"),
    "spelt": by_axis("{name}_{kind}_{axis}"),
    "joined": by_axis("{axis}{kind}"),
}


def write_bundle(folder, naming="own", **options):
    folder.mkdir(parents=True)
    stem = folder.name.removesuffix("_bndl")
    for name, track in TRACKS.items():
        (folder / f"{stem}.{name}").write_bytes(ssff(NAMINGS[naming](name, track), **options))
    (folder / f"{stem}.PAL").write_bytes(ssff(dict(zip("xyz", PALATE.T, strict=True)), 100))
    (folder / f"{stem}.fms").write_bytes(ssff({"fm": np.ones((9, 3)), "bw": np.ones((9, 3))}, kind="SHORT"))
    (folder / f"{stem}_annot.json").write_text(json.dumps(ANNOTATION))
    wavfile.write(folder / f"{stem}.wav", 8000, (9000 * np.sin(np.arange(40 * len(track)))).astype("<i2"))
    return folder


def assert_whole(recording):
    assert len(recording.coils) == len(TRACKS) and recording.rate == 200 and len(recording.palate) == len(PALATE)
    for coil in recording.coils:
        assert coil.position == pytest.approx(TRACKS[coil.name[:2].upper()], abs=1e-4)


@pytest.mark.parametrize("naming", NAMINGS)
def test_any_track_gives_the_bundles_raw_positions_and_its_palate(tmp_path, naming):
    folder = write_bundle(tmp_path / "a_bndl", naming, start=0.0025, machine="SPARC", kind="DOUBLE")
    for ending in ("UL", "fms"):
        assert_whole(recording := read_recording(Source(folder / f"a.{ending}")))
        assert recording.times[0] == 0.0025


def test_a_database_is_a_corpus_of_one_recording_for_each_bundle(tmp_path):
    folders = [write_bundle(tmp_path / f"db_emuDB/0000_ses/{name}_bndl") for name in ("s2", "s10")]
    (tmp_path / "db_emuDB/db_DBconfig.json").write_text('{"name": "db", "levelDefinitions": []}')
    entries = [entry for entry in find_entries([tmp_path / "db_emuDB"], tmp_path / "out") if not entry.taken_for]
    assert [entry.path for entry in entries if not entry.is_doubtful] == expand_sources([tmp_path / "db_emuDB"])
    assert [entry.path.parent for entry in entries] == folders
    assert len(find_entries(sorted(folders[0].iterdir()), tmp_path / "out")) == 1  # as a shell's * gives them
    recording = artirig.read(folders[0])
    assert set(recording.tracks) == set(sample_tracks()) and recording.audio and recording.palate is not None
    assert [phone.text for phone in recording.phones] == ["a", "t"] and len(recording.files) >= 10


def json_bundle(folder):
    def encoded(path):
        return {
            "fileExtension": path.suffix[1:],
            "encoding": "BASE64",
            "data": base64.b64encode(path.read_bytes()).decode(),
        }

    tracks = [encoded(path) for path in folder.iterdir() if path.suffix not in (".wav", ".json")]
    return json.dumps({"ssffFiles": tracks, "mediaFile": encoded(folder / "a.wav"), "annotation": ANNOTATION})


def test_the_web_apps_bundle_holds_coils_sound_and_labels(tmp_path):
    (tmp_path / "a_bndl.json").write_text(json_bundle(write_bundle(tmp_path / "a_bndl")))
    assert_whole(recording := read_recording(Source(tmp_path / "a_bndl.json")))
    assert recording.audio.rate == 8000 and len(recording.labels) == 4


def test_tracks_that_start_late_end_early_or_have_another_rate_are_placed_or_reported(tmp_path):
    folder = write_bundle(tmp_path / "a_bndl")
    (folder / "a.TT").write_bytes(ssff(NAMINGS["own"]("TT", TRACKS["TT"][4:-9]), start=0.02))
    (folder / "a.UL").write_bytes(ssff(NAMINGS["own"]("UL", TRACKS["UL"][::2]), rate=100))
    recording = read_recording(Source(folder / "a.TD"))
    tip = next(coil for coil in recording.coils if coil.name == "TT")
    assert tip.position[4:-9] == pytest.approx(TRACKS["TT"][4:-9], abs=1e-4) and (~tip.present).sum() == 13
    assert ".UL was left out" in texts(recording, "warning") and "differ in length" in texts(recording, "warning")
    (folder / "a.LL").write_bytes((folder / "a.LL").read_bytes()[:-5])
    with pytest.raises(artirig.ArtirigError, match=r"a\.LL ends inside a record"):
        read_recording(Source(folder / "a.TD"))


@pytest.mark.parametrize(("text", "words"), [(json.dumps(ANNOTATION), "Word"), (PARTITUR, "ORT")])
def test_words_take_their_times_from_their_phones(tmp_path, text, words):
    (tmp_path / "a").write_text(text)
    found = {label.text: (label.tier, label.start, label.end) for label in labels.read(tmp_path / "a", "a")[0]}
    assert found["at"] == (words, 0.1, 0.3) and found["t"][1:] == (0.2, 0.3)
    assert survived(text.encode(), tmp_path, lambda path: labels.read(path, "a"), 300) > 50


def test_damaged_tracks_and_bundles_give_a_result_or_a_refusal(tmp_path):
    track = ssff(NAMINGS["suffix"]("TT", TRACKS["TT"][:20]) | {"TB": TRACKS["TB"][:20]})
    part = {"fileExtension": "TT", "encoding": "BASE64", "data": base64.b64encode(track).decode()}
    for content in (track, json.dumps({"ssffFiles": [part], "annotation": ANNOTATION}).encode()):
        assert survived(content, tmp_path, lambda path: read_recording(Source(path)), 300) > 50
