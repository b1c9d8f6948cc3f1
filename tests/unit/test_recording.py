"""Every file that is found is used, or listed with what it was taken for."""

import shutil

import artirig
import numpy as np
import pytest
from artirig.addon.cli import main
from helpers import SPEECH, sample_tracks, texts, write_table

PLATE = ((2, 0, 0), (-35, 15, 0), (-35, -15, 0))


def write_speech(path, start=0):
    path.parent.mkdir(parents=True, exist_ok=True)
    return write_table(path, {role: track[start : start + 240 : 4] for role, track in sample_tracks().items()}, 50)


def write_plate(path):
    noise = np.random.default_rng(0).normal(0, 0.3, (3, 100, 3))
    return write_table(path, {f"c{n}": spot + noise[n] for n, spot in enumerate(PLATE)}, 50)


def write_probe(path):
    along = np.linspace(0, 1, 200)
    tracks = {f"c{n}": np.tile(spot, (200, 1)) for n, spot in enumerate(((0, 0, 9), (9, 0, 60), (-90, 70, 30)))}
    return write_table(path, tracks | {"c3": np.column_stack([-50 * along, 0 * along, 18 * along**0.5])}, 50)


def test_a_batch_goes_by_content_and_lists_the_rest(sample, tmp_path, capsys):
    corpus = tmp_path / "in"
    speech = ["s1_bite.csv", "s1_palate.csv", "s1_sensors.csv", "readme.txt", "s1_take.dat"]
    for number, name in enumerate(speech):
        write_speech(corpus / name, 20 * number)
    shutil.copy(sample.with_suffix(".wav"), corpus / "s1_bite.wav")
    shutil.copy(sample.with_suffix(".wav"), corpus / "stray.wav")
    shutil.copy(sample.with_suffix(".lab"), corpus / "stray2.lab")
    write_plate(corpus / "s1_biteplate.csv")
    write_probe(corpus / "s2_palate.csv")
    (corpus / "s2_sensors.csv").write_text("channel,place\n1,tongue tip\n2,jaw\n")
    (corpus / "consent.pdf").write_bytes(b"%PDF-1.4\n\x00\x01")
    assert main(["bake", str(corpus), "-o", str(tmp_path / "out"), "--no-page"]) == 0
    rows = {
        row["file"].rpartition("/")[2]: row
        for row in artirig.bake_all(corpus, tmp_path / "out", artirig.Settings(page=False))
    }
    assert {name for name, row in rows.items() if row["status"] == "done"} == set(speech)
    taken_for = {
        "s1_biteplate.csv": "a bite plate",
        "s2_palate.csv": "a palate trace",
        "s2_sensors.csv": "a text with no table",
        "consent.pdf": "a PDF",
        "stray.wav": "audio",
        "stray2.lab": "labels",
    }
    assert rows.keys() == {*speech, *taken_for} and rows["s1_bite.csv"]["companions"] == ["s1_bite.wav"]
    assert all(f"taken for {what}" in rows[name]["message"] for name, what in taken_for.items())
    assert "s1_biteplate.csv: it was taken for a bite plate" in capsys.readouterr().err
    for listing in ("summary.csv", "index.html"):
        text = (tmp_path / "out" / listing).read_text("utf-8")
        assert all((path.name if path.name not in speech else path.stem) in text for path in corpus.iterdir())


def test_a_corpus_that_is_baked_into_its_own_folder_does_not_list_its_outputs(tmp_path):
    write_speech(tmp_path / "take.csv")
    first = artirig.bake_all(tmp_path, tmp_path)
    shutil.copy(tmp_path / "take.html", tmp_path / "take.kept-1.html")
    second = artirig.bake_all(tmp_path, tmp_path)
    assert first == second and [row["status"] for row in second] == ["done"]


def test_a_spoken_word_is_never_used_as_a_palate_or_a_plate(tmp_path):
    take = write_speech(tmp_path / "s1_take.csv")
    for name in ("s1_palate.csv", "s1_bite.csv"):
        write_speech(tmp_path / name, 100)
    recording = artirig.read(take)
    assert recording.palate is None and recording.inputs == ()
    write_probe(tmp_path / "s1_palate_2.csv")
    assert all("s1_palate_2.csv" in texts(artirig.read(tmp_path / n), "step") for n in (take.name, "s1_palate.csv"))


def test_other_commands_say_what_they_pass_over_in_a_folder(tmp_path, caplog):
    for name in ("s1_bite.csv", "s1_sensors.csv", "s1_take.csv", "s1_take.txt"):
        write_speech(tmp_path / name)
    write_plate(tmp_path / "s1_occlusal.csv")
    assert [path.name for path in artirig.check_coils([tmp_path])] == ["s1_bite.csv", "s1_sensors.csv", "s1_take.csv"]
    assert "as a bite plate: s1_occlusal.csv" in caplog.text and "same name: s1_take.txt" in caplog.text


@pytest.mark.parametrize("word", ["bite", "palate"])
def test_real_speech_is_told_from_real_plates_and_traces(shared, ema, tmp_path, word):
    sweeps = {
        "bite": ("ndi-marquette-jaw/sub003_biteplate.tsv", "ndi-berkeley/knight_occlusal_001.tsv"),
        "palate": ("ag501-tardis/sf2_palate.txt", "xrmb-jw11/jw11_pal.dat"),
    }[word] + ("../more-labs/waseda-wave/bite_000.tsv",)
    for number, name in enumerate((*SPEECH.values(), *sweeps)):
        (tmp_path / f"s{number}_{word}{(ema / name).suffix}").symlink_to(ema / name)
    rows = artirig.bake_all(tmp_path, tmp_path / "out", dry_run=True)
    assert [row["status"] for row in rows] == ["waiting"] * len(SPEECH) + ["skipped"] * 3
