"""From a sound to phones, a jaw and mouth cues, and the names of characters' controls. The voice is eSpeak NG's."""

import json
import os
import struct
from itertools import pairwise
from xml.etree import ElementTree

import artirig
import numpy as np
import pytest
import soundfile
from artirig import ArtirigError, Settings
from artirig.addon.recording import alignment
from artirig.addon.speech import companion_outputs
from artirig.core.phonetics import english, ipa
from artirig.core.recording import Audio, Label
from artirig.core.visible_speech import VISEMES
from artirig.formats import vrm
from artirig.formats.annotation import cues
from artirig.formats.audio import espeak, sound_file, sphinx
from artirig.solvers.character import names, roles
from artirig.solvers.speech import mouth_cues
from praatio import textgrid
from scipy.signal import resample_poly
from support.labels import lab, timed
from support.recordings import texts
from support.voices import TEXT, write_voice


@pytest.mark.parametrize(("ending", "rate", "channels"), [("flac", 11025, 1), ("ogg", 48000, 2), ("mp3", 44100, 2)])
def test_any_sound_file_is_aligned_near_the_synthesisers_own_times(tmp_path, ending, rate, channels):
    true, audio = espeak.speak(TEXT, "en-us")
    samples = np.tile(0.2 * resample_poly(audio.samples, rate, audio.rate)[:, None], channels)
    soundfile.write(tmp_path / f"line.{ending}", samples, rate)
    spoken = artirig.synthesise(None, Settings(text=TEXT, audio=tmp_path / f"line.{ending}"))
    assert [word.text for word in spoken.words] == TEXT.split() and spoken.audio.rate == rate
    starts = np.array([phone.start for phone in spoken.phones])
    assert np.median([np.abs(starts - phone.start).min() for phone in true]) < 0.025


def test_another_language_keeps_its_own_phones(tmp_path):
    spoken = artirig.synthesise(
        write_voice(tmp_path / "a.wav", "schöne Bücher", "de"), Settings(text="schöne Bücher", language="de")
    )
    assert {"øː", "yː", "ç"} <= {phone.text for phone in spoken.phones} and len(spoken.words) == 2


def test_praats_reader_opens_the_textgrid_and_it_speaks_the_same(tmp_path):
    wav = write_voice(tmp_path / "line.wav")
    spoken = artirig.synthesise(wav, Settings(text=f'"{TEXT}!" [sighs]'))
    companion_outputs.write(grid := tmp_path / "line.TextGrid", *companion_outputs.labels_of(spoken), "line")
    theirs = textgrid.openTextgrid(str(grid), includeEmptyIntervals=False, reportingMode="error")
    assert theirs.tierNames == ("words", "phones") and theirs.maxTimestamp == pytest.approx(spoken.audio.duration)
    assert [entry.label for entry in theirs.getTier("words").entries] == TEXT.split()
    for again in (artirig.synthesise(grid), artirig.synthesise(wav)):
        np.testing.assert_allclose(again.tracks["jaw"], spoken.tracks["jaw"], atol=1e-6)
    os.utime(grid, (0, 0))
    assert "older than the sound" in texts(artirig.synthesise(wav), "warning")


def test_loudness_scales_the_jaw_and_silence_shuts_the_lips(tmp_path):
    (tmp_path / "a.lab").write_text("0.3 0.4 b\n0.4 0.7 a\n0.7 0.8 b\n0.8 1.1 a\n1.1 1.2 b\n1.2 1.5 a\n2.3 2.6 a\n")
    times = np.arange(48000) / 16000
    level = np.select([(times > 0.4) & (times < 0.7), (times > 1.2) & (times < 1.5)], [0.8, 0.05], 0.2)
    sound_file.write(tmp_path / "a.wav", Audio(level * np.sin(3000 * times), 16000))
    tracks = artirig.synthesise(tmp_path / "a.lab").tracks
    loud, usual, soft = tracks["jaw"][[110, 190, 270], 2]
    apart = (tracks["upper_lip"] - tracks["lower_lip"])[:, 2]
    assert loud < usual - 1 < soft - 2 and apart[[0, 380, -1]] == pytest.approx(apart[150], abs=0.01)


TIMES = np.arange(32000) / 16000
NOISE, BURST = np.random.default_rng(0).normal(0, 0.1, len(TIMES)), (TIMES > 0.5) & (TIMES < 1.5)


@pytest.mark.parametrize(
    "samples",
    [0 * TIMES, NOISE, NOISE * BURST, np.sin(2764 * TIMES), np.sin(2764 * TIMES) * BURST, TIMES % 0.5 == 0, NOISE[:90]],
    ids=["silence", "noise", "burst", "tone", "beep", "clicks", "short"],
)
def test_a_sound_without_speech_is_refused(tmp_path, samples):
    sound_file.write(tmp_path / "a.wav", Audio(0.5 * samples, 16000))
    with pytest.raises(ArtirigError, match=r"a\.wav: it holds no speech"):
        artirig.synthesise(tmp_path / "a.wav", Settings(text="hello"))


def test_spelling_rules_give_most_words_the_dictionarys_lip_consonants_and_syllables():
    look_up = sphinx.Dictionary()
    words = "marble thunder quickly phantom whisper bridge knight shampoo volcano dragon temple wizard".split()  # noqa: SIM905

    def outline(phones):
        return [phone for phone in phones if phone in ["P", "B", "M", "F", "V", "W"]], sum(
            phone[0] in "AEIOU" for phone in phones
        )

    assert sum(outline(english.by_spelling(word)) == outline(look_up(word)[0]) for word in words) >= 10
    assert english.from_dictionary("moonsails", look_up) == [look_up("moon")[0] + look_up("sails")[0]]
    assert [phone for word in ("nineteen", "eighty", "four") for phone in look_up(word)[0]] in english.from_dictionary(
        "1984", look_up
    )


def test_any_text_is_pronounced_with_the_models_phones_or_reported():
    random, letters = np.random.default_rng(0), list("abcdeghioqstuwxyzéßñ'’ 0123456789$%.,-()[]#<日я²٣")
    words, notes = alignment._pronounce("".join(random.choice(letters, 1500)), "en")
    assert {phone for word in words for phones in word.pronunciations for phone in phones} <= set(
        alignment.MODEL_PHONES
    )
    assert len(words) > 100 and all(map(all, (word.pronunciations for word in words))) and "No sounds" in notes[0].text


@pytest.mark.parametrize("language", ["en-gb", "fr-fr", "pt-BR", "en_US", "de+f3"])
def test_languages_are_those_that_espeak_takes(language):
    assert artirig.synthesise(None, Settings(text="papa", language=language)).phones[0].text == "p"


@pytest.mark.parametrize(
    ("text", "language", "unreadable"),
    [("今日は", "ja", "'今日'"), ("こんにちは", "ja", ""), ("привет", "en", "'привет'"), ("привет, я в", "ru", "")],
)
def test_writing_that_a_voice_cannot_read_is_reported(text, language, unreadable):
    warning = texts(artirig.synthesise(None, Settings(text=text, language=language)), "warning")
    assert unreadable in warning and ("cannot read" in warning) == bool(unreadable)


@pytest.mark.parametrize("seed", range(5))
def test_cues_are_gapless_and_held_and_every_closure_is_drawn(seed):
    random = np.random.default_rng(seed)
    edges = np.cumsum(random.uniform(0.03, 0.15, 201))
    phones = [Label(a, b, random.choice([*"pfsltkhwaiuoɛ", "aɪ"])) for a, b in pairwise(edges)]
    found = mouth_cues.mouth_cues(phones, edges[-1] + 1)
    assert all(a.end == b.start and a.text != b.text for a, b in pairwise(found))
    assert found[0].start == 0 and min(cue.end - cue.start for cue in found[1:]) > 0.069 and found[-1].text == "X"
    times = np.arange(0, edges[-1] + 1, 1 / 12)
    drawn = np.array(mouth_cues.shapes_at(found, times, set("ABCDEF")))
    for phone in (phone for phone in phones if ipa.viseme(phone.text) == "p"):
        assert "A" in drawn[np.abs(times - (phone.start + phone.end) / 2) < 0.15]


@pytest.mark.parametrize("kind", ["tsv", "json", "xml"])
def test_cue_files_have_rhubarbs_form_and_can_be_spoken(tmp_path, kind):
    companion_outputs.write(path := tmp_path / f"a.{kind}", timed(["m", "a", "f", "u"], 0.1), 1.0, "a&<b")
    text = path.read_text()
    if kind == "tsv":
        assert text == "0.00\tX\n0.20\tA\n0.30\tD\n0.40\tG\n0.50\tF\n0.60\tX\n1.00\tX\n"
    elif kind == "json":
        assert json.loads(text)["mouthCues"][1] == {"start": 0.2, "end": 0.3, "value": "A"}
    else:
        assert ElementTree.fromstring(text).find("metadata/soundFile").text == "a&<b.wav"
    assert cues.looks_like_rhubarb(path) and not cues.looks_like_rhubarb(lab(tmp_path / "a.lab", "A B"))
    assert [phone.text for phone in artirig.synthesise(path).phones] == ["m", "a", "f", "u"]


@pytest.mark.parametrize(
    ("keys", "preset", "opens", "rounds", "closes"),
    [
        ([f"viseme_{name}" for name in VISEMES], "the Oculus visemes", "viseme_aa", "viseme_ou", "viseme_PP"),
        ([f"vrc.v_{name.lower()}" for name in VISEMES], "the Oculus visemes", "vrc.v_aa", "vrc.v_ou", "vrc.v_pp"),
        (
            ["AA_VI_01_PP", "AA_VI_10_aa", "AA_VI_14_U"],
            "the Oculus visemes",
            "AA_VI_10_aa",
            "AA_VI_14_U",
            "AA_VI_01_PP",
        ),
        (
            ["Face.M_F00_000_Fcl_MTH_A", "Fcl_MTH_U", "Fcl_EYE_Close"],
            "VRM",
            "Face.M_F00_000_Fcl_MTH_A",
            "Fcl_MTH_U",
            "",
        ),
        (["あ", "い", "う"], "VRM", "あ", "う", ""),
        (["shapes.JawOpen", "mouthPucker.001", "eyeBlinkLeft"], "ARKit", "shapes.JawOpen", "mouthPucker.001", ""),
        (["AK_25_JawOpen", "AK_38_MouthPucker", "SR_21_Jaw_Open"], "ARKit", "AK_25_JawOpen", "AK_38_MouthPucker", ""),
        (["V_Open", "V_Explosive", "V_Tight", "V_Tight_O"], "Character Creator", "V_Open", "V_Tight", "V_Explosive"),
        (["aa_02", "w_uw_07", "p_b_m_21", "sil_00"], "MPFB", "aa_02", "w_uw_07", "p_b_m_21"),
        (["AI", "E", "O", "U", "MBP", "FV", "L", "etc", "rest"], "Preston Blair", "AI", "U", "MBP"),
        (list("ABCDEFGHX"), "Rhubarb's shapes", "D", "F", "A"),
        ([f"mouth_{name}" for name in "ABCDEF"], "Rhubarb's shapes", "mouth_D", "mouth_F", "mouth_A"),
    ],
)
def test_roles_are_found_by_name(keys, preset, opens, rounds, closes):
    found, used = roles.merge_named(names.roles_by_name(keys), None)
    assert used == [preset] and list(found.get("jaw") or found["a"]) == [opens]
    assert list(found["round"]) == [rounds] and "".join(found.get("p", "")) == closes


def test_a_damaged_vrm_table_counts_as_none(tmp_path):
    group = {"presetName": "a", "binds": [{"mesh": 0, "index": 2, "weight": 50}]}
    text = json.dumps({"meshes": [{}], "extensions": {"VRM": {"blendShapeMaster": {"blendShapeGroups": [group]}}}})
    whole, random = b"glTF" + struct.pack("<III", 2, 0, len(text)) + b"JSON" + text.encode(), np.random.default_rng(0)
    (path := tmp_path / "a.vrm").write_bytes(whole)
    assert vrm.read_expressions(path) == {"a": [vrm.Bind("Mesh_0", 2, 0.5)]}
    for place in random.integers(1, len(whole), 300):
        path.write_bytes(whole[:place] + random.choice([b"9", b"[", b"-", b""]) + whole[place + 1 :])
        assert all(isinstance(bind.target, int) for binds in vrm.read_expressions(path).values() for bind in binds)
