"""From phones to the nine mouth shapes of drawn animation, under the letters that Rhubarb Lip Sync gives them."""

from dataclasses import replace

import numpy as np

from ...core.phonetics import ipa
from ...core.recording import Array, Label
from .synthesis import MIN_PAUSE_S

CLOSED, TEETH, OPEN, WIDE, ROUNDED, PUCKERED, LIP_BITE, TONGUE_UP, REST = SHAPES = tuple("ABCDEFGHX")
CONSONANT_SHAPES = {"p": CLOSED, "f": LIP_BITE, "w": PUCKERED, "l": TONGUE_UP}  # by viseme. The rest show the teeth.
# What stands in for a shape that a character lacks, best first.
SUBSTITUTES = {"A": "XB", "B": "CA", "C": "DBE", "D": "CE", "E": "FCD", "F": "ECB", "G": "BA", "H": "CB", "X": "AB"}
MIN_HOLD_S = 0.07  # A drawing that is held for less flickers.
ALWAYS_SHOWN = (CLOSED, LIP_BITE)  # Viewers miss these, so they borrow time from their neighbours.
DIPHTHONG_GLIDE_FRACTION = 0.4


def _vowel_shape(vowel: str) -> str:
    height, _, rounding = ipa.VOWELS[vowel]
    if rounding >= 0.5 and height > 0.2:
        return PUCKERED if height > 0.7 else ROUNDED
    return TEETH if height > 0.72 else OPEN if height > 0.2 else WIDE


def _shapes_of(phone: Label) -> list[Label]:
    """Returns one shape, two for a diphthong, and none for h, which looks like what follows."""
    viseme = ipa.viseme(phone.text)
    if viseme not in ipa.VOWELS:
        return [] if viseme in ("h", ipa.SILENCE) else [replace(phone, text=CONSONANT_SHAPES.get(viseme, TEETH))]
    last = [symbol for symbol in ipa.base_symbols(phone.text) if symbol in ipa.VOWELS][-1]
    glide = phone.end - DIPHTHONG_GLIDE_FRACTION * (phone.end - phone.start)
    return [Label(phone.start, glide, _vowel_shape(viseme)), Label(glide, phone.end, _vowel_shape(last))]


def _append(cues: list[Label], start: float, end: float, shape: str) -> None:
    if cues and cues[-1].text == shape:
        cues[-1] = replace(cues[-1], end=end)
    elif end > start:
        cues.append(Label(start, end, shape))


def mouth_cues(phones: list[Label], duration: float) -> list[Label]:
    """Returns shapes that follow each other from time 0 to `duration`, or to the last phone's end if that is later."""
    shapes: list[Label] = []
    for shape in (shape for phone in phones for shape in _shapes_of(phone)):
        since = shapes[-1].end if shapes else 0.0
        if shape.start - since > MIN_PAUSE_S or not shapes:
            _append(shapes, since, since := max(shape.start, 0), REST)
        _append(shapes, since, shape.end, shape.text)
    since = shapes[-1].end if shapes else 0.0
    _append(shapes, since, max(duration, since + MIN_HOLD_S), REST)
    cues: list[Label] = []
    for shape in shapes:
        since = cues[-1].end if cues else 0.0
        if shape.text in ALWAYS_SHOWN:
            _append(cues, since, max(shape.end, since + MIN_HOLD_S), shape.text)
        elif shape.end - since >= MIN_HOLD_S or shape.text == REST:  # Otherwise the next shape comes early.
            _append(cues, since, max(shape.end, since), shape.text)
    return cues


def nearest_shape(shape: str, available: set[str]) -> str:
    return next(each for each in (shape, *SUBSTITUTES[shape], *SHAPES) if each in available)


def shapes_at(cues: list[Label], times: Array, available: set[str]) -> list[str]:
    """Returns the shape to draw at each of the evenly spaced `times`. A closure takes the nearest."""
    shapes = [cues[index].text for index in np.searchsorted([cue.start for cue in cues[1:]], times, "right")]
    for cue in cues:
        if cue.text == CLOSED:
            shapes[int(np.abs(times - (cue.start + cue.end) / 2).argmin())] = CLOSED
    return [nearest_shape(shape, available) for shape in shapes]
