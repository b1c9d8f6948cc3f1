"""Phones from real voices, against the corpora's own labels and coils."""

import artirig
import numpy as np
import pytest
from artirig import Settings
from artirig.core.recording import Audio
from artirig.formats.annotation import labels
from artirig.formats.audio import sound_file
from scipy.signal import resample_poly
from support.commands import run
from support.recordings import texts
from support.voices import LINES, boundary_error_s, correlation

HPRC, HPRC_TEXT = next(iter(LINES.items()))


@pytest.fixture
def voice(ema, tmp_path):
    sound_file.write(tmp_path / "voice.wav", artirig.read(ema / HPRC).audio)
    return tmp_path / "voice.wav"


@pytest.mark.parametrize("name", LINES)
def test_a_voice_alone_gives_the_speakers_phones_and_motion(ema, tmp_path, name):
    real = artirig.read(ema / name)
    sound_file.write(tmp_path / "voice.wav", real.audio)
    labels.write(tmp_path / "true.lab", real.phones)
    aligned, recognised = (
        artirig.synthesise(tmp_path / "voice.wav", Settings(text=text)) for text in (LINES[name], None)
    )
    assert boundary_error_s(real.phones, aligned.phones) <= 0.02 and texts(aligned, "warning") == ""
    assert correlation(real, aligned) > correlation(real, artirig.synthesise(tmp_path / "true.lab")) - 0.03
    assert correlation(real, recognised) > 0.5


@pytest.mark.parametrize(
    ("text", "warning", "words"),
    [
        ("The birtch kanoo slid on the smoothe planx", "", 8),
        ("The boat sails at noon.", "does not fit the sound", 0),
        ("The birch canoe", "no words for the sound from 1.0 to", 3),
        ("The birch canoe slid on the purple planks", "'purple' at 1.", 8),
    ],
)
def test_a_text_that_does_not_fit_is_reported_and_the_mouth_still_speaks(voice, text, warning, words):
    spoken = artirig.synthesise(voice, Settings(text=text))
    assert warning in texts(spoken, "warning") and bool(warning) == bool(texts(spoken, "warning"))
    assert len(spoken.words) == words and spoken.phones[-1].end > 2.2


def test_a_telephones_rate_is_enough(ema, voice):
    audio = sound_file.read(voice)[0]
    sound_file.write(voice, Audio(resample_poly(audio.samples, 8000, audio.rate), 8000))
    spoken = artirig.synthesise(voice, Settings(text=HPRC_TEXT))
    assert len(spoken.words) == 8 and boundary_error_s(artirig.read(ema / HPRC).phones, spoken.phones) <= 0.02


def test_a_long_noisy_take_keeps_its_timing_across_the_pieces(voice):
    once, audio = artirig.synthesise(voice, Settings(text=HPRC_TEXT)), sound_file.read(voice)[0]
    samples = np.tile(audio.samples, 12)
    sound_file.write(
        voice, Audio(samples + np.random.default_rng(0).normal(0, samples.std() / 10, len(samples)), audio.rate)
    )
    words = artirig.synthesise(voice, Settings(text=f"{HPRC_TEXT} " * 12)).words
    expected = [word.start + take * audio.duration for take in range(12) for word in once.words]
    assert np.percentile(np.abs([word.start for word in words] - np.array(expected)), 90) < 0.04


def test_a_text_labels_a_recording_of_coils(ema, tmp_path):
    real = artirig.read(ema / HPRC)
    assert run("bake", ema / HPRC, "-o", tmp_path, "--text", HPRC_TEXT, "--no-page") == 0
    saved = artirig.read(ema / HPRC, Settings(labels=next(tmp_path.glob("*.TextGrid"))))
    assert [word.text for word in saved.words] == HPRC_TEXT[:-1].split()
    assert boundary_error_s(real.phones, saved.phones) <= 0.02
    wrong = artirig.read(ema / HPRC, Settings(text="The boat sails at noon."))
    assert wrong.phones == real.phones and "does not fit" in texts(wrong, "warning")


def test_a_real_recording_without_speech_is_refused(ema):
    with pytest.raises(artirig.ArtirigError, match="holds no speech"):
        artirig.synthesise(ema / "ndi-berkeley/knight_occlusal_001.wav")
