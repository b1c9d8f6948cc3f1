"""Audio files from libsndfile's and SciPy's writers, and the channels in them that are not sound."""

import struct

import artirig
import numpy as np
import pytest
import soundfile
from artirig.formats.audio import sound_file
from scipy.io import savemat, wavfile
from scipy.signal import butter, lfilter, sawtooth
from support.damage import survived
from support.recordings import sample_tracks, texts

RATE = 16000
TIME = np.arange(2 * RATE) / RATE
SYLLABLES = np.sin(2 * np.pi * 2 * TIME).clip(0) ** 2
GLOTTIS = sawtooth(2 * np.pi * 120 * TIME) * SYLLABLES
VOICE = lfilter(*butter(2, (500, 2500), "bandpass", fs=RATE), GLOTTIS) / 2
PULSES = 0.8 * (TIME % 0.5 < 0.05)
NOT_SOUND = {
    "coil track": 20 + 5 * np.sin(2 * np.pi * 3 * TIME),
    "time code": 0.8 * np.sign(np.sin(2 * np.pi * 1000 * TIME + 0.1)),
    "sync pulses": PULSES,
    "sync pulses and": lfilter(*butter(1, 100, "highpass", fs=RATE), PULSES),
    "silence": np.zeros_like(TIME),
    "silence and": np.random.default_rng(0).normal(0, 1e-4, len(TIME)),
    "electroglottograph": lfilter(*butter(2, 400, fs=RATE), GLOTTIS) / 2,
}
CONTAINERS = ["WAV", "WAVEX", "RF64", "W64", "AIFF", "AU", "NIST", "FLAC", "OGG", "MP3", "CAF"]


def said(notes):
    return " ".join(note.text for note in notes)


@pytest.mark.parametrize("container", CONTAINERS)
def test_every_container_is_told_by_content(tmp_path, container):
    soundfile.write(tmp_path / "Übung.dat", VOICE, RATE, format=container)
    audio, notes = sound_file.read(tmp_path / "Übung.dat")
    assert sound_file.is_audio((tmp_path / "Übung.dat").read_bytes()[:16])
    assert (audio.rate, notes, audio.samples.dtype) == (RATE, [], np.float32)
    np.testing.assert_allclose(audio.samples, VOICE, atol=0.08 if container in ("OGG", "MP3") else 1e-4)


@pytest.mark.parametrize("head", [b"", b"\xff\xfet\0i\0m\0e\0", b"RIFF\0\0\0\0AVI LIST", b"ID3_x,ID3_y", b"MATLAB 5.0"])
def test_other_files_are_not_audio(head):
    assert not sound_file.is_audio(head)


@pytest.mark.parametrize("endian", ["LITTLE", "BIG"])
@pytest.mark.parametrize("subtype", ["PCM_S8", "PCM_24", "PCM_32", "ULAW"])
def test_sphere_of_every_width(tmp_path, subtype, endian):
    soundfile.write(tmp_path / "a.wav", VOICE, RATE, subtype, endian, "NIST")
    np.testing.assert_allclose(sound_file.read(tmp_path / "a.wav")[0].samples, VOICE, atol=0.01)


def test_compressed_sphere_names_its_cure(tmp_path):
    header = b"NIST_1A\n   1024\nsample_rate -i 8000\nsample_coding -s26 pcm,embedded-shorten-v2.00\nend_head\n"
    (tmp_path / "a.wav").write_bytes(header.ljust(2000))
    with pytest.raises(artirig.ArtirigError, match="sph2pipe"):
        sound_file.read(tmp_path / "a.wav")


@pytest.mark.parametrize("container", ["WAV", "RF64"])
def test_a_chunk_after_the_sound_is_not_sound(tmp_path, container):
    soundfile.write(path := tmp_path / "a.wav", VOICE, RATE, format=container)
    path.write_bytes(path.read_bytes() + b"iXML" + struct.pack("<I", 9000) + b"x" * 9000)
    np.testing.assert_allclose(sound_file.read(path)[0].samples, VOICE, atol=1e-4)


@pytest.mark.parametrize("size", [0, 8000, 0x7FFFFFFF, 0xFFFFFFFF])
def test_a_wrong_size_loses_no_sound(tmp_path, size):
    wavfile.write(path := tmp_path / "a.wav", RATE, (VOICE * 32768).astype("<i2"))
    data, stated = path.read_bytes(), struct.pack("<I", size)
    path.write_bytes(data[:4] + stated + data[8:40] + stated + data[44:])
    audio, notes = sound_file.read(path)
    np.testing.assert_allclose(audio.samples, VOICE, atol=1e-4)
    assert "truncated" not in said(notes)


@pytest.mark.parametrize("container", CONTAINERS)
def test_a_truncated_file_is_said_to_be_so(tmp_path, container):
    soundfile.write(path := tmp_path / "a.wav", np.tile(VOICE, 3), RATE, format=container)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    try:
        (warning,) = [note.text for note in sound_file.read(path)[1] if note.kind == "warning"]
    except artirig.ArtirigError as error:
        warning = error.cause
    assert "truncated" in warning


def test_floats_beyond_full_scale_are_not_clipped(tmp_path):
    wavfile.write(tmp_path / "a.wav", RATE, (VOICE * 32768).round().astype("f"))
    np.testing.assert_allclose(sound_file.read(tmp_path / "a.wav")[0].samples, VOICE, atol=1e-4)


@pytest.mark.parametrize("kind", NOT_SOUND)
def test_a_channel_that_is_not_sound_is_left_out(tmp_path, kind):
    wavfile.write(tmp_path / "a.wav", RATE, np.column_stack([NOT_SOUND[kind], VOICE]).astype("f"))
    audio, notes = sound_file.read(tmp_path / "a.wav")
    np.testing.assert_allclose(audio.samples, VOICE, atol=1e-6)
    assert "Channel 1 of a.wav" in said(notes) and kind in said(notes)


def test_all_kinds_of_channel_at_once(tmp_path):
    wavfile.write(tmp_path / "a.wav", RATE, np.column_stack([*NOT_SOUND.values(), VOICE]).astype("f"))
    np.testing.assert_allclose(sound_file.read(tmp_path / "a.wav")[0].samples, VOICE, atol=1e-6)


def test_two_microphones_are_mixed_and_do_not_cancel(tmp_path):
    for other, expected in ((-VOICE, VOICE), (np.roll(VOICE, RATE // 4), (VOICE + np.roll(VOICE, RATE // 4)) / 2)):
        wavfile.write(tmp_path / "a.wav", RATE, np.column_stack([VOICE, other]).astype("f"))
        audio, notes = sound_file.read(tmp_path / "a.wav")
        np.testing.assert_allclose(audio.samples, expected, atol=1e-6)
        assert ("anti-phase" in said(notes)) == (expected is VOICE)


def test_coil_tracks_alone_get_a_warning(tmp_path):
    wavfile.write(tmp_path / "a.wav", RATE, NOT_SOUND["coil track"].astype("f"))
    assert [note.kind for note in sound_file.read(tmp_path / "a.wav")[1] if "such as coil tracks" in note.text] == [
        "warning"
    ]


@pytest.mark.parametrize(
    "sounds",
    [
        [("AUDIO", np.column_stack([NOT_SOUND["time code"], VOICE]))],
        [("AUDIO", np.stack([PULSES, VOICE]))],
        [("EGG", NOT_SOUND["electroglottograph"][:, None]), ("audio", VOICE[:, None])],
    ],
)
def test_the_sound_inside_an_mview_file(tmp_path, sounds):
    elements = [(name, RATE, signal) for name, signal in sounds] + [(n, 200, t) for n, t in sample_tracks().items()]
    savemat(tmp_path / "m.mat", {"m": np.array(elements, [("NAME", "O"), ("SRATE", "O"), ("SIGNAL", "O")])})
    recording = artirig.read(tmp_path / "m.mat")
    np.testing.assert_allclose(recording.audio.samples, VOICE, atol=1e-6)
    assert "left out" in texts(recording, "guess") + texts(recording, "step")


@pytest.mark.parametrize("container", CONTAINERS)
def test_damaged_audio_gives_a_result_or_a_refusal(tmp_path, container):
    soundfile.write(tmp_path / "a", np.column_stack([VOICE, PULSES])[:3000], RATE, format=container)
    survived((tmp_path / "a").read_bytes(), tmp_path, sound_file.read, 90)


def test_wav_kinds(tmp_path):
    tone = 0.5 * np.sin(np.arange(4000) / 9) * np.hanning(4000)
    wavfile.write(tmp_path / "float.wav", 8000, tone.astype("f"))
    time_code = 0.8 * np.sign(np.sin(np.arange(4000) / 2 + 0.1))
    wavfile.write(tmp_path / "coded.wav", 8000, (np.column_stack([time_code, tone]) * 32767).astype("<i2"))
    body = b"".join(int(value * 2**23).to_bytes(3, "little", signed=True) for value in tone)
    layout = struct.pack("<IHHIIHH", 16, 1, 1, 8000, 24000, 3, 24)
    (tmp_path / "unfinished24.wav").write_bytes(
        b"RIFF\0\0\0\0WAVEJUNK\1\0\0\0x\0fmt " + layout + b"data\0\0\0\0" + body
    )
    sphere = b"NIST_1A\n   1024\nsample_rate -i 8000\nsample_byte_format -s2 10\nend_head\n".ljust(1024)
    (tmp_path / "sphere.wav").write_bytes(sphere + (tone * 32767).astype(">i2").tobytes())
    for path in tmp_path.iterdir():
        np.testing.assert_allclose(sound_file.read(path)[0].samples, tone, atol=1e-4, err_msg=path.name)
