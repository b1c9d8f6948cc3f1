"""Turns round a table that has a row for each coordinate and a column for each sample."""

import itertools
from dataclasses import replace

from ...source import Source
from ...table import LINES_SEARCHED, Table, parse
from .. import columns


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
