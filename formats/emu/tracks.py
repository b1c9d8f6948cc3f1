"""Finds the coils and the palate among the columns of an EMU bundle's SSFF tracks, whatever a lab names them."""

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from ...core.errors import quoted
from ...core.recording import Array, Note, Recording
from ..ema import columns, derived_signals, matrix_layout
from ..source import Source
from . import ssff

# The columns that EMU's own signal processing (wrassp) writes
ACOUSTIC = re.compile(r"fm|bw|f0|pitch|rms|gain|acf|zcr|dft|cep|css|lps|arf|laf|lpc|rfc|audio|samples", re.IGNORECASE)
PALATE = re.compile(r"(?<![a-z])pal|palat|gaumen", re.IGNORECASE)
SEPARATOR = re.compile(r"[\s_.-]+|(?<=[a-z])(?=[A-Z])")
PLAIN_WORD = re.compile(r"pos|position|data|ema|xyz?|coord(inate)?s?|")


@dataclass(frozen=True, eq=False)
class Track:
    """One SSFF file. `ending` is its file name's, without the dot, and `data` may be no more than its header."""

    source: Source
    ending: str
    header: ssff.Header
    data: bytes

    @classmethod
    def of(cls, source: Source, ending: str, data: bytes) -> "Track":
        return cls(source, ending, ssff.read_header(source, data), data)

    @property
    def headings(self) -> dict[str, tuple[str, int]]:
        """The column, and the place in it, of each value that may be a coordinate, by a heading such as `TT_raw_x`."""
        found: dict[str, tuple[str, int]] = {}
        for column, width in self.header.widths.items():
            if width == 1:
                found.setdefault(_heading(self.ending, column), (column, 0))
            elif width in matrix_layout.LAYOUTS and not ACOUSTIC.fullmatch(column):
                found |= {
                    _heading(self.ending, f"{column}_{axis}"): (column, n) for n, axis in enumerate("xyz"[:width])
                }
        return found

    def _position_names(self) -> list[str]:
        groups = columns.group_by_coil(self.source, list(self.headings))
        return [name for name in groups if name not in derived_signals.find_by_name(groups)]

    @property
    def has_coils(self) -> bool:
        return any(not PALATE.search(name) for name in self._position_names())

    @property
    def has_palate(self) -> bool:
        return any(PALATE.search(name) for name in self._position_names())


def _is_qualifier(word: str) -> bool:
    """Returns whether the word says what kind of signal a column is, and not whose."""
    patterns = PLAIN_WORD, derived_signals.COPY_WORD, derived_signals.QUALIFIER, derived_signals.NOT_POSITION
    return any(pattern.fullmatch(word.casefold()) for pattern in patterns)


def _heading(ending: str, column: str) -> str:
    """Returns the column's name with its axis last, and with the file's ending first if it names no coil itself."""
    is_prefixed = len(ending) > 1 and column.casefold().startswith(ending.casefold())
    words = [word for word in SEPARATOR.split(column[len(ending) * is_prefixed :]) if word]
    for at, word in reversed(list(enumerate(words))):
        for axis, rest in ((word[-1], word[:-1]), (word[0], word[1:])):
            if axis.lower() in "xyz" and _is_qualifier(rest):
                others = [
                    each for each in (*words[:at], rest, *words[at + 1 :]) if not PLAIN_WORD.fullmatch(each.casefold())
                ]
                # Alone, `vel` and `rms` would pass for names, so they follow the ending.
                needs_ending = is_prefixed or all(map(_is_qualifier, others))
                return "_".join([*[ending] * needs_ending, *others, axis.lower()])
    return column if is_prefixed or len(words) > 1 or column[-1].lower() in "xyz" else f"{ending}_{column}"


def palate_of(track: Track) -> Array:
    """Returns the track's (points, 3) palate. One with two axes has them first, and then zeros."""
    records, headings = ssff.read_records(track.source, track.data, track.header)[0], track.headings
    places = list(headings.values())
    groups = columns.group_by_coil(track.source, list(headings))
    derived = derived_signals.find_by_name(groups)
    axes = next(quantities for name, quantities in groups.items() if PALATE.search(name) and name not in derived)
    chosen = (places[axes[axis].index] for axis in "xyz" if axis in axes)
    points = np.column_stack([records[column][:, at] for column, at in chosen]).astype(float)
    return np.pad(points[points.any(1)], ((0, 0), (0, 3 - points.shape[1])))


def to_recording(source: Source, tracks: list[Track]) -> Recording:
    """Returns the coils of all the tracks that have the commonest rate, on one clock, and the first palate."""
    with_coils = [track for track in tracks if track.has_coils]
    if not with_coils:
        listed = ", ".join(quoted(name) for track in tracks for name in list(track.header.widths)[:3])
        kind = "only a palate" if any(track.has_palate for track in tracks) else f"no coil's x, y and z, only {listed}"
        raise source.refuse(
            f"its SSFF tracks hold {kind or 'nothing'}", "Keep the coils' tracks beside it, under one name"
        )
    rate = Counter(track.header.rate for track in with_coils).most_common(1)[0][0]
    notes = [
        Note("warning", f"The track .{track.ending} was left out: it has {track.header.rate:g} Hz, and not {rate:g}.")
        for track in with_coils
        if track.header.rate != rate
    ]
    with_coils = [track for track in with_coils if track.header.rate == rate]
    start, signals = min(track.header.start for track in with_coils), {}
    for track in with_coils:
        records, own_notes = ssff.read_records(track.source, track.data, track.header)
        if (delay := round((track.header.start - start) * rate)) > len(records):
            raise track.source.refuse("it starts long after the bundle's other tracks", "Correct its Start_Time")
        notes += own_notes
        for heading, (column, at) in track.headings.items():
            if not PALATE.search(heading):
                name = heading if heading not in signals else f"{track.ending}_{heading}"
                signals[name] = np.r_[np.full(delay, np.nan), records[column][:, at]]
    frames = max(map(len, signals.values()))
    if frames - min(map(len, signals.values())) > 1:
        notes.append(Note("warning", "The tracks differ in length. What the shorter ones lack counts as missing."))
    values = np.column_stack(
        [np.pad(each, (0, frames - len(each)), constant_values=np.nan) for each in signals.values()]
    )
    coils, unit, column_notes = columns.to_coils(source, list(signals), lambda used: values[:, used])
    recording = source.recording("ssff", coils, rate=rate, unit=unit, notes=notes + column_notes)
    palate = next((palate_of(track) for track in tracks if track.has_palate), None)
    return replace(recording, times=recording.times + start, palate=palate)
