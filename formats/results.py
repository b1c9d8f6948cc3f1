"""Writes results: CSV tables, and tiers of intervals as Praat TextGrids."""

import csv
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ..core.recording import Label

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


def write_textgrid(path: Path, labels: Sequence[Label], end: float) -> None:
    """Writes one interval tier that lasts at least until `end` seconds. The labels must be in order and not overlap."""
    end = max(end, labels[-1].end)
    edges = [0.0, *(time for label in labels for time in (label.start, label.end)), end]
    texts = ["", *(text for label in labels for text in (label.text, ""))]
    intervals = [(xmin, xmax, text) for xmin, xmax, text in zip(edges, edges[1:], texts, strict=False) if xmax > xmin]
    lines = ['File type = "ooTextFile"', 'Object class = "TextGrid"', "", "xmin = 0", f"xmax = {end:.6f}"]
    lines += ["tiers? <exists>", "size = 1", "item []:", "    item [1]:"]
    tier = ['class = "IntervalTier"', f'name = "{labels[0].tier}"', "xmin = 0", f"xmax = {end:.6f}"]
    tier.append(f"intervals: size = {len(intervals)}")
    for number, (xmin, xmax, text) in enumerate(intervals, 1):
        quoted = text.replace('"', '""')
        tier += [f"intervals [{number}]:", f"    xmin = {xmin:.6f}", f"    xmax = {xmax:.6f}", f'    text = "{quoted}"']
    path.write_text("\n".join([*lines, *(" " * 8 + line for line in tier), ""]), "utf-8")
