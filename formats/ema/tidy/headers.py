"""Finds a table's header, which may span several rows, and its columns by their headings."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace

from ...table import Table
from .. import columns
from ..derived_signals import name_key

VALUE_HEADING = re.compile(r"value|val|position|pos|measurement")


def cells_in(table: Table, index: int) -> list[str]:
    return ["".join(table.cells(row)[index : index + 1]) for row in table.rows]


def columns_headed(table: Table, pattern: re.Pattern[str]) -> list[int]:
    return [n for n, heading in enumerate(table.header) if pattern.fullmatch(name_key(columns.split_unit(heading)[0]))]


def axis_columns(table: Table) -> list[int]:
    """Returns the columns that are headed x, y or z and name no coil, in that order."""
    matches = (columns.AXIS.fullmatch(columns.split_unit(heading)[0]) for heading in table.header)
    return [index for _, index in sorted((match[1].lower(), n) for n, match in enumerate(matches) if match)]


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
    table = next((each for each in headed if len(axis_columns(each)) > 1 or columns_headed(each, VALUE_HEADING)), table)
    # The row names of R's write.table have no heading.
    is_short = bool(table.rows) and len(table.cells(table.rows[0])) == len(table.header) + 1
    return replace(table, preamble=[["", *table.header]]) if is_short and table.rows[0].startswith('"') else table
