"""Delimited numbers, however a machine, a spreadsheet or a person wrote them."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..core.errors import ArtirigError, quoted
from ..core.recording import Array
from .files import MAX_CHANNELS

MISSING = {"", "na", "n/a", "#n/a", "#nv", "nan", "-nan", "null", "none", "missing", "-", "--", "\u2013", ".", "?"}
DELIMITERS = ("\t", ";", ",", "|", " ")
NUMBER = re.compile(r"[-+]?(\d[\d.,']*|[.,]\d+)([eE][-+]?\d+)?")
CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d\d(?:\.\d*)?)")
ERROR_CELL = re.compile(r"#[A-Z/0#]+[!?]?(?=[\t;,|]|$)")  # such as #VALUE!, which is no comment
SEVERAL_NUMBERS = re.compile(r"(\d[\t;,| ]+[-+]?[\d.]*){2}\d")
MAX_LINE_LENGTH = MAX_CHANNELS * 400
LINES_SEARCHED = 200
MOST_LINES_A_ROW = MAX_CHANNELS * 4
ROWS_AT_ONCE = 4000


@dataclass(frozen=True)
class Table:
    """The cells above the numbers (`preamble`, the last row being the `header`) and the rows of numbers."""

    path: Path
    preamble: list[list[str]]
    rows: list[str]
    line_numbers: list[int]
    delimiter: str
    decimal_comma: bool

    @property
    def header(self) -> list[str]:
        return self.preamble[-1] if self.preamble else []

    @property
    def width(self) -> int:
        """The number of columns, leaving out empty ones at the right."""
        return max(len(_trimmed(self.cells(row))) for row in self.rows[:LINES_SEARCHED])

    def cells(self, row: str) -> list[str]:
        return split(row, self.delimiter)

    def whole_rows(self, width: int) -> "Table":
        """Without a last row that was cut short; refuses rows of another `width` than a header promised."""
        rows = self.rows[:-1] if self.rows and len(self.cells(self.rows[-1])) < width else self.rows
        if rows and (found := len(_trimmed(self.cells(rows[0])))) != width:
            cause = f"line {self.line_numbers[0]} has {found} values where the header promises {width}"
            raise ArtirigError(self.path, cause, "Correct the header, or export the file again")
        return replace(self, rows=rows, line_numbers=self.line_numbers[: len(rows)])

    def numbers(self, columns: Sequence[int]) -> Array:
        """(rows, columns) floats, NaN where missing. Anything else in those columns is refused by line."""
        values = np.empty((len(self.rows), len(columns)))
        expected = len(self.cells(self.rows[0])) if self.rows else 0
        for start in range(0, len(self.rows), ROWS_AT_ONCE):
            block = slice(start, start + ROWS_AT_ONCE)
            try:
                values[block] = self._quickly(self.rows[block], columns, expected)
            except ValueError:
                values[block] = list(self._carefully(block, columns, expected))
        return values

    def _quickly(self, rows: list[str], columns: Sequence[int], expected: int) -> Array:
        text = "\n".join(rows)
        if '"' in text or (self.decimal_comma and "." in text):
            raise ValueError
        if self.decimal_comma:
            text = text.replace(",", ".")
        if self.delimiter == " ":
            if max(columns) >= expected:
                raise ValueError
            return np.loadtxt(text.split("\n"), comments=None, ndmin=2).reshape(len(rows), expected)[:, columns]
        mark = self.delimiter
        if any(row.count(mark) != expected - 1 for row in rows):
            raise ValueError
        text = (text + "\n").replace(mark * 2, f"{mark}nan{mark}").replace(mark * 2, f"{mark}nan{mark}")
        lines = text.replace(mark + "\n", mark + "nan\n").split("\n")[:-1]
        return np.loadtxt(lines, delimiter=mark, usecols=columns, comments=None, ndmin=2)

    def _carefully(self, block: slice, columns: Sequence[int], expected: int) -> Iterator[list[float]]:
        needed, allowed = max(columns) + 1, max(expected, len(self.header))
        for line, row in zip(self.line_numbers[block], self.rows[block], strict=True):
            cells = self.cells(row)
            if len(cells) < needed or len(_trimmed(cells)) > allowed:
                cause = f"line {line} has {len(cells)} cells where the table has {max(expected, needed)}"
                if len(cells) < needed and line == self.line_numbers[-1]:
                    cause += ", so the file is truncated or ends in a remark"
                raise ArtirigError(self.path, cause, "Mend or delete that line, or export the file again")
            yield [self._number(cells[column], line, column) for column in columns]

    def _number(self, cell: str, line: int, column: int) -> float:
        value = to_number(cell, self.decimal_comma)
        if value is None:
            name = f" ({quoted(self.header[column])})" if column < len(self.header) else ""
            cause = f"line {line}, column {column + 1}{name} holds {quoted(cell)}, which is not a number"
            if NUMBER.fullmatch(cell):
                cause += f" in a table whose decimal mark is a {'comma' if self.decimal_comma else 'point'}"
            raise ArtirigError(self.path, cause, "Correct the cell, or empty it if the sample is missing")
        return value


def to_number(cell: str, decimal_comma: bool) -> float | None:
    """The cell's value, NaN if it marks a missing one, None if it is text."""
    if cell.lower() in MISSING:
        return np.nan
    group, mark = (".", ",") if decimal_comma else (",", ".")
    if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}([{group}' ]\d{{3}})+[{mark}]\d+", cell):
        cell = re.sub(f"[{group}' ]", "", cell)
    if group in cell or "_" in cell:
        return None
    cell = cell.replace(mark, ".")
    try:
        return float(cell)
    except ValueError:
        clock = CLOCK.fullmatch(cell)
        return float(clock[1] or 0) * 3600 + float(clock[2]) * 60 + float(clock[3]) if clock else None


def split(row: str, delimiter: str) -> list[str]:
    if '"' in row:
        try:
            row = row.strip() if delimiter == " " else row
            return [cell.strip() for cell in next(csv.reader([row], delimiter=delimiter, skipinitialspace=True))]
        except csv.Error:
            pass
    return row.split() if delimiter == " " else [cell.strip() for cell in row.split(delimiter)]


def of_rows(path: Path, text: str, first_line: int) -> Table:
    """The body of a format that fixes its own layout: numbers between spaces, and nothing else."""
    numbered = [(n, row) for n, row in enumerate(text.split("\n"), first_line) if row and not row.isspace()]
    return Table(path, [], [row for _, row in numbered], [n for n, _ in numbered], " ", "." not in text)


def records(text: str) -> list[tuple[int, str]]:
    """The rows that are not empty, each with the number of its first line. A line break inside quotes, which a
    spreadsheet writes for a wrapped cell, becomes a space."""
    lines, rows, at = text.split("\n"), [], 0
    while at < len(lines):
        count = _lines_of_row(lines, at) if lines[at].count('"') % 2 else 1
        rows.append((at + 1, " ".join(lines[at : at + count])))
        at += count
    return [(number, row) for number, row in rows if row.strip(' \t,;|"')]


def _lines_of_row(lines: list[str], start: int) -> int:
    """How many lines a row takes. A stray quote, such as SAMPA's stress mark, must not swallow rows of samples."""
    is_open = False
    for count, line in enumerate(lines[start : start + MOST_LINES_A_ROW], 1):
        if is_open and SEVERAL_NUMBERS.search(line.partition('"')[0]):
            break
        is_open ^= line.count('"') % 2 == 1
        if not is_open:
            return count
    return 1


def parse(path: Path, text: str) -> Table:
    """Finds the delimiter, the decimal mark and where the numbers begin. `rows` is empty if there are none."""
    numbered = records(text)
    if any(len(row) > MAX_LINE_LENGTH for _, row in numbered):
        cause = f"a line is longer than the limit of {MAX_LINE_LENGTH:,} characters"
        raise ArtirigError(path, cause, "Export one sample a row, and only the channels in use")
    head = [row for _, row in numbered[:LINES_SEARCHED]]
    sample = head[-5:] + head[len(head) // 2 : len(head) // 2 + 2]
    delimiter = max(DELIMITERS, key=lambda mark: sum(_evidence(split(row, mark), mark) for row in sample))
    start = next((i for i, row in enumerate(head) if _is_data(split(row, delimiter))), len(numbered))
    preamble = [split(row.lstrip("#% "), delimiter) for row in head[:start]]
    repeated = head[start - 1] if 0 < start <= len(head) else None
    body = [(n, row) for n, row in numbered[start:] if row != repeated and (row[0] != "#" or ERROR_CELL.match(row))]
    rows = [row for _, row in body]
    probe = [cell for row in rows[:: max(1, len(rows) // 12)] for cell in split(row, delimiter)]
    commas = sum(cell.rfind(",") > cell.rfind(".") for cell in probe if NUMBER.fullmatch(cell))
    points = sum(cell.rfind(".") > cell.rfind(",") for cell in probe if NUMBER.fullmatch(cell))
    return Table(path, preamble, rows, [n for n, _ in body], delimiter, commas > points)


def _trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def _evidence(cells: list[str], delimiter: str) -> float:
    """How well a split explains a row: numbers count for it, leftover text against."""
    if len(cells) < 2:
        return 0
    numbers = sum(bool(NUMBER.fullmatch(cell)) and not cell.endswith(",") for cell in cells)
    if delimiter == " " and 2 * numbers < len(cells):  # the numbers in `Sensor 1 Id`
        return 0
    broken = sum(bool(re.search(r"\d\s*[;\t| ]\s*[-\d]", cell)) for cell in cells) if delimiter == "," else 0
    return numbers - 2 * broken + 0.01 * len(cells) * (delimiter != " " and not broken)


def _is_data(cells: list[str]) -> bool:
    numbers = sum(bool(NUMBER.fullmatch(cell.strip("()-")) or CLOCK.fullmatch(cell)) for cell in cells)
    text = sum(cell.lower() not in MISSING for cell in cells) - numbers
    return len(cells) > 1 and numbers > text
