"""Audio: RIFF WAVE, forgiving the wrong sizes that field recorders write, and NIST SPHERE (MOCHA, TIMIT)."""

import re
import struct
import wave
from pathlib import Path

import numpy as np

from ..core.errors import ArtirigError
from ..core.recording import Array, Audio, Note
from .files import read_bytes

PCM, FLOAT, EXTENSIBLE = 1, 3, 0xFFFE
CURE = "Save it again as PCM or float WAV"
# Time code is a square wave, whose mean size is nearly its RMS; for speech the ratio is under 0.7.
SQUARENESS = 0.85


def read(path: Path) -> tuple[Audio, list[Note]]:
    data = read_bytes(path)
    body, kind, channels, rate, width = _sphere(path, data) if data.startswith(b"NIST_1A") else _riff(path, data)
    supported = (kind == PCM and width in (1, 2, 3, 4)) or (kind == FLOAT and width in (4, 8))
    if not supported or not 0 < channels <= 64 or not 1000 <= rate <= 1_000_000:
        raise ArtirigError(path, "its audio is compressed, or its header is damaged", CURE)
    body = body[: len(body) // (width * channels) * width * channels]
    if not body:
        raise ArtirigError(path, "it holds no sound", CURE)
    samples = _samples(body, kind, width).reshape(-1, channels)
    centred = samples - samples.mean(0)
    speech = np.abs(centred).mean(0) <= SQUARENESS * centred.std(0)
    if speech.all() or not speech.any():
        return Audio(samples.mean(1), rate), []
    note = Note("guess", f"Channel {np.argmin(speech) + 1} of {path.name} looks like time code and was left out.")
    return Audio(samples[:, speech].mean(1), rate), [note]


def _riff(path: Path, data: bytes) -> tuple[bytes, int, int, int, int]:
    if data[:4] not in (b"RIFF", b"RF64") or data[8:12] != b"WAVE":
        raise ArtirigError(path, "it is not a WAV file", CURE)
    at, layout = 12, None
    while at + 8 <= len(data):
        name, size = struct.unpack_from("<4sI", data, at)
        at += 8
        if name == b"fmt " and len(chunk := data[at : at + min(size, 40)]) >= 16:
            kind, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", chunk)
            if kind == EXTENSIBLE and len(chunk) >= 26:
                kind = struct.unpack_from("<H", chunk, 24)[0]
            layout = kind, channels, rate, -(-bits // 8)
        elif name == b"data" and layout:
            # A recorder that was stopped early leaves the size at zero.
            return (data[at : at + size] if size else data[at:], *layout)
        at += size + size % 2
    raise ArtirigError(path, "the WAV file is truncated: it has no sound data", "Copy it again")


def _sphere(path: Path, data: bytes) -> tuple[bytes, int, int, int, int]:
    header = data[:1024].decode("latin-1")
    fields = dict(re.findall(r"^(\w+) -\w+ (\S+)", header, re.MULTILINE))
    try:
        size, rate = int(header.split()[1]), int(fields["sample_rate"])
        channels, width = int(fields.get("channel_count", 1)), int(fields.get("sample_n_bytes", 2))
    except (IndexError, KeyError, ValueError):
        raise ArtirigError(path, "its SPHERE header is damaged", CURE) from None
    body = data[size:]
    if fields.get("sample_byte_format") == "10":
        body = np.frombuffer(body[: len(body) // 2 * 2], ">i2").astype("<i2").tobytes()
    return body, PCM if fields.get("sample_coding", "pcm") == "pcm" else 0, channels, rate, width


def _samples(body: bytes, kind: int, width: int) -> Array:
    if kind == FLOAT:
        with np.errstate(invalid="ignore"):
            return np.clip(np.nan_to_num(np.frombuffer(body, f"<f{width}")), -1, 1).astype(np.float32)
    raw = np.frombuffer(body, np.uint8).reshape(-1, width)
    if width == 1:
        return (raw[:, 0].astype(np.float32) - 128) / 128
    padded = np.zeros((len(raw), 4), np.uint8)
    padded[:, 4 - width :] = raw
    return padded.view("<i4")[:, 0].astype(np.float32) / 2**31


def write(path: Path, audio: Audio) -> None:
    with wave.open(str(path), "wb") as stream:
        stream.setparams((1, 2, audio.rate, 0, "NONE", ""))
        stream.writeframes(np.round(np.clip(audio.samples, -1, 1) * 32767).astype("<i2").tobytes())
