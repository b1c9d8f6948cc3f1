"""Reads a table in long form, in which all coils share the columns of values."""

import itertools
import re

import numpy as np

from ....core.errors import quoted
from ....core.recording import Array, Note, Recording
from ...files import check_size
from ...source import Source
from ...table import Table
from .. import columns, matrix
from .headers import VALUE_HEADING, axis_columns, cells_in, columns_headed
from .trials import stacked_error, varying_trials

SENSOR_HEADING = re.compile(
    r"(sensor|coil|ch|chn|chan|channel|marker|articulator|pellet|point|name|label|variable|key|track)(id|name|no|nr)?"
)
AXIS_HEADING = re.compile(r"axis|dim|dimension|coord|coordinate|direction|component")
COUNT_HEADING = re.compile(r"(frame|sample)(id|no|nr|number|index)?")


def _time_columns(table: Table) -> list[int]:
    return [index for index, heading in enumerate(table.header) if columns.is_time_heading(heading)]


def is_long(table: Table) -> bool:
    """Returns whether all coils share the columns of values: another column names them, or the times are repeated."""
    if not table.rows or not (len(axis_columns(table)) > 1 or columns_headed(table, VALUE_HEADING)):
        return False
    if columns_headed(table, SENSOR_HEADING):
        return True
    timed = _time_columns(table) if len(axis_columns(table)) in (2, 3) else []
    return bool(timed) and 2 * len(set(cells_in(table, timed[0]))) <= len(table.rows) and not varying_trials(table)


def read_long(source: Source, table: Table) -> Recording:
    """Reads a row for each sensor and time, or for each sensor, axis and time. Rows and columns may be in any order."""
    timed = _time_columns(table)
    clock = next(iter(timed + columns_headed(table, COUNT_HEADING)), None)
    stamps = None if clock is None else table.times(clock)
    if not timed and not source.rate:
        raise source.refuse("it has no time column", "Add a column `time` in seconds, or give the rate with --rate")
    names, suffixes, notes = _series_names(source, table, stamps)
    rows_of: dict[str, list[int]] = {}
    for row, name in enumerate(names):
        rows_of.setdefault(name, []).append(row)
    if all(re.fullmatch(r"Ch\d+", name) for name in rows_of):
        rows_of = dict(sorted(rows_of.items(), key=lambda item: int(item[0][2:])))
    check_size(source.path, 0, -(-len(rows_of) // 3))
    times, frames = _frames(source, rows_of, stamps, len(names))
    values, cells = np.full((len(times), len(rows_of), len(suffixes)), np.nan), table.numbers(list(suffixes))
    for number, rows in enumerate(rows_of.values()):
        values[frames[rows], number] = cells[rows]
    headings = [name + suffix for name in rows_of for suffix in suffixes.values()]
    if not columns.group_by_coil(source, headings):
        raise source.refuse("it is in long form, but names no coil's x, y and z", "Name them like tongue_tip_x")
    contents = matrix.read_named_columns(source, values.reshape(len(times), -1), headings)
    seconds = columns.to_seconds(source, table.header[timed[0]], times) if timed and not source.rate else None
    return source.recording("csv", contents.coils, times=seconds, unit=contents.unit, notes=notes + contents.notes)


def _series_names(source: Source, table: Table, stamps: Array | None) -> tuple[list[str], dict[int, str], list[Note]]:
    """Returns the name of each row's coil or coordinate, what each column of values adds to that name, and notes."""
    if len(axis_columns(table)) > 1:
        axes = [""] * len(table.rows)
        is_quantity = (
            columns.QUANTITY_AFTER_NAME.fullmatch(f"a {columns.split_unit(each)[0]}") for each in table.header
        )
        suffixes = {n: f"_{table.header[n]}" for n, match in enumerate(is_quantity) if match and match[1] == "a"}
    else:
        axis, value = columns_headed(table, AXIS_HEADING), columns_headed(table, VALUE_HEADING)[0]
        axes = [f"_{cell}" for cell in cells_in(table, axis[0])] if axis else [""] * len(table.rows)
        suffixes = {value: f" [{unit}]" if (unit := columns.split_unit(table.header[value])[1]) else ""}
    index = _coil_column(source, table, axes, stamps)
    cells = cells_in(table, index)
    names = [(f"Ch{cell}" if cell.isdecimal() else cell) + own for cell, own in zip(cells, axes, strict=True)]
    guess = Note("guess", f"The column {quoted(table.header[index])} was taken to name the coils.")
    return names, suffixes, [] if index in columns_headed(table, SENSOR_HEADING) else [guess]


def _coil_column(source: Source, table: Table, axes: list[str], stamps: Array | None) -> int:
    """Returns the column that tells the rows of one time apart, by its heading or else by its content."""
    headed, options = columns_headed(table, SENSOR_HEADING), []
    for index in headed or sorted(set(range(len(table.header))) - {*axis_columns(table), *_time_columns(table)}):
        cells = cells_in(table, index)
        keys = zip(cells, axes, itertools.count() if stamps is None else stamps.tolist(), strict=False)
        if "" not in cells and len(set(keys)) == len(cells) and (headed or 2 * len(set(cells)) <= len(cells)):
            options.append((table.header[index].casefold() in ("label", "name"), index))
    if varying_trials(table) and (not options or stamps is None):
        raise stacked_error(source, table)
    if options:
        return min(options)[1]
    if not headed:
        raise source.refuse("its times are repeated, but no column tells the coils apart", "Add a column `sensor`")
    if "" in (cells := cells_in(table, headed[0])):
        raise source.refuse(f"line {table.line_numbers[cells.index('')]} names no coil", "Fill it in, or delete it")
    cure = "If it holds several trials, choose one with --select COLUMN=VALUE"
    raise source.refuse("it is in long form, but has more than one row for the same coil and time", cure)


def _frames(source: Source, rows_of: dict[str, list[int]], stamps: Array | None, count: int) -> tuple[Array, Array]:
    """Returns the samples' times, and each row's sample. Rows are matched in order if they have no times in common."""
    longest, frames = max(rows_of.values(), key=len), np.zeros(count, int)
    if stamps is not None and len(times := np.unique(stamps)) < 1.5 * len(longest):
        return times, np.searchsorted(times, stamps)
    if any(len(rows) != len(longest) for rows in rows_of.values()):
        raise source.refuse(
            "its coils share neither their times nor their number of rows", "Resample them to one clock"
        )
    for rows in rows_of.values():
        frames[rows] = np.arange(len(rows)) if stamps is None else np.argsort(np.argsort(stamps[rows]))
    return np.arange(len(longest), dtype=float) if stamps is None else np.sort(stamps[longest]), frames
