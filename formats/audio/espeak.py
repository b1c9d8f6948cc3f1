"""Synthesises speech and timed phones with eSpeak NG. Its library is called, since its command reports no times."""

import ctypes
import ctypes.util
import os
import re
import unicodedata
from functools import cache, lru_cache
from itertools import groupby
from typing import Any

import numpy as np

from ...core.errors import ArtirigError, quoted
from ...core.recording import Audio, Label, Note

INSTALL_CURE = "Install it: apt install espeak-ng, brew install espeak-ng, or its installer for Windows"
LIBRARY_PATHS = (
    "/opt/homebrew/lib/libespeak-ng.dylib",
    "/usr/local/lib/libespeak-ng.dylib",
    os.path.expandvars(r"%ProgramFiles%\eSpeak NG\libespeak-ng.dll"),
)
# These are constants of the library's C interface.
SYNCHRONOUS, PHONE_EVENTS_IN_IPA, DO_NOT_EXIT, PHONE_EVENT, RATE_PARAMETER, UTF8 = 2, 3, 0x8000, 7, 1, 1
IPA_WITH_SEPARATOR = 0x02 | ord("|") << 8
WORDS_PER_MINUTE, MARGIN_S = 150, 0.25
# eSpeak starts a plosive at its burst, but the mouth closes earlier, so its start is moved back.
PLOSIVES, CLOSURE_S = tuple("pbtdkɡ"), 0.04
SPELLED_PHONES_PER_LETTER = 1.7  # a word of an alphabet that gets more was spelled out
LETTER_NAME = re.compile(r"\(|l\|ˌ?ɛ\|[tɾ]\|[əɚ]")  # a change of language, or the "letter" of "Chinese letter"


class Event(ctypes.Structure):
    """This mirrors the C struct `espeak_EVENT`."""

    _fields_ = (
        *((name, ctypes.c_int) for name in ("type", "identifier", "position", "length", "milliseconds", "sample")),
        ("user", ctypes.c_void_p),
        ("name", ctypes.c_char * 8),
    )


class Voice(ctypes.Structure):
    """This mirrors the C struct `espeak_VOICE`."""

    _fields_ = (
        *((name, ctypes.c_char_p) for name in ("name", "languages", "identifier")),
        ("traits", ctypes.c_ubyte * 4),
        ("score", ctypes.c_int),
        ("spare", ctypes.c_void_p),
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


def is_installed() -> bool:
    try:
        _load_library()
    except ArtirigError:
        return False
    return True


@lru_cache(1)
def _with_voice(language: str) -> tuple[Any, int]:
    """Selects a voice as `espeak-ng -v` does: by its name, or else by a language that it speaks.

    The same voice is not selected again, since each change waits in a short queue until something is spoken.
    """
    library, rate = _load_library()
    name = language.strip().encode(errors="replace")
    if library.espeak_SetVoiceByName(name):
        code, plus, variant = name.lower().replace(b"_", b"-").partition(b"+")
        if not code or library.espeak_SetVoiceByProperties(ctypes.byref(Voice(languages=code))):
            cure = "Use en-us, de or another of espeak-ng --voices"
            raise ArtirigError("--language", f"eSpeak NG has no voice {quoted(language)}", cure)
        library.espeak_GetCurrentVoice.restype = ctypes.POINTER(Voice)
        library.espeak_SetVoiceByName(library.espeak_GetCurrentVoice().contents.identifier + plus + variant)
    return library, rate


def _transcription(library: Any, text: str) -> str:
    """Returns the text in the IPA, with | between phones and a change of language in brackets."""
    library.espeak_TextToPhonemes.restype = ctypes.c_char_p
    data = ctypes.create_string_buffer(text.encode("utf-8", "replace"))
    position, clauses = ctypes.c_void_p(ctypes.addressof(data)), []
    while position.value:
        clauses.append(library.espeak_TextToPhonemes(ctypes.byref(position), UTF8, IPA_WITH_SEPARATOR) or b"")
    return b" ".join(clauses).decode("utf-8", "ignore")


def phones_of(text: str, language: str) -> list[str]:
    """Returns the phones of `text` in the IPA, without stress or tone."""
    return re.sub(r"\(.*?\)|[ˈˌ|\d_-]", " ", _transcription(_with_voice(language)[0], text)).split()


def unreadable_warnings(text: str, language: str) -> list[Note]:
    """Warns of writing for which the voice has no sounds. It names the letters instead, often in English."""
    library, _ = _with_voice(language)

    def script_of(char: str) -> str:
        name = unicodedata.name(char, "") if unicodedata.category(char)[0] in "LM" else ""
        return "KANA" if re.match("HIRAGANA|KATAKANA", name) else name.partition(" ")[0]

    def is_unreadable(word: str) -> bool:
        spoken = _transcription(library, word)
        is_alphabetic = word.upper() != word.lower()
        is_spelled = is_alphabetic and len(phones_of(word, language)) > SPELLED_PHONES_PER_LETTER * len(word) > 4
        return is_spelled or bool(LETTER_NAME.search(spoken))

    words = ("".join(run) for script, run in groupby(text, script_of) if script not in ("", "LATIN", "COMBINING"))
    if not (unreadable := " ".join(filter(is_unreadable, dict.fromkeys(words)))):
        return []
    cause = f"The voice {quoted(language)} of eSpeak NG cannot read {quoted(unreadable)}, so those phones are wrong."
    return [Note("warning", f"{cause} Choose another --language, or write it as it sounds (Japanese in kana).")]


def speak(text: str, language: str) -> tuple[list[Label], Audio]:
    """Returns the timed phones of `text`, in the IPA, and the synthesised audio."""
    library, rate = _with_voice(language)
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
