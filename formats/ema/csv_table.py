"""Reads tables with named columns (Artirig's CSV, spreadsheets and Carstens text exports), and writes the CSV."""

import csv
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.errors import quoted
from ...core.recording import Note, Recording
from ..source import Source
from ..table import LINES_SEARCHED, NUMBER, Table
from . import carstens, columns
from .tidy import headers, trials

EXAMPLE_HEADER = "time,tongue_tip_x,tongue_tip_y,tongue_tip_z,..."
COUNT_HEADING = re.compile(r"frame|sample|index|row", re.IGNORECASE)


def find_headings(source: Source, table: Table) -> list[str] | None:
    """Returns the row that names the coils' columns, joined with any rows of units or axes below it, or None."""
    for headings in headers.possible_headers(table):
        if columns.group_by_coil(source, headings):
            return ["", *headings] if _has_row_names(table, headings) else headings
    return None


def _has_row_names(table: Table, headings: list[str]) -> bool:
    """Detects the row names of R's write.table, which have no heading, and are quoted or count the rows."""
    if not table.rows or table.width != len(headings) + 1:
        return False
    first_cells = [table.cells(row)[0] for row in table.rows[:LINES_SEARCHED]]
    is_measure = columns.split_unit(headings[0])[1] not in ("ms", "msec") and not COUNT_HEADING.match(headings[0])
    return table.rows[0].startswith('"') or (is_measure and all(map(str.isdecimal, first_cells)))


def read(source: Source, table: Table, headings: list[str]) -> Recording:
    if not table.rows:
        raise source.refuse("it has a header but no rows of data", "Export it again with its samples")
    table, notes = trials.select(source, replace(table, preamble=[headings]))
    coils, unit, column_notes = columns.to_coils(source, headings, table.numbers)
    notes += column_notes + _check_unheaded_columns(source, table)
    if varying := trials.varying_trials(table):
        text = f"The table holds more than one {quoted(headings[varying[0]])}, read as one recording."
        notes.append(Note("warning", f"{text} --select chooses one."))
    time_column = columns.time_column(headings)
    if time_column is None and all(re.fullmatch(r"ch\d+", coil.name, re.IGNORECASE) for coil in coils):
        default_rate = carstens.default_rate(len(coils))
        return source.recording("carstens-text", coils, default_rate=default_rate, unit=unit, notes=notes)
    if time_column is None and not source.rate:
        raise source.refuse("it has no time column", "Add a column `time` in seconds, or give the rate with --rate")
    times = None
    if time_column is not None and not source.rate:
        times = columns.to_seconds(source, headings[time_column], table.times(time_column))
    if varying and times is not None and (np.diff(times) <= 0).any():
        raise trials.stacked_error(source, table, ", each with its own time")
    return source.recording("csv", coils, times=times, unit=unit, notes=notes)


def _check_unheaded_columns(source: Source, table: Table) -> list[Note]:
    """Warns of one number beyond the last heading, and refuses more. They mean a lost coil or shifted headings."""
    count = sum(bool(NUMBER.fullmatch(cell)) for cell in table.cells(table.rows[0])[len(table.header) :])
    text = f"header has {len(table.header)} cells, and line {table.line_numbers[0]} has {count} more"
    if count > 1:
        raise source.refuse(f"its {text}", "Give every column a heading, all on one line")
    return [Note("warning", f"The {text}. Check that each heading stands over its own column.")] if count else []


def write(path: Path, recording: Recording) -> None:
    """Writes the time in seconds and three columns in mm for each coil. A missing sample is left empty."""
    names = [f"{_escape_formula(coil.label)}_{axis}" for coil in recording.coils for axis in "xyz"]
    row = ",".join(["%.6f"] + ["%.4f"] * len(names)) + "\n"
    with path.open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream, lineterminator="\n").writerow(["time", *names])
        for start in range(0, recording.frames, 10_000):
            block = slice(start, start + 10_000)
            values = np.column_stack([recording.times[block], *(coil.position[block] for coil in recording.coils)])
            stream.write("".join(row % tuple(sample) for sample in values.tolist()).replace("nan", ""))


def _escape_formula(name: str) -> str:
    """Returns the name in a form that a spreadsheet will not run as a formula."""
    return "'" + name if name[:1] in "=+-@\t\r" else name
