"""Writes tables of results as CSV."""

import csv
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

Rows = Iterable[Sequence[str | float]]


def write_table(path: Path, header: Sequence[str], rows: Rows) -> None:
    with open_table(path, header) as write:
        write(rows)


@contextmanager
def open_table(path: Path, header: Sequence[str]) -> Iterator[Callable[[Rows], None]]:
    """Opens a CSV file, and yields a function that appends rows to it.

    A spreadsheet would run text that starts like a formula, so such text gets a leading apostrophe.
    """

    def format_cell(value: str | float) -> str:
        if isinstance(value, str):
            return "'" + value if value.lstrip().startswith(("=", "+", "-", "@")) else value
        return f"{value:.7g}"

    with path.open("w", encoding="utf-8", errors="replace", newline="") as stream:
        writer = csv.writer(stream)
        writer.writerow(header)
        yield lambda rows: writer.writerows([format_cell(value) for value in row] for row in rows)
