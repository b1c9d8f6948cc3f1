"""Finds and chooses among the trials or speakers that are stacked in one table."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....core.errors import ArtirigError, quoted
from ....core.recording import Note
from ...source import Source
from ...table import LINES_SEARCHED, Table
from ..derived_signals import name_key
from .headers import cells_in, columns_headed

TRIAL_HEADING = re.compile(
    r"(trial|sweep|repetition|rep|speaker|subject|subj|participant|utterance|file|bundle|session|token|take|recording)"
    r"(id|name|no|nr)?|id"
)
MAX_LISTED_VALUES = 4


def select(source: Source, table: Table) -> tuple[Table, list[Note]]:
    """Keeps the rows that `--select` names, as `speaker=F01,trial=3` or by a trial's or a speaker's value alone."""
    notes = []
    for term in filter(None, (term.strip() for term in (source.select or "").split(","))):
        heading, _, wanted = (part.strip() for part in term.rpartition("="))
        named = [n for n, each in enumerate(table.header) if name_key(each) == name_key(heading)]
        candidates = {
            index: cells_in(table, index) for index in (named if heading else columns_headed(table, TRIAL_HEADING))
        }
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


def _is_same(cell: str, wanted: str) -> bool:
    """Letter case does not count, and nor do the zeros that a spreadsheet drops from 007, and pandas adds in 7.0."""
    own, other = (text.casefold().removesuffix(".0").lstrip("0") for text in (cell, wanted))
    return own == other and bool(cell) == bool(wanted)


def _listing(table: Table, indices: Sequence[int]) -> str:
    parts = []
    for index in indices:
        values = list(dict.fromkeys(cells_in(table, index)))
        more = f" and {len(values) - MAX_LISTED_VALUES} more" if len(values) > MAX_LISTED_VALUES else ""
        parts.append(f"{quoted(table.header[index])} is {', '.join(map(quoted, values[:MAX_LISTED_VALUES]))}{more}")
    return "; ".join(parts)


def varying_trials(table: Table) -> list[int]:
    """Returns the columns that name a trial or a speaker, and hold more than one. A row's own number is no trial."""
    sampled = replace(table, rows=table.rows[:: 1 + len(table.rows) // LINES_SEARCHED] + table.rows[-1:])
    varying = [index for index in columns_headed(table, TRIAL_HEADING) if len(set(cells_in(sampled, index)) - {""}) > 1]
    return [index for index in varying if len(table.rows) < 3 or len(set(cells_in(table, index))) < len(table.rows)]


def stacked_error(source: Source, table: Table, remark: str = "") -> ArtirigError:
    trials = varying_trials(table)
    cause = f"it holds more than one {quoted(table.header[trials[0]])}{remark} ({_listing(table, trials[:3])})"
    return source.refuse(cause, f"Choose one with --select {table.header[trials[0]]}=VALUE")
