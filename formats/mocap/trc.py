"""Reads TRC, the marker table of Motion Analysis and OpenSim."""

import re

import numpy as np

from ...core.errors import quoted
from ...core.recording import Note, Recording
from .. import table
from ..files import check_size
from ..source import Source
from . import markers

MAGIC = "PATHFILETYPE"
HEADER_LINES = 40
AXIS = re.compile(r"[xyz]\d*", re.IGNORECASE)


def looks_like(start: str) -> bool:
    return any(line.lstrip('"# \t').upper().startswith(MAGIC) for line in start.split("\n"))


def read(source: Source, text: str) -> Recording:
    lines = table.numbered_rows(text)
    keys_index, names_index = (_find_header_line(source, lines, word) for word in ("DataRate", "Frame"))
    delimiter = next((separator for separator in table.DELIMITERS if separator in lines[keys_index][1].strip()), " ")
    keys_row, values_row, names_row = (
        table.split_row(lines[index][1], delimiter) for index in (keys_index, keys_index + 1, names_index)
    )
    stated = dict(zip((key.lower() for key in keys_row), values_row, strict=False))
    rate, frames, count = (_header_number(source, stated, key) for key in ("DataRate", "NumFrames", "NumMarkers"))
    labels = [cell for cell in names_row[2:] if cell]
    if count != len(labels):
        cause = f"its header promises {count:g} markers and names {len(labels)}"
        raise source.refuse(cause, "Correct NumMarkers, or give each marker a name")
    check_size(source.path, frames, len(labels))
    body, width = lines[names_index + 1 :], 2 + 3 * len(labels)
    if body and AXIS.fullmatch(next(filter(None, table.split_row(body[0][1], delimiter)), "")):
        body = body[1:]
    rows, unnamed = _parse_rows(source, body, delimiter, width, is_cut=not text.endswith("\n") and len(body) < frames)
    notes = source.check_frame_count(int(frames), len(rows.rows))
    notes += [Note("step", f"{unnamed} markers without names were left out.")] if unnamed else []
    values = rows.numbers(range(width))
    points = values[:, 2:].reshape(len(values), len(labels), 3)
    coils, unit, marker_notes = markers.to_coils(source, labels, points, stated.get("units", ""))
    # The times are rounded, often to milliseconds, so the frame numbers make the better clock.
    frame_numbers, span = values[:, 0] - values[:1, 0], np.ptp(values[:, 1]) if len(values) else 0
    if rate <= 0 or (span > 0 and abs(frame_numbers[-1] / rate - span) > 0.02 * span + 0.01):
        notes.append(Note("warning", f"The DataRate of {rate:g} Hz disagrees with the Time column, which was used."))
        return source.recording("trc", coils, times=values[:, 1] - values[0, 1], unit=unit, notes=notes + marker_notes)
    skips_frames = len(frame_numbers) > 1 and (np.diff(frame_numbers) != 1).any()
    times = frame_numbers / rate if skips_frames else None
    return source.recording("trc", coils, times=times, rate=rate, unit=unit, notes=notes + marker_notes)


def _find_header_line(source: Source, lines: list[tuple[int, str]], word: str) -> int:
    for index, (_, row) in enumerate(lines[:-1][:HEADER_LINES]):
        if row.lstrip('" \t').lower().startswith(word.lower()):
            return index
    raise source.refuse(f"it is truncated or damaged: no line of its header starts with {word}, or none follows it")


def _header_number(source: Source, stated: dict[str, str], key: str) -> float:
    cell = stated.get(key.lower(), "")
    value = table.to_number(cell, "," in cell)
    if value is None or not np.isfinite(value):
        raise source.refuse(f"its {key} is {quoted(cell)}, which is not a number", "Correct the header")
    return value


def _parse_rows(
    source: Source, body: list[tuple[int, str]], delimiter: str, width: int, is_cut: bool
) -> tuple[table.Table, int]:
    """Returns the samples as a table of `width` columns, and the number of unnamed markers after those.

    Writers omit empty cells at the end of a row, or add one.
    """
    rows, unnamed = [], 0
    for line, row in body[: len(body) - is_cut]:
        cells = table.split_row(row, delimiter)
        filled = len(cells) - next((n for n, cell in enumerate(reversed(cells)) if cell), 0)
        # Motion Analysis appends the markers that it could not identify, without names and without counting them.
        if filled > width and (filled - width) % 3 == 0 and delimiter != " ":
            unnamed, filled = max(unnamed, (filled - width) // 3), width
        # Between spaces, an empty cell would shift all later markers.
        if filled > width or (len(cells) < width and (delimiter == " " or filled % 3 != 2)):
            cause = f"line {line} has {filled} values where the header promises {width}"
            raise source.refuse(cause, "Mend that line, or export the file again with tabs between the cells")
        rows.append("\t".join((cells + [""] * width)[:width]))
    probe = "".join(rows[:: 1 + len(rows) // 20])
    line_numbers = [line for line, _ in body[: len(rows)]]
    return table.Table(source.path, [], rows, line_numbers, "\t", probe.count(",") > probe.count(".")), unnamed
