"""Label files: their formats, the phone tier, its alphabet and the unit of time."""

import artirig
import numpy as np
import pytest
from artirig import ArtirigError, Settings
from artirig.addon.cli import main
from artirig.core.phonetics import ipa
from artirig.formats.annotation import labels
from scipy.io import wavfile
from support.labels import IPA, SAMPA, WORDS, grid, intervals, said
from support.recordings import texts

CHRONOLOGICAL = """"Praat chronological TextGrid text file"
0 1   ! Time domain.
3   ! Number of tiers.
"IntervalTier" "words" 0 1
"IntervalTier" "phones" 0 1
"TextTier" "tones" 0 1

! words:
1 0 1
"say ""ma"" ! now"
! phones:
2 0 0.2
"m"
! tones:
3 1e-01
"H*"
! phones:
2 0.2 1
"a"
"""

SHORT_GRID = (
    'File type = "ooTextFile"\nObject class = "TextGrid"\n\n0\n1\n<exists>\n1\n"IntervalTier"\n"phones"\n0\n1\n2\n'
)


@pytest.mark.parametrize(
    ("tiers", "chosen"),
    [
        ([("ORT-MAU", WORDS), ("KAN-MAU", "TIn TIN"), ("MAU", SAMPA)], "MAU"),
        ([("S1 - words", WORDS), ("S1 - phones", IPA)], "S1 - phones"),
        ([("words", WORDS), ("Narrow", IPA)], "Narrow"),
        ([("words", WORDS), ("vowels", "ɪ ɪ ɪ ɪ"), ("CV", "C V C C V C"), ("2", "TH IH1 N TH IH1 NG")], "2"),
        ([("microphone", "on off"), ("words", WORDS), ("PhonAlign", "th i n th i ng")], "PhonAlign"),
        ([("breaks", "1 1 3 4"), ("segment", "C1 V1 C2 V2"), ("words", WORDS), ("x", IPA)], "x"),
        ([("Kan - words", WORDS), ("Kan - phones", "/θ/ /ɪ/ /n/ [θ] [ɪ] [ŋ]")], "Kan - phones"),
        ([("segments", WORDS), ("words", WORDS), ("x", IPA)], "x"),
    ],
)
def test_the_phone_tier_is_found_by_name_and_content_for_a_recording_and_for_speech(take, tiers, chosen):
    path = grid(take.with_suffix(".TextGrid"), *tiers)
    recording, spoken = artirig.read(take), artirig.synthesise(path)
    assert said(label for label in spoken.labels if label.tier == "phones") == IPA
    assert said(recording.phones) == IPA and said(recording.words) == said(spoken.words) == WORDS
    assert all(f"the tier '{chosen}'" in texts(each, "guess") for each in (recording, spoken))
    assert [(label.tier, label.text) for label in recording.labels] == [(n, t) for n, s in tiers for t in s.split()]


def test_several_speakers_get_a_warning_and_a_choice(take, capsys):
    tiers = [("Ann - words", "map"), ("Ann - phones", "m æ p"), ("Bo - words", WORDS), ("Bo - phones", IPA)]
    path = grid(take.with_suffix(".TextGrid"), *tiers)
    assert "'Ann - phones', 'Bo - phones'" in texts(artirig.read(take), "warning")
    chosen = artirig.read(take, Settings(phone_tier="bo - phones"))
    assert (said(chosen.phones), said(chosen.words), texts(chosen, "warning")) == (IPA, WORDS, "")
    assert said(artirig.synthesise(path.rename(path.with_stem("bo_01"))).phones) == IPA
    assert main(["info", str(take), "--labels", str(path.with_stem("bo_01")), "--phone-tier", "Cy"]) == 2
    assert "one of 'Ann - words', 'Ann - phones'" in capsys.readouterr().err


def test_words_in_a_lab_file_are_no_phones(take):
    take.with_suffix(".lab").write_text("0 0.5 thin\n0.5 0.9 thing\n0.9 1.2 see me\n")
    recording = artirig.read(take)
    assert (recording.phones, said(recording.words)) == ([], "thin thing see me")
    with pytest.raises(ArtirigError, match="look like words"):
        artirig.synthesise(take.with_suffix(".lab"))


def test_sentences_that_begin_like_a_phone_keep_their_text(take):
    take.with_suffix(".lab").write_text("0 0.8 I saw a cat\n0.8 1.6 A dog ran\n1.6 2.4 O my word\n")
    assert said(artirig.read(take).words) == "I saw a cat A dog ran O my word"


@pytest.mark.parametrize(
    ("name", "text", "end"),
    [
        ("a.lab", "0 400 sil\n400 600 a\n600 720 p\n720 1100 a\n1100 1600 sil\n", 1.1),
        ("a.lab", "0 500 sil\n500 2500 a\n2500 3000 sil\n", 2.5),
        ("a.lab", "0 1500 a\n1500 3000 i\n3000 4500 u\n4500 6000 a\n", 6),
        ("a.phn", "0 200 m\n200 500 a\n", 0.5),
        ("a.phn", "0 2000000 m\n2000000 5000000 a\n", 0.5),
    ],
)
def test_short_files_are_not_taken_for_samples(tmp_path, name, text, end):
    (tmp_path / name).write_text(text)
    assert artirig.synthesise(tmp_path / name).phones[-1].end == end


def test_two_tiers_of_one_name_stay_apart(take):
    grid(take.with_suffix(".TextGrid"), ("label", WORDS), ("label", IPA))
    assert said(artirig.read(take).phones) == IPA


@pytest.mark.parametrize(
    ("ending", "ticks", "audio_hz"),
    [
        (".phn", 16_000, None),
        (".phn", 22_050, 22_050),
        (".lab", 16_000, None),
        (".lab", 48_000, 48_000),
        (".lab", 1000, 16_000),
        (".lab", 10_000_000, 16_000),
    ],
)
def test_whole_numbers_are_samples_milliseconds_or_htk_units(take, ending, ticks, audio_hz):
    rows = intervals("h# sh ix hv eh dcl jh ih dcl d ah kcl k s ux q en gcl g r ix s ix h#", 2.424)
    take.with_suffix(ending).write_text("".join(f"{round(a * ticks)} {round(b * ticks)} {t}\n" for a, b, t in rows))
    if audio_hz:
        wavfile.write(take.with_suffix(".wav"), audio_hz, np.sin(np.arange(round(2.6 * audio_hz)) / 9).astype("f"))
    for recording in (artirig.synthesise(take.with_suffix(ending)), artirig.read(take)):
        first = next(label for label in recording.labels if label.text in ("sh", "ʃ"))
        assert (first.start, first.end) == pytest.approx((0.101, 0.202), abs=1e-4)
        assert "large whole numbers" in texts(recording, "guess")


@pytest.mark.parametrize(
    "text",
    [
        "0.0,0.3,sil,,,\n0.3,0.4,dh,this,This was.,1\n0.4,0.5,ih,this,This was.,1\n0.5,0.6,s,this,This was.,1\n",
        "0 0.3 sil\n0.3 0.4 dh this\n0.4 0.5 ih\n0.5 0.6 s\n",
        "0.3\t0.4\tthis\tdh\n0.4\t0.5\tthis\tih\n0.5\t0.6\tthis\ts\n",
        "#\n0.3 122 SIL\n0.4 122 dh; *\n0.5 122 ih\n0.6 122 s\n",
        "0 0.3 x^x-sil+dh=ih@x_x/A:0\n0.3 0.4 x^sil-dh+ih=s@1_3/A:0\n0.4 0.5 dh-ih+s\n0.5 0.6 ih-s+sil\n",
    ],
)
def test_only_the_phone_of_a_row_is_spoken(tmp_path, text):
    (tmp_path / "a.trans").write_text(text)
    spoken = [label for label in artirig.synthesise(tmp_path / "a.trans").labels if label.tier == "phones"]
    assert [(label.start, label.text) for label in spoken] == [(0.3, "ð"), (0.4, "ɪ"), (0.5, "s")]


def test_praats_chronological_form(tmp_path):
    (tmp_path / "a.TextGrid").write_text(CHRONOLOGICAL, "utf-16")
    found = [tuple(vars(label).values()) for label in labels.read(tmp_path / "a.TextGrid", "a")[0]]
    assert found == [
        (0, 1, 'say "ma" ! now', "words"),
        (0, 0.2, "m", "phones"),
        (0.2, 1, "a", "phones"),
        (0.1, 0.1, "H*", "tones"),
    ]


def test_damaged_labels_are_read_or_refused_but_never_crash(tmp_path):
    random, path = np.random.default_rng(0), tmp_path / "a.lab"
    sources = [CHRONOLOGICAL, grid(path, ("w", WORDS), ("x", SAMPA)).read_text(), "0 3050 h#\n3050 4559 sh she\n"]
    refused = 0
    for _ in range(300):
        text = list(sources[random.integers(3)])
        for at in random.integers(len(text), size=3):
            text[at] = random.choice([*'0 9-.,"\n!e#', "", "1e400"])
        path.write_text("".join(text[: random.integers(len(text) // 2, 2 * len(text))]))
        try:
            assert all(phone.end > phone.start for phone in artirig.synthesise(path).phones)
        except ArtirigError:
            refused += 1
    assert 30 < refused < 290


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
