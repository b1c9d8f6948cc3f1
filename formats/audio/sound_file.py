"""Reads and writes audio files. libsndfile decodes them, once the faults that recorders leave in headers are mended."""

import io
import re
import struct
import wave
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import ArtirigError, MachineError
from ...core.recording import Array, Audio, Note
from ..files import read_bytes
from . import channel_mixing

# The endings of audio files are listed best first, lossless before lossy.
SUFFIXES = (
    *(".wav", ".flac", ".aiff", ".aif", ".aifc", ".sph", ".nist", ".w64", ".rf64", ".bwf", ".caf", ".au", ".snd"),
    *(".ogg", ".oga", ".opus", ".mp3"),
)
SIGNATURE = re.compile(
    rb"(RIFF|RIFX|RF64|BW64)....WAVE|riff\x2e\x91|FORM....AIF[FC]|NIST_1A|fLaC|OggS|caff\0|\.snd|ID3[\2-\4]"
    rb"|\xff[\xe2\xe3\xf2\xf3\xfa\xfb][\x10-\xeb]",  # an MP3 frame without a tag before it
    re.DOTALL,
)
CURE = "Save it again as WAV or FLAC"
RATE_LIMITS_HZ = (1000, 1_000_000)
MAX_CHANNELS = 64
FLAC_FRAMES_PER_BLOCK = 4096
MAX_FRAMES_PER_BYTE = 100
CHUNK_NAME = re.compile(rb"[\w ]{4}")
OPEN_ENDED_BYTES = 0x7FFF0000  # A program that writes to a pipe gives a size at least this large.
MAX_TRAILER_BYTES = 4096
SPHERE_HEADER_BYTES = 1024
SPHERE_DEFAULTS = {b"channel_count": 1, b"sample_n_bytes": 2}
# NDI Wave leaves the last buffer out of every WAV, which is no cause for a warning.
HARMLESS_LOSS_S, HARMLESS_LOSS_FRACTION = 0.1, 0.02


def is_audio(head: bytes) -> bool:
    """Returns whether a file's first bytes (16 or more) are those of an audio format that `read` knows."""
    return bool(SIGNATURE.match(head))


def read(path: Path) -> tuple[Audio, list[Note]]:
    """Returns the file's sound as one channel, and notes on what the user should know about it."""
    return decode(path, read_bytes(path))


def decode(path: Path, data: bytes) -> tuple[Audio, list[Note]]:
    """Does what `read` does with a sound file's content. `path` is for messages."""
    if not is_audio(data):
        raise ArtirigError(path, "it is not a WAV, FLAC, AIFF, SPHERE, Ogg or MP3 file", CURE)
    notes: list[Note] = []
    if data.startswith(b"NIST_1A"):
        data = _add_sphere_defaults(path, data)
    elif data.startswith(b"RIFF"):
        data, notes = _repair_riff_size(path, data)
    elif data.startswith(b"BW64"):  # the broadcasters' name for RF64, which libsndfile does not know
        data = b"RF64" + data[4:]
    samples, rate, declared = _decode(path, data)
    if declared > len(samples):
        lost = (declared - len(samples)) / rate
        is_harmless = lost < min(HARMLESS_LOSS_S, HARMLESS_LOSS_FRACTION * declared / rate)
        length = f"its header promises {declared / rate:.2f} s" if np.isfinite(declared) else "it has no proper end"
        text = f"{path.name} is truncated: it holds {len(samples) / rate:.2f} s of sound, and {length}."
        notes.append(Note("step" if is_harmless else "warning", text))
    audio, mixing_notes = channel_mixing.mix_to_mono(path, samples, rate)
    return audio, notes + mixing_notes


def _decode(path: Path, data: bytes) -> tuple[Array, int, float]:
    """Returns the (frames, channels) samples that can be decoded, their rate, and the declared number of frames."""
    try:
        import soundfile
    except (ImportError, OSError) as error:
        cause = f"soundfile, the library that reads audio, cannot be loaded ({error})"
        raise MachineError(path, cause, "Install Artirig again") from error

    blocks = []
    try:
        with soundfile.SoundFile(_SafeSeekStream(data)) as file:
            rate, declared = int(file.samplerate), _declared_frames(file, data)
            if file.channels > MAX_CHANNELS or not RATE_LIMITS_HZ[0] <= rate <= RATE_LIMITS_HZ[1]:
                raise ArtirigError(path, f"its header gives {file.channels} channels at {rate} Hz, unlike audio", CURE)
            # FLAC's decoder fails at a cut and loses the current block. MP3's makes a glitch wherever a block ends.
            count = (
                FLAC_FRAMES_PER_BLOCK if file.format == "FLAC" else min(file.frames, MAX_FRAMES_PER_BYTE * len(data))
            )
            while len(block := file.read(count, "float32", always_2d=True)):
                blocks.append(block)
    except soundfile.LibsndfileError as error:
        if not blocks:
            cause = f"its audio is truncated, damaged or in an unknown coding ({error.error_string.rstrip('.')})"
            raise ArtirigError(path, cause, f"Copy it again, or {CURE[0].lower()}{CURE[1:]}") from error
    if not blocks:
        raise ArtirigError(path, "it is truncated: it holds no sound" if declared else "it holds no sound", CURE)
    return np.concatenate(blocks), rate, declared


class _SafeSeekStream(io.BytesIO):
    """A stream that ignores an invalid seek.

    A damaged header can send libsndfile to before the start, and an exception cannot pass through its C code.
    """

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        try:
            return super().seek(offset, whence)
        except (ValueError, OverflowError):
            return self.tell()


def _declared_frames(file: Any, data: bytes) -> float:
    """Returns the number of frames that the header declares: 0 if unknown, and infinity for an Ogg without an end.

    libsndfile trims the length to what is there, and tells the header's figure only in its log.
    """
    log = file.extra_info
    if file.format == "NIST" and (count := re.search(rb"sample_count -i (\d{1,15})", data[:SPHERE_HEADER_BYTES])):
        return int(count[1])
    if sizes := re.search(r"(?:data|SSND|Data Size) *: (\d+) \(should be (\d+)\)", log):
        stated, actual = int(sizes[1]), int(sizes[2])
        return file.frames if stated >= OPEN_ENDED_BYTES else round(file.frames * stated / max(actual, 1))
    if sizes := re.search(r"riff : (\d+) \(should be (\d+)\)", log):
        return int(file.frames * int(sizes[1]) / max(int(sizes[2]), 1))
    if count64 := re.search(r"does not match value from 'ds64' chunk of (\d+)", log):
        return int(count64[1])
    if file.format == "OGG" and re.search("end-of-stream|Junk after the last page", log, re.IGNORECASE):
        return np.inf
    # Without a Xing or Info frame, an MP3's length is only an estimate. A stream of unknown length has the largest.
    is_estimate = file.format == "MP3" and not re.search(rb"Xing|Info", data[: 2**16])
    return 0 if is_estimate or file.frames >= 2**62 else int(file.frames)


def _repair_riff_size(path: Path, data: bytes) -> tuple[bytes, list[Note]]:
    """Corrects the sizes in a WAV header. A recorder that was stopped early leaves them at zero, or out of date."""
    offset = 12
    while offset + 8 <= len(data):
        name, size = struct.unpack_from("<4sI", data, offset)
        end = offset + 8 + size
        if name == b"data":
            is_followed = _is_chunk(data, end) or _is_chunk(data, end + size % 2)
            if is_followed or (size and len(data) - end <= MAX_TRAILER_BYTES):
                return data, []
            sizes = [struct.pack("<I", min(len(data) - start, 2**32 - 1)) for start in (8, offset + 8)]
            note = Note("guess", f"{path.name} is longer than its header says: all of it was read as sound.")
            return b"".join([data[:4], sizes[0], data[8 : offset + 4], sizes[1], data[offset + 8 :]]), [
                note
            ] if size else []
        offset = end + size % 2
    return data, []


def _is_chunk(data: bytes, offset: int) -> bool:
    fits = offset + 8 + int.from_bytes(data[offset + 4 : offset + 8], "little") <= len(data)
    return data.startswith((b"ID3", b"TAG"), offset) or (bool(CHUNK_NAME.match(data, offset)) and fits)


def _add_sphere_defaults(path: Path, data: bytes) -> bytes:
    """Adds the header fields that some writers of NIST SPHERE leave out when they have their usual value."""
    header = data[:SPHERE_HEADER_BYTES]
    if re.search(rb"embedded-|shortpack", header):
        raise ArtirigError(path, "its SPHERE audio is compressed", "Unpack it with sph2pipe")
    defaults = SPHERE_DEFAULTS | ({b"sample_n_bytes": 1} if re.search(rb"(ulaw|alaw|mu-law)\n", header) else {})
    missing_fields = b"".join(b"%s -i %d\n" % field for field in defaults.items() if field[0] not in header)
    return header.replace(b"end_head", missing_fields + b"end_head", 1)[: len(header)] + data[len(header) :]


def wav_bytes(audio: Audio) -> bytes:
    """Returns the audio as a mono 16-bit WAV file."""
    data = io.BytesIO()
    with wave.open(data, "wb") as stream:
        stream.setparams((1, 2, audio.rate, 0, "NONE", ""))
        stream.writeframes(np.round(np.clip(audio.samples, -1, 1) * 32767).astype("<i2").tobytes())
    return data.getvalue()


def write(path: Path, audio: Audio) -> None:
    path.write_bytes(wav_bytes(audio))
