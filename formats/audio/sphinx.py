"""Forced alignment and phone recognition with PocketSphinx, whose acoustic model is of American English."""

import ctypes
import os
import re
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib import import_module
from math import gcd, log
from typing import Any

import numpy as np
from scipy.signal import resample_poly

from ...core.errors import MachineError
from ...core.phonetics.english import Pronunciation
from ...core.recording import Array, Audio, Label

RATE_HZ, FRAME_S, SAMPLES_PER_FRAME = 16_000, 0.01, 160
# A frame's window lasts 25.6 ms, so the boundary between two frames lies this long after the second begins.
BOUNDARY_DELAY_S = 0.008
PEAK_LEVEL, DITHER_LEVEL = 20_000, 2.0  # in 16-bit steps. Digital silence has no logarithm, so noise is added.
NARROWBAND_HZ, MIRROR_GAIN = 10_000, 0.1
# Aligning phones takes memory for every pair of frame and phone, so it is done in pieces of about this length.
PIECE_FRAMES = 2000
WIDE_BEAMS = {"beam": 1e-100, "wbeam": 1e-80, "pbeam": 1e-100}
PHONE_MODEL_WEIGHT = 2.0  # of English phone sequences against the sound
FAST_WORD_SEARCH = {"fwdflat": False, "maxhmmpf": 3000, "maxwpf": 5}
LOG_BASE = 1.0001  # of the decoder's scores
FILLER = re.compile(r"SIL|[<\[+(]")  # a pause or a noise


@dataclass(frozen=True)
class Segment:
    """A word or phone that a search found, from frame `first` up to frame `end`.

    `mismatch` is how much worse it matches the sound than the model's best-matching states do, in the decoder's
    logarithmic units for each frame.
    """

    name: str
    first: int
    end: int
    mismatch: float = 0.0

    @property
    def label(self) -> Label:
        start, end = (round(frame * FRAME_S + BOUNDARY_DELAY_S, 3) for frame in (self.first, self.end))
        return Label(start, end, self.name)

    @property
    def variant(self) -> int:
        """Which of a word's pronunciations was heard, from 0."""
        return int(self.name.partition("(")[2].rstrip(")") or 1) - 1


def _import_pocketsphinx() -> Any:
    """Imports the library. A Linux distribution's Blender has loaded an older one through FFmpeg, whose functions
    would take the place of its own unless it is told to look in itself first."""
    if not (hasattr(os, "RTLD_DEEPBIND") and hasattr(ctypes.CDLL(None), "ps_init")):
        return import_module("pocketsphinx")
    flags = sys.getdlopenflags()
    sys.setdlopenflags(flags | os.RTLD_DEEPBIND)
    try:
        return import_module("pocketsphinx")
    finally:
        sys.setdlopenflags(flags)


def _decoder(**options: Any) -> Any:
    try:
        library = _import_pocketsphinx()
        models = {name: library.get_model_path(options[name]) for name in ("lm", "allphone") if name in options}
        return library.Decoder(bestpath=False, loglevel="FATAL", **{"lm": None} | options | models)
    except (ImportError, OSError, RuntimeError) as error:
        cause = f"PocketSphinx, which finds phones in sound, cannot be loaded ({error})"
        raise MachineError("The aligner", cause, "Install Artirig again") from error


def _samples_of(audio: Audio) -> Array:
    divisor = gcd(RATE_HZ, audio.rate)
    samples = resample_poly(audio.samples - audio.samples.mean(), RATE_HZ // divisor, audio.rate // divisor)
    if audio.rate < NARROWBAND_HZ:
        # The model expects sound above 4 kHz. Mirroring the spectrum into that band puts it where the fricatives are.
        mirrored = np.diff(samples, 3, prepend=np.zeros(3)) * (-1) ** np.arange(len(samples))
        samples = samples + MIRROR_GAIN * mirrored
    samples *= PEAK_LEVEL / max(np.abs(samples).max(), 1e-9)
    return np.asarray(samples + np.random.default_rng(0).normal(0, DITHER_LEVEL, len(samples))).astype("<i2")


def _decode(decoder: Any, samples: Array) -> None:
    decoder.start_utt()
    decoder.process_raw(samples.tobytes(), full_utt=True)
    decoder.end_utt()


def _search(decoder: Any, samples: Array) -> list[Segment]:
    """Returns the best path of the decoder's search, without pauses and noises."""
    _decode(decoder, samples)
    return [
        Segment(each.word, first, end, -log(max(each.ascore, 1e-300), LOG_BASE) / (end - first))
        for each in decoder.seg() or ()
        if (end := each.end_frame + 1) > (first := each.start_frame) and not FILLER.match(each.word)
    ]


def mean_mismatch(segments: Sequence[Segment]) -> float:
    return float(np.average([each.mismatch for each in segments], weights=[each.end - each.first for each in segments]))


def free_mismatch(audio: Audio) -> float:
    """Returns the mean mismatch of the best-matching sequence of phones, which is as low as this sound allows."""
    decoder = _decoder(dict=None, allphone="en-us/en-us-phone.lm.bin", lw=PHONE_MODEL_WEIGHT, compallsen=True)
    phones = _search(decoder, _samples_of(audio))
    return mean_mismatch(phones) if phones else 0.0


def recognise(audio: Audio) -> list[Segment]:
    """Returns the phones, in ARPAbet, of the English words that sound most like the speech.

    Words rule out more errors than a loop of phones does. In another language they are nonsense, but sound alike.
    """
    decoder, samples = _decoder(lm="en-us/en-us.lm.bin", **FAST_WORD_SEARCH), _samples_of(audio)
    words = _search(decoder, samples)
    timed = _time_phones(samples, words, [decoder.lookup_word(word.name).split() for word in words]) if words else []
    return [phone for phones in timed for phone in phones]


class Dictionary:
    """The CMU Pronouncing Dictionary."""

    def __init__(self) -> None:
        self._decoder = _decoder()

    def __call__(self, word: str) -> list[Pronunciation]:
        """Returns the pronunciations of a word in lower case, if it has any."""
        found: list[Pronunciation] = []
        while phones := self._decoder.lookup_word(_entry(word, len(found))):
            found.append(phones.split())
        return found


def align(audio: Audio, words: list[list[Pronunciation]]) -> list[tuple[Segment, list[Segment]]] | None:
    """Returns each word with its phones, or None if the words cannot be fitted into the sound.

    Each of `words` is given by its pronunciations.
    """
    # Only scores against all states can be compared between texts.
    decoder, samples = _decoder(dict=None, compallsen=True, **WIDE_BEAMS), _samples_of(audio)
    for number, variants in enumerate(words):
        for variant, phones in enumerate(variants):
            decoder.add_word(_entry(f"w{number}", variant), " ".join(phones), False)
    decoder.set_align_text(" ".join(f"w{number}" for number in range(len(words))))
    found = _search(decoder, samples)
    if len(found) != len(words):
        return None
    timed = _time_phones(samples, found, [variants[word.variant] for word, variants in zip(found, words, strict=True)])
    return list(zip(found, timed, strict=True))


def _time_phones(samples: Array, words: list[Segment], pronunciations: list[Pronunciation]) -> list[list[Segment]]:
    """Returns the phones of each word. Where the search finds no path, a word's phones share its time evenly."""
    decoder = _decoder(dict=None, **WIDE_BEAMS)
    for number, phones in enumerate(pronunciations):
        decoder.add_word(f"w{number}", " ".join(phones), False)
    timed: list[list[Segment]] = []
    for first, end, count in _pieces(words, len(samples) // SAMPLES_PER_FRAME):
        numbers = range(len(timed), len(timed) + count)
        decoder.set_align_text(" ".join(f"w{number}" for number in numbers))
        piece = _align_phones(decoder, samples[first * SAMPLES_PER_FRAME : end * SAMPLES_PER_FRAME], first)
        timed += piece if len(piece) == count else [_spread(words[n], pronunciations[n]) for n in numbers]
    return timed


def _spread(word: Segment, phones: Pronunciation) -> list[Segment]:
    edges = np.linspace(word.first, word.end, len(phones) + 1).round().astype(int).tolist()
    return [Segment(*each) for each in zip(phones, edges, edges[1:], strict=False)]


def _align_phones(decoder: Any, samples: Array, first: int) -> list[list[Segment]]:
    """Returns the phones of each word of the decoder's text. The `samples` begin at frame `first`."""
    try:
        _decode(decoder, samples)
        decoder.set_alignment()
        _decode(decoder, samples)
    except RuntimeError:
        return []
    return [
        [Segment(phone.name, first + phone.start, first + phone.start + phone.duration) for phone in word]
        for word in decoder.get_alignment() or ()
        if not FILLER.match(word.name)
    ]


def _entry(word: str, variant: int) -> str:
    return f"{word}({variant + 1})" if variant else word


def _pieces(words: list[Segment], frames: int) -> Iterator[tuple[int, int, int]]:
    """Yields each piece's first frame, its end and its number of words. It is cut in the longest pause nearby."""
    first = 0
    while len(words) > 1 and words[-1].end - first > 1.5 * PIECE_FRAMES:
        nearby = [n for n in range(1, len(words)) if 0.5 < (words[n - 1].end - first) / PIECE_FRAMES < 1.25] or [1]
        cut = max(nearby, key=lambda n: words[n].first - words[n - 1].end)
        middle = (words[cut - 1].end + words[cut].first) // 2
        yield first, middle, cut
        first, words = middle, words[cut:]
    yield first, frames, len(words)
