"""Reshapes the tables of R and pandas into one row a sample: long form, transposed, and several trials in one."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...core.errors import ArtirigError, quoted
from ...core.recording import Array, Note, Recording
from ..files import check_size
from ..source import Source
from ..table import LINES_SEARCHED, Table, parse
from . import columns, matrix
from .derived_signals import name_key

SENSOR_HEADING = re.compile(
    r"(sensor|coil|ch|chn|chan|channel|marker|articulator|pellet|point|name|label|variable|key|track)(id|name|no|nr)?"
)
TRIAL_HEADING = re.compile(
    r"(trial|sweep|repetition|rep|speaker|subject|subj|participant|utterance|file|bundle|session|token|take|recording)"
    r"(id|name|no|nr)?|id"
)
AXIS_HEADING = re.compile(r"axis|dim|dimension|coord|coordinate|direction|component")
VALUE_HEADING = re.compile(r"value|val|position|pos|measurement")
COUNT_HEADING = re.compile(r"(frame|sample)(id|no|nr|number|index)?")
MAX_LISTED_VALUES = 4


def _column(table: Table, index: int) -> list[str]:
    return ["".join(table.cells(row)[index : index + 1]) for row in table.rows]


def _matching(table: Table, pattern: re.Pattern[str]) -> list[int]:
    return [n for n, heading in enumerate(table.header) if pattern.fullmatch(name_key(columns.split_unit(heading)[0]))]


def _is_same(cell: str, wanted: str) -> bool:
    """Letter case does not count, and nor do the zeros that a spreadsheet drops from 007, and pandas adds in 7.0."""
    own, other = (text.casefold().removesuffix(".0").lstrip("0") for text in (cell, wanted))
    return own == other and bool(cell) == bool(wanted)


def possible_headers(table: Table) -> Iterator[list[str]]:
    """Yields each row above the numbers, from the last, joined with any rows of units or axes below it."""
    for row in reversed(range(len(table.preamble))):
        headings = table.preamble[row]
        for below in table.preamble[row + 1 : row + 3]:
            if len(below) >= len(headings) - 2:
                headings = _join_header_rows(headings, below)
        yield headings


def _join_header_rows(headings: list[str], below: list[str]) -> list[str]:
    joined, name = [], ""
    for heading, cell in zip(headings + [""] * len(below), below, strict=False):
        if columns.split_unit(cell)[0].lower() in ("x", "y", "z"):
            name = heading or name
            joined.append(f"{name} {cell}")
        else:
            joined.append(f"{heading} [{cell.strip('[]()')}]" if cell.strip("-[]()") and heading else heading or cell)
    return joined + headings[len(joined) :]


def with_shared_header(table: Table) -> Table:
    """Returns the table under the header that has x and y, or a value, for all coils, if it has such a one."""
    headed = (replace(table, preamble=[headings]) for headings in itertools.islice(possible_headers(table), 3))
    table = next((each for each in headed if len(axis_columns(each)) > 1 or _matching(each, VALUE_HEADING)), table)
    # The row names of R's write.table have no heading.
    is_short = bool(table.rows) and len(table.cells(table.rows[0])) == len(table.header) + 1
    return replace(table, preamble=[["", *table.header]]) if is_short and table.rows[0].startswith('"') else table


def select(source: Source, table: Table) -> tuple[Table, list[Note]]:
    """Keeps the rows that `--select` names, as `speaker=F01,trial=3` or by a trial's or a speaker's value alone."""
    notes = []
    for term in filter(None, (term.strip() for term in (source.select or "").split(","))):
        heading, _, wanted = (part.strip() for part in term.rpartition("="))
        named = [n for n, each in enumerate(table.header) if name_key(each) == name_key(heading)]
        candidates = {index: _column(table, index) for index in (named if heading else _matching(table, TRIAL_HEADING))}
        hits = {index: [_is_same(cell, wanted) for cell in cells] for index, cells in candidates.items()}
        found = [index for index, matches in hits.items() if any(matches)]
        if not candidates:
            notes.append(Note("warning", f"{source.path.name} has no column for --select {quoted(term)}."))
        elif len({tuple(hits[index]) for index in found}) != 1:
            cause = f"{'more than one of its columns has' if found else 'no row has'} {quoted(term)}"
            raise source.refuse(f"{cause}: {_listing(table, list(candidates))}", "Give --select as COLUMN=VALUE")
        else:
            kept = np.flatnonzero(hits[found[0]]).tolist()
            table = replace(
                table, rows=[table.rows[n] for n in kept], line_numbers=[table.line_numbers[n] for n in kept]
            )
            notes.append(
                Note("step", f"Of {source.path.name}, the rows with {table.header[found[0]]} {wanted} were read.")
            )
    return table, notes


def _listing(table: Table, indices: Sequence[int]) -> str:
    parts = []
    for index in indices:
        values = list(dict.fromkeys(_column(table, index)))
        more = f" and {len(values) - MAX_LISTED_VALUES} more" if len(values) > MAX_LISTED_VALUES else ""
        parts.append(f"{quoted(table.header[index])} is {', '.join(map(quoted, values[:MAX_LISTED_VALUES]))}{more}")
    return "; ".join(parts)


def varying_trials(table: Table) -> list[int]:
    """Returns the columns that name a trial or a speaker, and hold more than one. A row's own number is no trial."""
    sampled = replace(table, rows=table.rows[:: 1 + len(table.rows) // LINES_SEARCHED] + table.rows[-1:])
    varying = [index for index in _matching(table, TRIAL_HEADING) if len(set(_column(sampled, index)) - {""}) > 1]
    return [index for index in varying if len(table.rows) < 3 or len(set(_column(table, index))) < len(table.rows)]


def stacked_error(source: Source, table: Table, remark: str = "") -> ArtirigError:
    trials = varying_trials(table)
    cause = f"it holds more than one {quoted(table.header[trials[0]])}{remark} ({_listing(table, trials[:3])})"
    return source.refuse(cause, f"Choose one with --select {table.header[trials[0]]}=VALUE")


def axis_columns(table: Table) -> list[int]:
    """Returns the columns that are headed x, y or z and name no coil, in that order."""
    matches = (columns.AXIS.fullmatch(columns.split_unit(heading)[0]) for heading in table.header)
    return [index for _, index in sorted((match[1].lower(), n) for n, match in enumerate(matches) if match)]


def _time_columns(table: Table) -> list[int]:
    return [index for index, heading in enumerate(table.header) if columns.is_time_heading(heading)]


def is_long(table: Table) -> bool:
    """Returns whether all coils share the columns of values: another column names them, or the times are repeated."""
    if not table.rows or not (len(axis_columns(table)) > 1 or _matching(table, VALUE_HEADING)):
        return False
    if _matching(table, SENSOR_HEADING):
        return True
    timed = _time_columns(table) if len(axis_columns(table)) in (2, 3) else []
    return bool(timed) and 2 * len(set(_column(table, timed[0]))) <= len(table.rows) and not varying_trials(table)


def read_long(source: Source, table: Table) -> Recording:
    """Reads a row for each sensor and time, or for each sensor, axis and time. Rows and columns may be in any order."""
    timed = _time_columns(table)
    clock = next(iter(timed + _matching(table, COUNT_HEADING)), None)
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
        axis, value = _matching(table, AXIS_HEADING), _matching(table, VALUE_HEADING)[0]
        axes = [f"_{cell}" for cell in _column(table, axis[0])] if axis else [""] * len(table.rows)
        suffixes = {value: f" [{unit}]" if (unit := columns.split_unit(table.header[value])[1]) else ""}
    index = _coil_column(source, table, axes, stamps)
    cells = _column(table, index)
    names = [(f"Ch{cell}" if cell.isdecimal() else cell) + own for cell, own in zip(cells, axes, strict=True)]
    guess = Note("guess", f"The column {quoted(table.header[index])} was taken to name the coils.")
    return names, suffixes, [] if index in _matching(table, SENSOR_HEADING) else [guess]


def _coil_column(source: Source, table: Table, axes: list[str], stamps: Array | None) -> int:
    """Returns the column that tells the rows of one time apart, by its heading or else by its content."""
    headed, options = _matching(table, SENSOR_HEADING), []
    for index in headed or sorted(set(range(len(table.header))) - {*axis_columns(table), *_time_columns(table)}):
        cells = _column(table, index)
        keys = zip(cells, axes, itertools.count() if stamps is None else stamps.tolist(), strict=False)
        if "" not in cells and len(set(keys)) == len(cells) and (headed or 2 * len(set(cells)) <= len(cells)):
            options.append((table.header[index].casefold() in ("label", "name"), index))
    if varying_trials(table) and (not options or stamps is None):
        raise stacked_error(source, table)
    if options:
        return min(options)[1]
    if not headed:
        raise source.refuse("its times are repeated, but no column tells the coils apart", "Add a column `sensor`")
    if "" in (cells := _column(table, headed[0])):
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


def transposed(source: Source, table: Table) -> Table | None:
    """Returns the table turned round if it has a named row for each coordinate, and otherwise None."""
    if not columns.group_by_coil(source, list({table.cells(row)[0] for row in table.rows[:LINES_SEARCHED]})):
        return None
    rows = [table.cells(row) for row in table.rows]
    if len(lengths := {len(row) for row in rows if row[0]}) > 1 and max(lengths) > len(rows[-1]):
        raise source.refuse(f"it has a row for each channel, and the one on line {table.line_numbers[-1]} is cut short")
    named = {line: row for line, row in zip(table.line_numbers, rows, strict=True) if row[0]}
    turned = itertools.zip_longest(*named.values(), fillvalue="")
    text = "\n".join("\t".join(cell.replace("\t", " ") for cell in cells) for cells in turned)
    return replace(parse(source.path, text), lines_of_columns=list(named))
