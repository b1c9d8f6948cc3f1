"""The articulation models: their equations, their input, their fit, and the mouth that they move."""

import json

import artirig
import bpy
import mocha
import numpy as np
import pytest
from artirig import ArtirigError, Settings
from artirig.addon import cli
from artirig.addon.speech import synthesis as speech
from artirig.assets.speech_model import voice
from artirig.core.phonetics import ipa
from artirig.core.progress import finish
from artirig.core.recording import Label
from artirig.core.speech_model import KINDS, Model
from artirig.formats.stored import speech_model
from artirig.solvers.speech import coarticulation, fitting, synthesis
from helpers import gap, seek, texts, vertices


def timed(phones, seconds=0.08):
    return [Label(0.2 + n * seconds, 0.2 + (n + 1) * seconds, phone) for n, phone in enumerate(phones)]


def lab(path, phones, seconds=0.08):
    path.write_text("".join(f"{p.start:.3f} {p.end:.3f} {p.text}\n" for p in timed(phones.split(), seconds)), "utf-8")
    return path


def test_the_papers_atmo_and_a_shapeless_h():
    mixes = coarticulation.patterns(list("_atpo_"))
    assert mixes[2] == pytest.approx({"t|a": 2 / 3, "t|o": 1 / 3}) and mixes[1] == {"a|t": 1}
    assert coarticulation.patterns(list("_ahi_"))[2] == {"a": 0.5, "i": 0.5}


def test_a_target_holds_for_60_percent_and_moves_on_smoothly():
    shares = coarticulation.holding(
        coarticulation.Chain(list("abc"), np.array([0, 0.1, 0.2, 0.3])), np.arange(3000) / 1e4
    ).toarray()
    assert (shares[:, 1] == 1).sum() == pytest.approx(600, abs=2) and np.abs(np.diff(shares, 2, 0)).max() < 1e-4


def test_dominance_is_equation_2_with_exact_derivatives():
    rng = np.random.default_rng(0)
    ideals, d = rng.normal(size=(1, 9)), rng.uniform(0.1, 0.9, (1, 9))
    weights = [
        d[0, 4] if k == 4 else (1 - d[0, 4]) / 2 * np.prod(1 - d[0, min(k, 4) + 1 : max(k, 4)]) * d[0, k]
        for k in range(9)
    ]
    target, by_ideal, by_dominance = coarticulation.dominated(ideals, d)
    assert target[0] == pytest.approx(np.average(ideals[0], weights=weights))
    nudges = 1e-7 * np.eye(9)
    assert (coarticulation.dominated(ideals + nudges, d + 0 * nudges)[0] - target) / 1e-7 == pytest.approx(
        by_ideal[0], abs=1e-5
    )
    assert (coarticulation.dominated(ideals + 0 * nudges, d + nudges)[0] - target) / 1e-7 == pytest.approx(
        by_dominance[0], abs=1e-5
    )


def test_the_timed_models_derivatives_are_exact():
    rng, nudges = np.random.default_rng(1), 1e-7 * np.eye(9)
    until, since, ideals = rng.normal(size=(3, 1, 9)) * 0.05
    parts = list(rng.uniform(0.02, 0.06, (3, 1, 9)))
    value, slopes = coarticulation.timed(until, since, ideals, *parts)
    for k in range(3):
        nudged = [part * np.exp(nudges * (n == k)) for n, part in enumerate(parts)]
        assert (coarticulation.timed(until, since, ideals, *nudged)[0] - value) / 1e-7 == pytest.approx(
            slopes[k + 1][0], abs=1e-5
        )
    assert (coarticulation.timed(until + 1e-8, since - 1e-8, ideals, *parts)[0] - value) / 1e-8 == pytest.approx(
        slopes[4], abs=1e-4
    )


def test_the_fit_recovers_a_known_dominance_model():
    rng, units = np.random.default_rng(0), sorted("_aiupstk")
    tables = {"ideal": rng.normal(size=(8, 1)) * 4, "dominance": rng.uniform(0.15, 0.9, (8, 1))}
    known, times = Model("dominance", ["jaw_z"], {"jaw": np.zeros(3)}, units, tables, np.zeros(1)), np.arange(120) / 50
    lines = [timed(rng.choice(units[1:], 25)) for _ in range(8)]
    spoken = [fitting.Utterance(line, times, synthesis.channels(known, line, times)[0]) for line in lines]
    found = finish(fitting.fitting(spoken, ["jaw_z"], known.rest, "dominance", False, prior=0))
    assert all(found.tables[name] == pytest.approx(table, abs=0.01) for name, table in tables.items())


def test_held_out_speech_is_predicted(ema, tmp_path):
    training, held_out = mocha.split(ema)
    for kind, error, correlation in (("pattern", 1.85, 0.7), ("dominance", 1.6, 0.79), (None, 1.45, 0.83)):
        artirig.fit_speech(training, tmp_path / "m.json", Settings(kind=kind))
        model = speech_model.read(tmp_path / "m.json")
        errors, correlations = mocha.score(lambda each, model=model: mocha.spoken(model, each), held_out)
        assert errors.mean() < error and correlations.mean() > correlation
    assert mocha.score(lambda each: mocha.spoken(voice(), each), held_out)[1][1::2].mean() > 0.55
    source = ema / "mocha-msak0-bvh/msak0_005"
    assert cli.main(["speak", f"{source}.lab", "-o", str(tmp_path), "--model", str(tmp_path / "m.json")]) == 0
    ours, true = (artirig.read(path).tracks["tongue_tip"] for path in (tmp_path / "msak0_005.csv", f"{source}.bvh"))
    assert np.linalg.norm(ours[200:400].mean(0) - true[500:1000].mean(0)) < 3
    foreign = artirig.synthesise(lab(tmp_path / "a.lab", "ç y"), Settings(model=tmp_path / "m.json"))
    assert "speaks ç as j" in texts(foreign, "warning")
    (tmp_path / "m.json").write_text(json.dumps(json.loads((tmp_path / "m.json").read_text("utf-8")) | {"version": 2}))
    with pytest.raises(ArtirigError, match="newer"):
        speech_model.read(tmp_path / "m.json")


@pytest.mark.parametrize(
    "symbols, alphabet",
    [("ð ɪ ʃ iː p", "ipa"), ("D I S i: p", "sampa"), ("DH IH0 SH IY1 P", "arpabet"), ("dh i sh ii p", "mocha")],
)
def test_each_alphabet_is_recognised(symbols, alphabet):
    assert ipa.likeliest_alphabet(symbols.split()) == alphabet
    assert [ipa.viseme(p.text) for p in speech.in_ipa(timed(symbols.split()), alphabet)[0]] == list("θɪʃip")


@pytest.mark.parametrize(
    "name, text",
    [
        ("a.pho", "; hello\n_ 200\nm 100 50 120\nA 300\n#\n"),
        ("a.tsv", "0.00\tX\n0.20\tA\n0.30\tD\n0.60\tX\n"),
        (
            "a.json",
            '{"mouthCues": [{"start": 0.2, "end": 0.3, "value": "A"}, {"start": 0.3, "end": 0.6, "value": "D"}]}',
        ),
        (
            "a.xml",
            '<mouthCues><mouthCue start="0.2" end="0.3">A</mouthCue>'
            '<mouthCue start="0.3" end="0.6">D</mouthCue></mouthCues>',
        ),
    ],
)
def test_cues_and_pho_files_are_read(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    first, second = artirig.synthesise(tmp_path / name).labels
    assert (first.text, first.start, second.end) == ("m", pytest.approx(0.2), pytest.approx(0.6)) and ipa.is_vowel(
        second.text
    )


def test_unknown_phones_are_named_and_silence_is_refused(tmp_path):
    recording = artirig.synthesise(lab(tmp_path / "a.lab", "a ƥ a"))
    assert "'ƥ' as p" in texts(recording, "warning")
    with pytest.raises(ArtirigError, match="no phone to speak"):
        artirig.synthesise(lab(tmp_path / "a.lab", "sil sil"))


def test_rounding_starts_early_and_the_sliders_act(tmp_path):
    def upper_lip(phones, **settings):
        return artirig.synthesise(lab(tmp_path / "a.lab", phones), Settings(**settings)).tracks["upper_lip"][:, 0]

    during_s = round(0.32 * 200)
    assert upper_lip("i s t u")[during_s] > upper_lip("i s t i")[during_s] + 1.5
    assert (
        np.ptp(upper_lip("i u i u", blend=2.5))
        < np.ptp(upper_lip("i u i u"))
        > np.ptp(upper_lip("i u i u", clarity=0.5))
    )


@pytest.mark.parametrize("kind", KINDS)
def test_closures_are_made_in_the_baked_mesh_at_24_frames_a_second(tmp_path, kind):
    phones = "a b ɑ m i p u m æ t a k a l i f a b ə"
    artirig.speak(lab(tmp_path / "a.lab", phones, 0.061), tmp_path / "out", Settings(fps=24, kind=kind, clarity=0.7))
    objects, scene = bpy.data.objects, bpy.context.scene
    rest = np.array([vertex.co for vertex in objects["Lips"].data.vertices]) * 1000
    seam = np.flatnonzero((np.abs(rest[:, 0]) < 0.1) & (np.abs(rest[:, 2] + 1.5) < 2.5))
    pair = seam[
        np.argsort(np.linalg.norm(rest[seam, None] - rest[seam], axis=2) + 9 * np.eye(len(seam)), None)[0] % len(seam)
    ]
    pair = seam[np.argsort(np.linalg.norm(rest[seam] - rest[pair], axis=1))[:2]]
    apertures = []
    for frame in range(scene.frame_start, scene.frame_end + 1):
        scene.frame_set(frame)
        apertures.append(np.ptp(vertices(objects["Lips"])[pair, 2]))
    assert max(apertures) > 6
    for phone in timed(phones.split(), 0.061):
        if phone.text in "pbm":
            assert min(apertures[int(np.ceil(phone.start * 24)) : int(phone.end * 24) + 1]) < 0.1
        elif phone.text in "tlk":
            seek((phone.start + phone.end) / 2)
            assert min(gap(objects["Palate"], point) for point in vertices(objects["Tongue"])[::3]) < 0.8


@pytest.mark.parametrize(
    "text, language, phone", [("Bob packs five boxes", "en", "æ|a"), ("Schöne Bücher", "de", "øː")]
)
def test_text_is_spoken_with_a_voice(tmp_path, text, language, phone):
    assert cli.main(["speak", "--text", text, "--language", language, "-o", str(tmp_path)]) == 0
    recording = artirig.read(next(tmp_path.glob("*.csv")))
    assert {label.text for label in recording.labels} & set(phone.split("|")) and recording.audio.samples.std() > 0.01
    assert not json.loads(next(tmp_path.glob("*.json")).read_text())["warnings"]


def test_the_six_parameters_are_measured_and_slide(scene, tmp_path):
    recording = artirig.synthesise(lab(tmp_path / "a.lab", "a u p f t k ə", 0.2))
    coils = artirig.import_recording(recording, Settings(registered=True))
    artirig.build_mouth(coils)
    names = ["jaw_height", "lip_width", "lip_height", "lower_lip_retraction", "tongue_tip_height", "tongue_back_height"]
    table = np.array([seek(0.3 + 0.2 * n) or [coils[name] for name in names] for n in range(6)])
    assert table.argmax(0)[[0, 1, 3, 4, 5]].tolist() == [0, 1, 3, 4, 5] and table[2, 2] > 0.8
    rig, before = bpy.data.objects["Rig"], vertices(bpy.data.objects["Mandible"])
    rig["jaw_height"] = 1.0
    rig.update_tag()
    assert (before - vertices(bpy.data.objects["Mandible"]))[:, 2].max() == pytest.approx(10, abs=1)
