"""Reads time-aligned labels: TextGrid, .lab (plain, HTK or xwaves), MLF, TIMIT, EMU, BAS, tables and time marks."""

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
from ..emu import annotations
from ..files import read_bytes
from ..json_and_toml import parse_json
from ..text import LEGACY_ENCODING, decode, detect_encoding
from . import textgrid

MAX_BYTES = 256 * 2**20
HTK_TICKS_PER_SECOND, TIMIT_RATE_HZ = 1e7, 16_000
TIMIT_SUFFIXES = (".phn", ".wrd")
# These are the plausible ranges of the median duration of phones and of other labels, and the shortest utterance.
PHONE_DURATIONS_S, OTHER_DURATIONS_S, MIN_UTTERANCE_S = (0.02, 0.6), (0.08, 4.0), 0.3
MAX_LABEL_S = 20
ROUND_MS = 50  # People type milliseconds as multiples of this, and nobody types sample numbers.
CURE = "Mend that line, or export the labels again"

Row = tuple[int, str]


def read(
    path: Path, stem: str, audio_rate: int | None = None, seconds: float | None = None
) -> tuple[list[Label], list[Note]]:
    """Returns the labels, with times in seconds, and notes on what was guessed.

    `stem` names the recording, and matters only in an HTK master label file (MLF). The rate of the recording's audio
    and its duration in `seconds` help to tell the unit of times that are whole numbers.
    """
    data = read_bytes(path, MAX_BYTES)
    text = decode(data)
    notes: list[Note] = []
    rows = [(n, row) for n, row in enumerate(text.split("\n"), 1) if row.strip(' \t,;"')]
    if data.startswith(b"ooBinaryFile"):
        raise ArtirigError(path, "it is a binary Praat file", "In Praat, use Save as text file")
    if textgrid.looks_like(text):
        labels = textgrid.read(path, text)
    elif annotations.looks_like_json(text):
        labels = annotations.labels_of(path, parse_json(path, text, "Save it again from EMU"))
    elif annotations.looks_like_partitur(text):
        labels = annotations.read_partitur(path, text)
    else:
        is_mlf = "#!MLF!#" in text[:200].upper()
        labels = _parse_rows(path, _mlf_entry(rows, stem) if is_mlf else rows, htk=is_mlf)
        if not (labels or is_mlf):
            raise ArtirigError(path, "it holds no timed labels", "Write one a line: start, end (seconds) and text")
        ticks, notes = _ticks_per_second(path, labels, audio_rate, seconds, is_mlf)
        labels = [replace(label, start=label.start / ticks, end=label.end / ticks) for label in labels]
    for label in labels:
        if not (math.isfinite(label.end - label.start) and label.start <= label.end):
            raise ArtirigError(path, f"the label {quoted(label.text)} ends before it starts", "Correct its times")
    if detect_encoding(data) == LEGACY_ENCODING and not all(label.text.isascii() for label in labels):
        notes.append(Note("guess", f"{path.name} is not Unicode: read as Windows-1252. Save it as UTF-8 to be sure."))
    return [label for label in labels if label.text], notes


def _mlf_entry(rows: list[Row], stem: str) -> list[Row]:
    """Returns the rows that an HTK master label file has for the recording called `stem`."""
    entry, inside = [], False
    for number, row in rows:
        if row.lstrip().startswith('"'):
            inside = PureWindowsPath(row.strip().strip('"')).stem.casefold() == stem.casefold()
        elif row.strip() == ".":
            inside = False
        elif inside:
            entry.append((number, row))
    return entry


def _parse_rows(path: Path, rows: list[Row], htk: bool) -> list[Label]:
    """Returns the labels of rows that begin with one or two times. The times stay in the file's unit."""
    header_end = next((i for i, (_, row) in enumerate(rows) if row.strip() == "#"), None)
    rows = rows if header_end is None else rows[header_end + 1 :]
    rows = [(n, row) for n, row in rows if not row.lstrip().startswith("#")]
    delimiter = max(
        table.DELIMITERS,
        key=lambda separator: sum(len(_leading_times(_split_cells(row, separator))) for _, row in rows[:50]),
    )
    timed: list[tuple[float, float, list[str]]] = []
    marks: list[Label] = []
    has_end_times = any(len(_leading_times(_split_cells(row, delimiter))) == 2 for _, row in rows[:50])
    for number, row in rows:
        cells = _split_cells(row, delimiter)
        times = _leading_times(cells)
        if len(times) < 1 + has_end_times:
            if timed or marks or times:
                raise ArtirigError(path, f"line {number}, {quoted(row.strip())}, does not begin with its times", CURE)
            continue  # This row is a title or column headings.
        words = [cell for cell in cells[len(times) :] if cell]
        if header_end is not None:  # xwaves has an end time, a colour, a text, and remarks after a semicolon.
            timed.append((timed[-1][1] if timed else 0.0, times[0], [" ".join(words).partition(";")[0].strip()]))
        elif has_end_times:
            is_scored = len(words) > 1 and bool(table.NUMBER.fullmatch(words[1]))
            timed.append((times[0], times[1], words[:1] if htk or is_scored else words))
        else:
            marks.append(Label(times[0], times[0], words[-1] if words else f"mark {len(marks) + 1}", "marks"))
    return marks or _split_into_tiers(timed, is_delimited=delimiter != " ")


def _split_into_tiers(timed: list[tuple[float, float, list[str]]], is_delimited: bool) -> list[Label]:
    """Makes one label of each row's cells, or a phone tier and a word tier if the first two columns hold those."""
    columns = [[cells[min(index, len(cells) - 1)] if cells else "" for _, _, cells in timed] for index in (0, 1)]
    # Sentences can begin with a word that looks like a phone, but then with the same one, or have more than two words.
    phone_column = next(
        (index for index, column in enumerate(columns) if are_phones(column) and len(set(column)) > 2), None
    )
    if phone_column is None or not (is_delimited or all(len(cells) <= 2 for _, _, cells in timed)):
        return [Label(start, end, " ".join(cells)) for start, end, cells in timed]
    labels = [Label(start, end, phone) for (start, end, _), phone in zip(timed, columns[phone_column], strict=True)]
    for word, group in groupby(timed, lambda row: row[2][1 - phone_column] if len(row[2]) > 1 else ""):
        rows = list(group)
        labels.append(Label(rows[0][0], rows[-1][1], word, WORDS))
    return labels


def _split_cells(row: str, delimiter: str) -> list[str]:
    # In SAMPA a double quote marks stress, so only balanced ones are quoting.
    return (
        table.split_row(row, delimiter)
        if row.count('"') % 2 == 0
        else row.split(None if delimiter == " " else delimiter)
    )


def _leading_times(cells: list[str]) -> list[float]:
    """Returns the numbers, at most two, that a row begins with."""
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
    """Guesses the unit of the labels' times, and returns how many of it make a second, with a note on the guess.

    Whole numbers that are too large for seconds are milliseconds, HTK's 100 ns or audio samples. The first of these is
    taken that gives labels of a likely duration, which do not outlast the recording.
    """
    if not labels or not all(label.start.is_integer() and label.end.is_integer() for label in labels):
        return 1, []
    last_end = max(label.end for label in labels)
    spoken = [label for label in labels if label.tier != WORDS and not ipa.is_pause(label.text)]
    median_duration = median(
        [label.end - label.start for label in spoken if label.end > label.start] or [last_end / len(labels)]
    )
    if median_duration < MAX_LABEL_S or last_end <= (seconds or 0) + 1:
        return 1, []
    rate = audio_rate or TIMIT_RATE_HZ
    units: dict[float, str] = {1000: "milliseconds", HTK_TICKS_PER_SECOND: "HTK's units of 100 ns"}
    samples: dict[float, str] = {} if is_mlf else {rate: f"samples at {rate} Hz"}
    units = samples | units if path.suffix.lower() in TIMIT_SUFFIXES else units | samples
    shortest, longest = PHONE_DURATIONS_S if are_phones(label.text for label in spoken) else OTHER_DURATIONS_S
    are_round = all(label.end % ROUND_MS == 0 for label in labels)

    def objections(ticks: float) -> tuple[bool, bool, bool]:
        is_absurd = last_end / ticks < MIN_UTTERANCE_S / 10 or median_duration / ticks > 10 * MAX_LABEL_S
        overruns = seconds is not None and last_end / ticks > 1.25 * seconds + 0.5
        is_likely = shortest <= median_duration / ticks <= longest and last_end / ticks >= MIN_UTTERANCE_S
        return is_absurd, overruns, not is_likely or (ticks in samples and are_round)

    ticks = min(units, key=objections)
    text = f"The times in {path.name} are large whole numbers: read as {units[ticks]}."
    return ticks, [] if is_mlf and ticks == HTK_TICKS_PER_SECOND else [Note("guess", text)]


def write(path: Path, labels: Iterable[Label]) -> None:
    """Writes a .lab file, with a start, an end (both in seconds) and a text on each line."""
    path.write_text("".join(f"{label.start:g} {label.end:g} {label.text}\n" for label in labels), "utf-8")
