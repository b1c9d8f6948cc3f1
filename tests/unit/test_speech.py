"""The articulation models: their equations, their input and their fit."""

import artirig
import numpy as np
import pytest
from artirig import ArtirigError, Settings
from artirig.addon.speech import synthesis as speech
from artirig.core.phonetics import ipa
from artirig.core.progress import finish
from artirig.core.speech_model import KINDS, ArticulationModel
from artirig.solvers.speech import coarticulation, fitting, synthesis
from scipy.ndimage import uniform_filter1d
from support.labels import lab, timed
from support.recordings import sample_tracks, texts, write_table


def test_the_papers_atmo_and_a_shapeless_h():
    mixes = coarticulation.pattern_weights(list("_atpo_"))
    assert mixes[2] == pytest.approx({"t|a": 2 / 3, "t|o": 1 / 3}) and mixes[1] == {"a|t": 1}
    assert coarticulation.pattern_weights(list("_ahi_"))[2] == {"a": 0.5, "i": 0.5}


def test_a_target_holds_for_60_percent_and_moves_on_smoothly():
    shares = coarticulation.interpolation_matrix(
        coarticulation.UnitSequence(list("abc"), np.array([0, 0.1, 0.2, 0.3])), np.arange(3000) / 1e4
    ).toarray()
    assert (shares[:, 1] == 1).sum() == pytest.approx(600, abs=2) and np.abs(np.diff(shares, 2, 0)).max() < 1e-4


def test_dominance_is_equation_2_with_exact_derivatives():
    rng = np.random.default_rng(0)
    ideals, d = rng.normal(size=(1, 9)), rng.uniform(0.1, 0.9, (1, 9))
    weights = [
        d[0, 4] if k == 4 else (1 - d[0, 4]) / 2 * np.prod(1 - d[0, min(k, 4) + 1 : max(k, 4)]) * d[0, k]
        for k in range(9)
    ]
    target, by_ideal, by_dominance = coarticulation.dominance_targets(ideals, d)
    assert target[0] == pytest.approx(np.average(ideals[0], weights=weights))
    nudges = 1e-7 * np.eye(9)
    assert (coarticulation.dominance_targets(ideals + nudges, d + 0 * nudges)[0] - target) / 1e-7 == pytest.approx(
        by_ideal[0], abs=1e-5
    )
    assert (coarticulation.dominance_targets(ideals + 0 * nudges, d + nudges)[0] - target) / 1e-7 == pytest.approx(
        by_dominance[0], abs=1e-5
    )


def test_the_timed_models_derivatives_are_exact():
    rng, nudges = np.random.default_rng(1), 1e-7 * np.eye(9)
    until, since, ideals = rng.normal(size=(3, 1, 9)) * 0.05
    parts = list(rng.uniform(0.02, 0.06, (3, 1, 9)))
    value, slopes = coarticulation.timed_dominance_blend(until, since, ideals, *parts)
    for k in range(3):
        nudged = [part * np.exp(nudges * (n == k)) for n, part in enumerate(parts)]
        assert (coarticulation.timed_dominance_blend(until, since, ideals, *nudged)[0] - value) / 1e-7 == pytest.approx(
            slopes[k + 1][0], abs=1e-5
        )
    assert (
        coarticulation.timed_dominance_blend(until + 1e-8, since - 1e-8, ideals, *parts)[0] - value
    ) / 1e-8 == pytest.approx(slopes[4], abs=1e-4)


def test_the_fit_recovers_a_known_dominance_model():
    rng, units = np.random.default_rng(0), sorted("_aiupstk")
    tables = {"ideal": rng.normal(size=(8, 1)) * 4, "dominance": rng.uniform(0.15, 0.9, (8, 1))}
    known, times = (
        ArticulationModel("dominance", ["jaw_z"], {"jaw": np.zeros(3)}, units, tables, np.zeros(1)),
        np.arange(120) / 50,
    )
    lines = [timed(rng.choice(units[1:], 25)) for _ in range(8)]
    spoken = [fitting.Utterance(line, times, synthesis.synthesise_channels(known, line, times)[0]) for line in lines]
    found = finish(fitting.fitting_model(spoken, ["jaw_z"], known.rest, "dominance", False, prior=0))
    assert all(found.tables[name] == pytest.approx(table, abs=0.01) for name, table in tables.items())


@pytest.mark.parametrize(
    "symbols, alphabet",
    [("ð ɪ ʃ iː p", "ipa"), ("D I S i: p", "sampa"), ("DH IH0 SH IY1 P", "arpabet"), ("dh i sh ii p", "mocha")],
)
def test_each_alphabet_is_recognised(symbols, alphabet):
    assert ipa.likeliest_alphabet(symbols.split()) == alphabet
    assert [ipa.viseme(p.text) for p in speech.in_ipa(timed(symbols.split()), alphabet)[0]] == list("θɪʃip")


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
def test_a_model_learns_a_speakers_targets_from_labelled_files(tmp_path, kind):
    """This speaker holds the tip at a height of its own for each vowel, unlike any that the built-in voice has."""
    heights, random = {"a": 2.0, "i": -7.0, "u": -2.0}, np.random.default_rng(0)
    for number in range(3):
        phones = list(random.permutation([*heights] * 3))
        tracks = {role: np.tile(track[0], (310, 1)) for role, track in sample_tracks().items()}
        steps = np.pad(np.repeat([heights[phone] for phone in phones], 30), 20, constant_values=-1)
        tracks["tongue_tip"][:, 2] = uniform_filter1d(steps, 7)
        write_table(tmp_path / f"take_{number}.csv", tracks, 100)
        lab(tmp_path / f"take_{number}.lab", " ".join(phones), 0.3)
    artirig.fit_speech([tmp_path], tmp_path / "out/model.json", Settings(kind=kind, registered=True))
    spoken = artirig.synthesise(lab(tmp_path / "new.lab", "u a i a", 0.3), Settings(model=tmp_path / "out/model.json"))
    middles = np.interp(0.35 + 0.3 * np.arange(4), spoken.times, spoken.tracks["tongue_tip"][:, 2])
    assert middles == pytest.approx([heights[phone] for phone in "uaia"], abs=1)
