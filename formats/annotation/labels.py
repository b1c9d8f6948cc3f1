"""Time-aligned labels: Praat TextGrid, .lab (plain, HTK or xwaves), HTK MLF, TIMIT, tables of phones, time marks."""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import groupby
from pathlib import Path, PureWindowsPath
from statistics import median

from ...core.errors import ArtirigError, quoted
from ...core.phonetics import ipa
from ...core.phonetics.labels import WORDS, Label
from ...core.phonetics.transcription import are_phones
from ...core.recording import Note
from .. import table
from ..files import read_bytes
from ..text import LEGACY, decode, encoding_of
from . import textgrid

MAX_BYTES = 256 * 2**20
HTK_TICKS_PER_SECOND, TIMIT_RATE_HZ = 1e7, 16_000
TIMIT_SUFFIXES = (".phn", ".wrd")
# The median lengths that phones and other labels can have, and the least that all labels together last.
PHONE_LENGTHS_S, OTHER_LENGTHS_S, SHORTEST_UTTERANCE_S = (0.02, 0.6), (0.08, 4.0), 0.3
LONGEST_LABEL_S = 20
ROUND_MS = 50  # people type milliseconds as multiples of this, and nobody types samples
CURE = "Mend that line, or export the labels again"

Row = tuple[int, str]


def read(
    path: Path, stem: str, audio_rate: int | None = None, seconds: float | None = None
) -> tuple[list[Label], list[Note]]:
    """The labels for the recording called `stem` (which matters only in an MLF), and notes on guesses.

    The rate of its audio and its length in `seconds` help to tell the unit of times that are whole numbers.
    """
    data = read_bytes(path, MAX_BYTES)
    text = decode(data)
    notes: list[Note] = []
    rows = [(n, row) for n, row in enumerate(text.split("\n"), 1) if row.strip(' \t,;"')]
    if data.startswith(b"ooBinaryFile"):
        raise ArtirigError(path, "it is a binary Praat file", "In Praat, use Save as text file")
    if textgrid.looks_like(text):
        labels = textgrid.read(path, text)
    else:
        is_mlf = "#!MLF!#" in text[:200].upper()
        labels = _lines(path, _mlf_entry(rows, stem) if is_mlf else rows, htk=is_mlf)
        if not (labels or is_mlf):
            raise ArtirigError(path, "it holds no timed labels", "Write one a line: start, end (seconds) and text")
        ticks, notes = _ticks_per_second(path, labels, audio_rate, seconds, is_mlf)
        labels = [replace(label, start=label.start / ticks, end=label.end / ticks) for label in labels]
    for label in labels:
        if not (math.isfinite(label.end - label.start) and label.start <= label.end):
            raise ArtirigError(path, f"the label {quoted(label.text)} ends before it starts", "Correct its times")
    if encoding_of(data) == LEGACY and not all(label.text.isascii() for label in labels):
        notes.append(Note("guess", f"{path.name} is not Unicode: read as Windows-1252. Save it as UTF-8 to be sure."))
    return [label for label in labels if label.text], notes


def _mlf_entry(rows: list[Row], stem: str) -> list[Row]:
    entry, inside = [], False
    for number, row in rows:
        if row.lstrip().startswith('"'):
            inside = PureWindowsPath(row.strip().strip('"')).stem.casefold() == stem.casefold()
        elif row.strip() == ".":
            inside = False
        elif inside:
            entry.append((number, row))
    return entry


def _lines(path: Path, rows: list[Row], htk: bool) -> list[Label]:
    header_end = next((i for i, (_, row) in enumerate(rows) if row.strip() == "#"), None)
    rows = rows if header_end is None else rows[header_end + 1 :]
    rows = [(n, row) for n, row in rows if not row.lstrip().startswith("#")]
    delimiter = max(table.DELIMITERS, key=lambda mark: sum(len(_times(_cells(row, mark))) for _, row in rows[:50]))
    timed: list[tuple[float, float, list[str]]] = []
    marks: list[Label] = []
    paired = any(len(_times(_cells(row, delimiter))) == 2 for _, row in rows[:50])
    for number, row in rows:
        cells = _cells(row, delimiter)
        times = _times(cells)
        if len(times) < 1 + paired:
            if timed or marks or times:
                raise ArtirigError(path, f"line {number}, {quoted(row.strip())}, does not begin with its times", CURE)
            continue  # a title or column headings
        words = [cell for cell in cells[len(times) :] if cell]
        if header_end is not None:  # xwaves: end time, colour, text, and remarks after a semicolon
            timed.append((timed[-1][1] if timed else 0.0, times[0], [" ".join(words).partition(";")[0].strip()]))
        elif paired:
            is_scored = len(words) > 1 and bool(table.NUMBER.fullmatch(words[1]))
            timed.append((times[0], times[1], words[:1] if htk or is_scored else words))
        else:
            marks.append(Label(times[0], times[0], words[-1] if words else f"mark {len(marks) + 1}", "marks"))
    return marks or _tiers(timed, is_delimited=delimiter != " ")


def _tiers(timed: list[tuple[float, float, list[str]]], is_delimited: bool) -> list[Label]:
    """The cells after a row's times are one label, unless one of the first two is a phone and the other its word."""
    columns = [[cells[min(at, len(cells) - 1)] if cells else "" for _, _, cells in timed] for at in (0, 1)]
    # Sentences can begin with a word that looks like a phone, but then with the same one, or have more than two words.
    at = next((at for at, column in enumerate(columns) if are_phones(column) and len(set(column)) > 2), None)
    if at is None or not (is_delimited or all(len(cells) <= 2 for _, _, cells in timed)):
        return [Label(start, end, " ".join(cells)) for start, end, cells in timed]
    labels = [Label(start, end, phone) for (start, end, _), phone in zip(timed, columns[at], strict=True)]
    for word, group in groupby(timed, lambda row: row[2][1 - at] if len(row[2]) > 1 else ""):
        rows = list(group)
        labels.append(Label(rows[0][0], rows[-1][1], word, WORDS))
    return labels


def _cells(row: str, delimiter: str) -> list[str]:
    # In SAMPA a double quote marks stress, so only balanced ones are quoting.
    return (
        table.split(row, delimiter) if row.count('"') % 2 == 0 else row.split(None if delimiter == " " else delimiter)
    )


def _times(cells: list[str]) -> list[float]:
    """The one or two numbers that a row begins with."""
    times = []
    for cell in cells[:2]:
        value = table.to_number(cell.strip(), "," in cell)
        if value is None or not math.isfinite(value):
            break
        times.append(value)
    return times


def _ticks_per_second(
    path: Path, labels: list[Label], audio_rate: int | None, seconds: float | None, is_mlf: bool
) -> tuple[float, list[Note]]:
    """Whole numbers that are too large for seconds are milliseconds, HTK's 100 ns or samples: the first of these that
    gives labels of a likely length, which end with the recording."""
    if not labels or not all(label.start.is_integer() and label.end.is_integer() for label in labels):
        return 1, []
    last = max(label.end for label in labels)
    spoken = [label for label in labels if label.tier != WORDS and not ipa.is_pause(label.text)]
    length = median([label.end - label.start for label in spoken if label.end > label.start] or [last / len(labels)])
    if length < LONGEST_LABEL_S or last <= (seconds or 0) + 1:
        return 1, []
    rate = audio_rate or TIMIT_RATE_HZ
    units: dict[float, str] = {1000: "milliseconds", HTK_TICKS_PER_SECOND: "HTK's units of 100 ns"}
    samples: dict[float, str] = {} if is_mlf else {rate: f"samples at {rate} Hz"}
    units = samples | units if path.suffix.lower() in TIMIT_SUFFIXES else units | samples
    shortest, longest = PHONE_LENGTHS_S if are_phones(label.text for label in spoken) else OTHER_LENGTHS_S
    are_round = all(label.end % ROUND_MS == 0 for label in labels)

    def objections(ticks: float) -> tuple[bool, bool, bool]:
        is_absurd = last / ticks < SHORTEST_UTTERANCE_S / 10 or length / ticks > 10 * LONGEST_LABEL_S
        overruns = seconds is not None and last / ticks > 1.25 * seconds + 0.5
        is_likely = shortest <= length / ticks <= longest and last / ticks >= SHORTEST_UTTERANCE_S
        return is_absurd, overruns, not is_likely or (ticks in samples and are_round)

    ticks = min(units, key=objections)
    text = f"The times in {path.name} are large whole numbers: read as {units[ticks]}."
    return ticks, [Note("guess", text)] * (not is_mlf or ticks != HTK_TICKS_PER_SECOND)


def write(path: Path, labels: Iterable[Label]) -> None:
    """As .lab: start, end and text."""
    path.write_text("".join(f"{label.start:g} {label.end:g} {label.text}\n" for label in labels), "utf-8")
