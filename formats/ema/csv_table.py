"""Reads tables with named columns (Artirig's CSV, spreadsheets and Carstens text exports), and writes the CSV."""

import csv
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.errors import quoted
from ...core.recording import Array, Note, Recording
from ..source import Source
from ..table import LINES_SEARCHED, NUMBER, Table
from . import carstens, columns, derived_signals

EXAMPLE_HEADER = "time,tongue_tip_x,tongue_tip_y,tongue_tip_z,..."
SENSOR_HEADING = re.compile(r"(sensor|coil|chn|chan|channel|marker|articulator|pellet|point|name|label)(id|name|no)?")
TRIAL_HEADING = re.compile(
    r"(trial|sweep|repetition|rep|speaker|subject|participant|utterance|file|bundle)(id|name|no)?"
)
COUNT_HEADING = re.compile(r"frame|sample|index|row", re.IGNORECASE)
WIDE_FORM_CURE = f"Give each coil columns of its own, as in {EXAMPLE_HEADER}"


def find_headings(source: Source, table: Table) -> list[str] | None:
    """Returns the row that names the coils' columns, joined with any rows of units or axes below it, or None."""
    for row in reversed(range(len(table.preamble))):
        headings = table.preamble[row]
        for below in table.preamble[row + 1 : row + 3]:
            if len(below) >= len(headings) - 2:
                headings = _join_header_rows(headings, below)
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


def _join_header_rows(headings: list[str], below: list[str]) -> list[str]:
    joined, name = [], ""
    for heading, cell in zip(headings + [""] * len(below), below, strict=False):
        if columns.split_unit(cell)[0].lower() in ("x", "y", "z"):
            name = heading or name
            joined.append(f"{name} {cell}")
        else:
            joined.append(f"{heading} [{cell.strip('[]()')}]" if cell.strip("-[]()") and heading else heading or cell)
    return joined + headings[len(joined) :]


def refuse_long_form(source: Source, table: Table, headings: list[str]) -> None:
    """Refuses a table in long form, where all coils or trials share one x, y and z and a column tells them apart."""
    is_shared = sum(bool(columns.AXIS.fullmatch(columns.split_unit(text)[0])) for text in headings) > 1
    if is_shared and (heading := _find_varying_column(table, headings, SENSOR_HEADING)):
        raise source.refuse(f"it is in long form, with a row for each {quoted(heading)} and time", WIDE_FORM_CURE)
    if is_shared and (heading := _find_varying_column(table, headings, TRIAL_HEADING)):
        cause = f"it stacks the points of more than one {quoted(heading)} in one set of columns"
        raise source.refuse(cause, f"Save one recording a file, as in {EXAMPLE_HEADER}")


def _find_varying_column(table: Table, headings: list[str], pattern: re.Pattern[str]) -> str | None:
    """Returns the first heading that matches `pattern` and whose column holds more than one value."""
    rows = table.rows[:: 1 + len(table.rows) // LINES_SEARCHED] + table.rows[:2] + table.rows[-1:]
    for index, heading in enumerate(headings):
        cells = (cell for row in rows for cell in table.cells(row)[index : index + 1] if cell)
        if pattern.fullmatch(derived_signals.name_key(heading)) and len(set(cells)) > 1:
            return heading
    return None


def read(source: Source, table: Table, headings: list[str]) -> Recording:
    if not table.rows:
        raise source.refuse("it has a header but no rows of data", "Export it again with its samples")
    refuse_long_form(source, table, headings)
    table = replace(table, preamble=[headings])
    coils, unit, notes = columns.to_coils(source, headings, table.numbers)
    notes += _check_unheaded_columns(source, table)
    if trial := _find_varying_column(table, headings, TRIAL_HEADING):
        notes.append(Note("warning", f"The table holds more than one {quoted(trial)}, read as one recording."))
    time_column = next((index for index, heading in enumerate(headings) if columns.is_time_heading(heading)), None)
    if time_column is None and all(re.fullmatch(r"ch\d+", coil.name, re.IGNORECASE) for coil in coils):
        default_rate = carstens.default_rate(len(coils))
        return source.recording("carstens-text", coils, default_rate=default_rate, unit=unit, notes=notes)
    if time_column is None and not source.rate:
        raise source.refuse("it has no time column", "Add a column `time` in seconds, or give the rate with --rate")
    times = None if time_column is None or source.rate else _read_times(source, table, time_column)
    if trial and times is not None and (np.diff(times) < 0).any():
        raise source.refuse(f"it holds more than one {quoted(trial)}, each with its own time", "Save one a file")
    return source.recording("csv", coils, times=times, unit=unit, notes=notes)


def _check_unheaded_columns(source: Source, table: Table) -> list[Note]:
    """Warns of one number beyond the last heading, and refuses more. They mean a lost coil or shifted headings."""
    count = sum(bool(NUMBER.fullmatch(cell)) for cell in table.cells(table.rows[0])[len(table.header) :])
    text = f"header has {len(table.header)} cells, and line {table.line_numbers[0]} has {count} more"
    if count > 1:
        raise source.refuse(f"its {text}", "Give every column a heading, all on one line")
    return [Note("warning", f"The {text}. Check that each heading stands over its own column.")] if count else []


def _read_times(source: Source, table: Table, time_column: int) -> Array:
    times = table.numbers([time_column])[:, 0]
    if np.isnan(times).any():
        line = table.line_numbers[int(np.isnan(times).argmax())]
        raise source.refuse(f"line {line} has no time", "Fill it in, or delete the line")
    return columns.to_seconds(source, table.header[time_column], times)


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
