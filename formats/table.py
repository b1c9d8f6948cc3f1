"""Parses delimited tables of numbers, whether a machine, a spreadsheet or a person wrote them."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..core.errors import ArtirigError, quoted
from ..core.recording import Array
from .files import MAX_CHANNELS

MISSING_MARKERS = {
    "",
    "na",
    "n/a",
    "#n/a",
    "#nv",
    "nan",
    "-nan",
    "null",
    "none",
    "missing",
    "-",
    "--",
    "\u2013",
    ".",
    "?",
}
DELIMITERS = ("\t", ";", ",", "|", " ")
NUMBER = re.compile(r"[-+]?(\d[\d.,']*|[.,]\d+)([eE][-+]?\d+)?")
CLOCK_TIME = re.compile(r"(?:(\d+):)?(\d+):(\d\d(?:\.\d*)?)")
ERROR_CELL = re.compile(r"#[A-Z/0#]+[!?]?(?=[\t;,|]|$)")  # such as #VALUE!, which is no comment
SEVERAL_NUMBERS = re.compile(r"(\d[\t;,| ]+[-+]?[\d.]*){2}\d")
MAX_LINE_LENGTH = MAX_CHANNELS * 400
LINES_SEARCHED = 200
MAX_LINES_PER_ROW = MAX_CHANNELS * 4
ROWS_PER_BLOCK = 4000


@dataclass(frozen=True)
class Table:
    """A text table. `preamble` holds the cells above the numbers, and its last row is the `header`.

    `rows` are the rows of numbers, still as text, and `line_numbers` are their lines in the file, for messages. In a
    table that was transposed they are columns of the file, and `lines_of_columns` has its lines.
    """

    path: Path
    preamble: list[list[str]]
    rows: list[str]
    line_numbers: list[int]
    delimiter: str
    decimal_comma: bool
    lines_of_columns: Sequence[int] = ()

    @property
    def header(self) -> list[str]:
        return self.preamble[-1] if self.preamble else []

    @property
    def width(self) -> int:
        """The width is the number of columns, without empty ones at the right."""
        return max(len(_trim_empty_cells(self.cells(row))) for row in self.rows[:LINES_SEARCHED])

    def cells(self, row: str) -> list[str]:
        return split_row(row, self.delimiter)

    def place(self, line: int, column: int) -> str:
        """Says where in the file a cell is. `line` is one of `line_numbers`, and `column` counts from 0."""
        if self.lines_of_columns:
            return f"line {self.lines_of_columns[column]}, column {line}"
        return f"line {line}, column {column + 1}"

    def times(self, column: int) -> Array:
        """Returns a column that must have a number in every row."""
        times = self.numbers([column])[:, 0]
        if not np.isfinite(times).all():
            line = self.line_numbers[int(np.isfinite(times).argmin())]
            where = self.place(line, column) if self.lines_of_columns else f"line {line}"
            raise ArtirigError(self.path, f"{where} has no time", "Fill it in, or delete that sample")
        return times

    def complete_rows(self, width: int) -> "Table":
        """Returns the table without a truncated last row. It refuses a first row that does not have `width` cells."""
        rows = self.rows[:-1] if self.rows and len(self.cells(self.rows[-1])) < width else self.rows
        if rows and (actual := len(_trim_empty_cells(self.cells(rows[0])))) != width:
            cause = f"line {self.line_numbers[0]} has {actual} values where the header promises {width}"
            raise ArtirigError(self.path, cause, "Correct the header, or export the file again")
        return replace(self, rows=rows, line_numbers=self.line_numbers[: len(rows)])

    def numbers(self, columns: Sequence[int]) -> Array:
        """Returns the chosen columns as (rows, columns) floats, with NaN where a value is missing.

        Any other text in those columns is refused, with its line number.
        """
        values = np.empty((len(self.rows), len(columns)))
        expected = len(self.cells(self.rows[0])) if self.rows else 0
        for start in range(0, len(self.rows), ROWS_PER_BLOCK):
            block = slice(start, start + ROWS_PER_BLOCK)
            try:
                values[block] = self._parse_with_numpy(self.rows[block], columns, expected)
            except ValueError:
                values[block] = list(self._parse_cell_by_cell(block, columns, expected))
        return values

    def _parse_with_numpy(self, rows: list[str], columns: Sequence[int], expected: int) -> Array:
        """Parses regular rows with `np.loadtxt`. It raises `ValueError` if they must be parsed cell by cell."""
        text = "\n".join(rows)
        if '"' in text or (self.decimal_comma and "." in text):
            raise ValueError
        if self.decimal_comma:
            text = text.replace(",", ".")
        if self.delimiter == " ":
            if max(columns) >= expected:
                raise ValueError
            return np.loadtxt(text.split("\n"), comments=None, ndmin=2).reshape(len(rows), expected)[:, columns]
        separator = self.delimiter
        if any(row.count(separator) != expected - 1 for row in rows):
            raise ValueError
        text = (
            (text + "\n")
            .replace(separator * 2, f"{separator}nan{separator}")
            .replace(separator * 2, f"{separator}nan{separator}")
        )
        lines = text.replace(separator + "\n", separator + "nan\n").split("\n")[:-1]
        return np.loadtxt(lines, delimiter=separator, usecols=columns, comments=None, ndmin=2)

    def _parse_cell_by_cell(self, block: slice, columns: Sequence[int], expected: int) -> Iterator[list[float]]:
        needed, allowed = max(columns) + 1, max(expected, len(self.header))
        for line, row in zip(self.line_numbers[block], self.rows[block], strict=True):
            cells = self.cells(row)
            if len(cells) < needed or len(_trim_empty_cells(cells)) > allowed:
                cause = f"line {line} has {len(cells)} cells where the table has {max(expected, needed)}"
                if len(cells) < needed and line == self.line_numbers[-1]:
                    cause += ", so the file is truncated or ends in a remark"
                raise ArtirigError(self.path, cause, "Mend or delete that line, or export the file again")
            yield [self._parse_cell(cells[column], line, column) for column in columns]

    def _parse_cell(self, cell: str, line: int, column: int) -> float:
        value = to_number(cell, self.decimal_comma)
        if value is None:
            name = f" ({quoted(self.header[column])})" if column < len(self.header) else ""
            cause = f"{self.place(line, column)}{name} holds {quoted(cell)}, which is not a number"
            if NUMBER.fullmatch(cell):
                cause += f" in a table whose decimal mark is a {'comma' if self.decimal_comma else 'point'}"
            raise ArtirigError(self.path, cause, "Correct the cell, or empty it if the sample is missing")
        return value


def to_number(cell: str, decimal_comma: bool) -> float | None:
    """Returns the cell's value, NaN if it marks a missing one, or None if it is text. `h:mm:ss` becomes seconds."""
    if cell.lower() in MISSING_MARKERS:
        return np.nan
    thousands_mark, decimal_mark = (".", ",") if decimal_comma else (",", ".")
    if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}([{thousands_mark}' ]\d{{3}})+[{decimal_mark}]\d+", cell):
        cell = re.sub(f"[{thousands_mark}' ]", "", cell)
    if thousands_mark in cell or "_" in cell:
        return None
    cell = cell.replace(decimal_mark, ".")
    try:
        return float(cell)
    except ValueError:
        clock = CLOCK_TIME.fullmatch(cell)
        return float(clock[1] or 0) * 3600 + float(clock[2]) * 60 + float(clock[3]) if clock else None


def split_row(row: str, delimiter: str) -> list[str]:
    """Returns the row's cells, stripped and unquoted. A space as the delimiter stands for any run of white space."""
    if '"' in row:
        try:
            row = row.strip() if delimiter == " " else row
            return [cell.strip() for cell in next(csv.reader([row], delimiter=delimiter, skipinitialspace=True))]
        except csv.Error:
            pass
    return row.split() if delimiter == " " else [cell.strip() for cell in row.split(delimiter)]


def parse_body(path: Path, text: str, first_line: int) -> Table:
    """Parses the body of a format with a fixed layout, which holds only numbers separated by white space."""
    numbered = [(n, row) for n, row in enumerate(text.split("\n"), first_line) if row and not row.isspace()]
    return Table(path, [], [row for _, row in numbered], [n for n, _ in numbered], " ", "." not in text)


def numbered_rows(text: str) -> list[tuple[int, str]]:
    """Returns the rows that are not empty, each with the number of its first line.

    A line break inside quotes, which a spreadsheet writes for a wrapped cell, becomes a space.
    """
    lines, rows, index = text.split("\n"), [], 0
    while index < len(lines):
        count = _count_row_lines(lines, index) if lines[index].count('"') % 2 else 1
        rows.append((index + 1, " ".join(lines[index : index + count])))
        index += count
    return [(number, row) for number, row in rows if row.strip(' \t,;|"')]


def _count_row_lines(lines: list[str], start: int) -> int:
    """Returns how many lines a row takes. A stray quote, such as SAMPA's stress mark, must not swallow later rows."""
    is_open = False
    for count, line in enumerate(lines[start : start + MAX_LINES_PER_ROW], 1):
        if is_open and SEVERAL_NUMBERS.search(line.partition('"')[0]):
            break
        is_open ^= line.count('"') % 2 == 1
        if not is_open:
            return count
    return 1


def parse(path: Path, text: str) -> Table:
    """Detects the delimiter, the decimal mark and the first row of numbers. `rows` is empty if there are no numbers."""
    numbered = numbered_rows(text)
    if any(len(row) > MAX_LINE_LENGTH for _, row in numbered):
        cause = f"a line is longer than the limit of {MAX_LINE_LENGTH:,} characters"
        raise ArtirigError(path, cause, "Export one sample a row, and only the channels in use")
    head = [row for _, row in numbered[:LINES_SEARCHED]]
    sample = head[-5:] + head[len(head) // 2 : len(head) // 2 + 2]
    delimiter = max(
        DELIMITERS, key=lambda separator: sum(_delimiter_score(split_row(row, separator), separator) for row in sample)
    )
    split = [split_row(row, delimiter) for row in head]
    is_data = (_is_data_row(cells) or _is_wordy_data(split[max(i - 1, 0) : i + 3]) for i, cells in enumerate(split))
    start = next((i for i, found in enumerate(is_data) if found), len(numbered))
    preamble = [split_row(row.lstrip("#% "), delimiter) for row in head[:start]]
    repeated_header = head[start - 1] if 0 < start <= len(head) else None
    body = [
        (n, row) for n, row in numbered[start:] if row != repeated_header and (row[0] != "#" or ERROR_CELL.match(row))
    ]
    rows = [row for _, row in body]
    probe = [cell for row in rows[:: max(1, len(rows) // 12)] for cell in split_row(row, delimiter)]
    commas = sum(cell.rfind(",") > cell.rfind(".") for cell in probe if NUMBER.fullmatch(cell))
    points = sum(cell.rfind(".") > cell.rfind(",") for cell in probe if NUMBER.fullmatch(cell))
    return Table(path, preamble, rows, [n for n, _ in body], delimiter, commas > points)


def _trim_empty_cells(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def _delimiter_score(cells: list[str], delimiter: str) -> float:
    """Scores how well a delimiter splits a row. Numbers count for it, and cells that hold several count against it."""
    if len(cells) < 2:
        return 0
    numbers = sum(bool(NUMBER.fullmatch(cell)) and not cell.endswith(",") for cell in cells)
    if delimiter == " " and 2 * numbers < len(cells):  # Headings such as `Sensor 1 Id` hold numbers too.
        return 0
    unsplit = sum(bool(re.search(r"\d\s*[;\t| ]\s*[-\d]", cell)) for cell in cells) if delimiter == "," else 0
    return numbers - 2 * unsplit + 0.01 * len(cells) * (delimiter != " " and not unsplit)


def _is_data_row(cells: list[str]) -> bool:
    numbers = sum(bool(NUMBER.fullmatch(cell.strip("()-")) or CLOCK_TIME.fullmatch(cell)) for cell in cells)
    text = sum(cell.lower() not in MISSING_MARKERS for cell in cells) - numbers
    return len(cells) > 1 and numbers > text


def _is_wordy_data(rows: list[list[str]]) -> bool:
    """Detects a header and three rows under it that have numbers in the same columns, among more columns of words."""
    if len(rows) < 4 or len({len(cells) for cells in rows[1:]}) > 1 or not 0 <= len(rows[1]) - len(rows[0]) <= 1:
        return False
    numeric = [{n for n, cell in enumerate(cells) if NUMBER.fullmatch(cell)} for cells in rows]
    usual = numeric[2] & numeric[3]  # The first row may lack one of them.
    return not numeric[0] and len(usual) > 1 and len(usual - numeric[1]) <= 1
