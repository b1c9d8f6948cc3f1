"""Tables with named columns: the project's CSV, spreadsheets, and Carstens text exports with a header."""

import csv
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core.errors import quoted
from ..core.recording import Array, Note, Recording
from . import carstens, columns
from .source import Source
from .table import Table

TIME_NAMES = re.compile(
    r"t|(audio|wav)?[\s_]?time[\s_]?(stamp)?|seconds?|secs?|zeit|temps|tiempo|tempo|tijd", re.IGNORECASE
)
SECONDS_PER_UNIT = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "\u00b5s", "\u03bcs", "microseconds"), 1e-6),
    "min": 60.0,
}
EXPECTED = "time,tongue_tip_x,tongue_tip_y,tongue_tip_z,..."
SLOWEST_RATE_HZ = 2


def headings_of(source: Source, table: Table) -> list[str] | None:
    """The row that names the coils' columns, joined with a row of units or axes below it; None if there is none."""
    for row in reversed(range(len(table.preamble))):
        headings = table.preamble[row]
        for below in table.preamble[row + 1 : row + 3]:
            if len(below) >= len(headings) - 2:
                headings = _joined(headings, below)
        if columns.group(source, headings):
            # R's write.table gives its row names no heading.
            unnamed = bool(table.rows) and table.width == len(headings) + 1 and table.rows[0].startswith('"')
            return [""] * unnamed + headings
    return None


def _joined(headings: list[str], below: list[str]) -> list[str]:
    joined, name = [], ""
    for heading, cell in zip(headings + [""] * len(below), below, strict=False):
        if columns.split_unit(cell)[0].lower() in ("x", "y", "z"):
            name = heading or name
            joined.append(f"{name} {cell}")
        else:
            joined.append(f"{heading} [{cell.strip('[]()')}]" if cell.strip("-[]()") and heading else heading or cell)
    return joined + headings[len(joined) :]


def read(source: Source, table: Table, headings: list[str]) -> Recording:
    if not table.rows:
        raise source.refuse("it has a header but no rows of data", "Export it again with its samples")
    table = replace(table, preamble=[headings])
    named = columns.group(source, headings)
    coils, unit = columns.to_coils(source, named, table.numbers)
    notes = [Note("warning", text) for text in _lone_columns(headings, named)]
    clock = next((i for i, text in enumerate(headings) if TIME_NAMES.fullmatch(columns.split_unit(text)[0])), None)
    if clock is None and all(re.fullmatch(r"ch\d+", name, re.IGNORECASE) for name in named):
        usual = carstens.usual_rate(len(coils))
        return source.recording("carstens-text", coils, usual_rate=usual, unit=unit, notes=notes)
    if clock is None and not source.rate:
        raise source.refuse("it has no time column", "Add a column `time` in seconds, or give the rate with --rate")
    times = None if clock is None or source.rate else _seconds(source, table, clock)
    return source.recording("csv", coils, times=times, unit=unit, notes=notes)


def _lone_columns(headings: list[str], named: dict[str, dict[str, columns.Column]]) -> list[str]:
    used = {column.index for coil in named.values() for column in coil.values()}
    return [
        f"Column {quoted(heading)} was left out: no other column belongs to the same coil."
        for index, heading in enumerate(headings)
        if index not in used and columns.SUFFIXED.fullmatch(columns.split_unit(heading)[0])
    ]


def _seconds(source: Source, table: Table, clock: int) -> Array:
    unit = columns.split_unit(table.header[clock])[1]
    if unit and unit not in SECONDS_PER_UNIT:
        raise source.refuse(f"the time unit {quoted(unit)} is not known", "Use s or ms, or give the rate with --rate")
    times = table.numbers([clock])[:, 0] * SECONDS_PER_UNIT.get(unit, 1)
    if np.isnan(times).any():
        line = table.line_numbers[int(np.isnan(times).argmax())]
        raise source.refuse(f"line {line} has no time", "Fill it in, or delete the line")
    if not unit and len(times) > 2 and (step := np.median(np.diff(times))) > 1 / SLOWEST_RATE_HZ:
        cause = f"its time advances by {step:g} a row, which cannot be seconds"
        raise source.refuse(cause, "Head the column `time [ms]` if that is its unit, or give the rate with --rate")
    return times


def write(path: Path, recording: Recording) -> None:
    """Seconds and mm, three columns a coil; a missing sample is empty."""
    names = [f"{_inert(coil.label)}_{axis}" for coil in recording.coils for axis in "xyz"]
    row = ",".join(["%.6f"] + ["%.4f"] * len(names)) + "\n"
    with path.open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream, lineterminator="\n").writerow(["time", *names])
        for start in range(0, recording.frames, 10_000):
            block = slice(start, start + 10_000)
            values = np.column_stack([recording.times[block], *(coil.position[block] for coil in recording.coils)])
            stream.write("".join(row % tuple(sample) for sample in values.tolist()).replace("nan", ""))


def _inert(name: str) -> str:
    """A name that a spreadsheet will not run as a formula."""
    return "'" + name if name[:1] in "=+-@\t\r" else name
