"""Time-aligned labels: Praat TextGrid (long or short), .lab (plain, HTK or xwaves), HTK MLF, and time marks."""

import math
import re
from collections.abc import Iterable, Iterator
from pathlib import Path, PureWindowsPath

from ..core.errors import ArtirigError, quoted
from ..core.recording import Label, Note
from . import table
from .files import MAX_SECONDS, read_bytes
from .text import LEGACY, decode, encoding_of

MAX_BYTES = 256 * 2**20
HTK_TICKS_PER_SECOND = 1e7
# Praat itself reads only the strings, numbers and flags, which makes its two text layouts the same.
PRAAT_TOKEN = re.compile(r'"((?:[^"]|"")*)"|\[[^\]\n]*\]|![^\n]*|(?<![\w.])([-+]?[\d.,]*\d(?:[eE][-+]?\d+)?)')
CURE = "Mend that line, or export the labels again"

Row = tuple[int, str]


def read(path: Path, stem: str) -> tuple[list[Label], list[Note]]:
    """The labels for the recording called `stem` (which matters only in an MLF), and notes on guesses."""
    data = read_bytes(path, MAX_BYTES)
    text = decode(data)
    notes: list[Note] = []
    rows = [(n, row) for n, row in enumerate(text.split("\n"), 1) if row.strip(' \t,;"')]
    if data.startswith(b"ooBinaryFile"):
        raise ArtirigError(path, "it is a binary Praat file", "In Praat, use Save as text file")
    if "ootextfile" in text[:200].lower():
        labels = list(_textgrid(path, text))
    elif "#!MLF!#" in text[:200].upper():
        labels = _in_seconds(_lines(path, _mlf_entry(rows, stem), htk=True), notes)
    else:
        labels = _in_seconds(_lines(path, rows, htk=False), notes)
        if not labels:
            raise ArtirigError(path, "it holds no timed labels", "Write one a line: start, end (seconds) and text")
    for label in labels:
        if not (math.isfinite(label.end - label.start) and label.start <= label.end):
            raise ArtirigError(path, f"the label {quoted(label.text)} ends before it starts", "Correct its times")
    if encoding_of(data) == LEGACY and not all(label.text.isascii() for label in labels):
        notes.append(Note("guess", f"{path.name} is not Unicode: read as Windows-1252. Save it as UTF-8 to be sure."))
    return [label for label in labels if label.text], notes


def _textgrid(path: Path, text: str) -> Iterator[Label]:
    matches = (match for match in PRAAT_TOKEN.finditer(text) if match.lastindex)
    damaged = ArtirigError(path, "the TextGrid is truncated or damaged", "Open it in Praat and save it again")

    def take(group: int) -> str:
        match = next(matches, None)
        if match is None or match[group] is None:
            raise damaged
        return match[group].replace('""', '"').strip()

    def number() -> float:
        word = take(2)
        value = table.to_number(word, "," in word)
        if value is None or not math.isfinite(value):
            raise damaged
        return value

    if [take(1), take(1).lower()][1] != "textgrid":
        raise ArtirigError(path, "it is a Praat file but no TextGrid", "Use a TextGrid")
    for _ in range(int([number(), number(), number()][2])):
        kind, tier = take(1), take(1)
        for _ in range(int([number(), number(), number()][2])):
            start = number()
            end = number() if kind.lower() == "intervaltier" else start
            yield Label(start, end, take(1), tier)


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
    labels: list[Label] = []
    paired = any(len(_times(_cells(row, delimiter))) == 2 for _, row in rows[:50])
    for number, row in rows:
        cells = _cells(row, delimiter)
        times = _times(cells)
        if len(times) < 1 + paired:
            if labels or times:
                raise ArtirigError(path, f"line {number}, {quoted(row.strip())}, does not begin with its times", CURE)
            continue  # a title or column headings
        words = [cell for cell in cells[len(times) :] if cell]
        if header_end is not None:  # xwaves: end time, colour, text
            labels.append(Label(labels[-1].end if labels else 0.0, times[0], " ".join(words)))
        elif paired:
            scored = htk or (len(words) > 1 and bool(table.NUMBER.fullmatch(words[1])))
            labels.append(Label(times[0], times[1], " ".join(words[:1] if scored else words)))
        else:
            labels.append(Label(times[0], times[0], words[-1] if words else f"mark {len(labels) + 1}", "marks"))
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


def _in_seconds(labels: list[Label], notes: list[Note]) -> list[Label]:
    """Whole numbers too large for seconds are HTK's 100 ns, or else milliseconds."""
    if not labels or not all(label.start.is_integer() and label.end.is_integer() for label in labels):
        return labels
    typical = max(label.end for label in labels) / len(labels)
    if typical < 20:
        return labels
    ticks = HTK_TICKS_PER_SECOND if typical > MAX_SECONDS else 1000
    if ticks == 1000:
        notes.append(Note("guess", "The labels' times are large whole numbers: read as milliseconds."))
    return [Label(label.start / ticks, label.end / ticks, label.text, label.tier) for label in labels]


def write(path: Path, labels: Iterable[Label]) -> None:
    """As .lab: start, end and text."""
    path.write_text("".join(f"{label.start:g} {label.end:g} {label.text}\n" for label in labels), "utf-8")
