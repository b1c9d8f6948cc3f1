"""Synthesises speech and timed phones with eSpeak NG. Its library is called, since its command reports no times."""

import ctypes
import ctypes.util
import os
from functools import cache
from typing import Any

import numpy as np

from ...core.errors import ArtirigError, quoted
from ...core.recording import Audio, Label

INSTALL_CURE = "Install it: apt install espeak-ng, brew install espeak-ng, or its installer for Windows"
LIBRARY_PATHS = (
    "/opt/homebrew/lib/libespeak-ng.dylib",
    "/usr/local/lib/libespeak-ng.dylib",
    os.path.expandvars(r"%ProgramFiles%\eSpeak NG\libespeak-ng.dll"),
)
# These are constants of the library's C interface.
SYNCHRONOUS, PHONE_EVENTS_IN_IPA, DO_NOT_EXIT, PHONE_EVENT, RATE_PARAMETER, UTF8 = 2, 3, 0x8000, 7, 1, 1
WORDS_PER_MINUTE, MARGIN_S = 150, 0.25
# eSpeak starts a plosive at its burst, but the mouth closes earlier, so its start is moved back.
PLOSIVES, CLOSURE_S = tuple("pbtdkɡ"), 0.04


class Event(ctypes.Structure):
    """This mirrors the C struct `espeak_EVENT`."""

    _fields_ = (
        *((name, ctypes.c_int) for name in ("type", "identifier", "position", "length", "milliseconds", "sample")),
        ("user", ctypes.c_void_p),
        ("name", ctypes.c_char * 8),
    )


Callback = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.POINTER(ctypes.c_short), ctypes.c_int, ctypes.POINTER(Event))


@cache
def _load_library() -> tuple[Any, int]:
    """Returns the initialised library and its sampling rate in Hz."""
    for place in (ctypes.util.find_library("espeak-ng"), "libespeak-ng.so.1", *LIBRARY_PATHS):
        try:
            library = ctypes.CDLL(place or "")
            rate = library.espeak_Initialize(SYNCHRONOUS, 0, None, PHONE_EVENTS_IN_IPA | DO_NOT_EXIT)
        except (OSError, AttributeError):
            continue
        if rate > 0:
            return library, rate
    raise ArtirigError("--text", "it needs eSpeak NG, which was not found", INSTALL_CURE)


def speak(text: str, language: str) -> tuple[list[Label], Audio]:
    """Returns the timed phones of `text`, in the IPA, and the synthesised audio."""
    library, rate = _load_library()
    if library.espeak_SetVoiceByName(language.encode()):
        raise ArtirigError(
            "--language", f"eSpeak NG has no voice {quoted(language)}", "Use en, de or another of espeak-ng --voices"
        )
    chunks: list[Any] = [np.zeros(round(MARGIN_S * rate), np.int16)]
    starts = []

    def collect_chunk(samples: Any, count: int, events: Any) -> int:
        if count > 0:
            chunks.append(np.ctypeslib.as_array(samples, (count,)).copy())
        number = 0
        while events[number].type:
            # A name in brackets marks a change of language, and is no phone.
            if events[number].type == PHONE_EVENT and not events[number].name.startswith(b"("):
                starts.append(
                    (MARGIN_S + events[number].milliseconds / 1000, events[number].name.decode("utf-8", "ignore"))
                )
            number += 1
        return 0

    callback, data = Callback(collect_chunk), text.encode("utf-8", "replace") + b"\0"
    library.espeak_SetSynthCallback(callback)
    library.espeak_SetParameter(RATE_PARAMETER, WORDS_PER_MINUTE, 0)
    library.espeak_Synth(data, ctypes.c_size_t(len(data)), 0, 1, 0, UTF8, None, None)
    audio = Audio(np.concatenate([*chunks, chunks[0]]).astype(np.float32) / 32768, rate)
    times = [start for start, _ in starts] + [audio.duration - MARGIN_S]
    for number, (_, name) in enumerate(starts):
        if name.startswith(PLOSIVES):
            times[number] -= min(CLOSURE_S, (times[number] - times[number - 1]) / 2) if number else CLOSURE_S
    return [
        Label(onset, offset, name)
        for onset, offset, (_, name) in zip(times, times[1:], starts, strict=False)
        if offset > onset
    ], audio
