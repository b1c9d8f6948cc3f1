"""Reads Edinburgh Speech Tools track files (mngu0, MOCHA), binary or ASCII."""

import re

import numpy as np

from ...core.recording import Array, Note, Recording
from .. import table
from ..files import check_size, read_bytes
from ..source import Source
from ..text import decode, read_text
from . import columns

HEADER_END = re.compile(r"EST_Header_End[ \t]*\r?\n", re.IGNORECASE)
MAX_HEADER_BYTES = 2**20
COLUMNS_PER_COIL = 7


def read(source: Source) -> Recording:
    head = read_bytes(source.path, count=MAX_HEADER_BYTES)
    binary_end = HEADER_END.search(head.decode("latin-1"))
    text = decode(head[: binary_end.end()] if binary_end else head)
    if not (end := HEADER_END.search(text)):
        raise source.refuse("it is truncated: its header has no EST_Header_End")
    entries = [line.split(None, 1) for line in text[: end.start()].split("\n")]
    header = {entry[0].lower(): entry[1].strip() for entry in entries if len(entry) == 2}
    try:
        frames, width = int(header["numframes"]), int(header["numchannels"])
    except (KeyError, ValueError):
        raise source.refuse("its header gives no NumFrames or NumChannels") from None
    check_size(source.path, frames, -(-width // COLUMNS_PER_COIL))
    # Each frame starts with its time. If the track has breaks, a flag follows that is 0 for a missing frame.
    leading = 2 if header.get("breakspresent", "").lower() not in ("", "false", "0") else 1
    if header.get("datatype", "ascii").lower() == "binary" and binary_end:
        byte_order = ">" if header.get("byteorder") == "10" else "<"
        values, notes = _read_binary(source, binary_end.end(), byte_order, frames, leading + width)
    else:
        values, notes = _read_ascii(source, frames, leading + width)
    data = values[:, leading:]
    if leading == 2:
        data = np.where(values[:, 1:2] == 0, np.nan, data)
    headings = [header.get(f"channel_{i}", "") for i in range(width)]
    if not columns.group_by_coil(source, headings):
        cure = "Use a track of coil positions, with channel names such as tt_x and tt_y"
        raise source.refuse("none of its channels is named like a coil's position", cure)
    coils, unit, column_notes = columns.to_coils(source, headings, lambda used: data[:, used])
    return source.recording("est", coils, times=values[:, 0].astype(float), unit=unit, notes=notes + column_notes)


def _read_binary(source: Source, offset: int, byte_order: str, frames: int, width: int) -> tuple[Array, list[Note]]:
    actual_frames = (source.path.stat().st_size - offset) // (4 * width)
    notes = source.check_frame_count(frames, actual_frames)
    values = np.fromfile(source.path, byte_order + "f4", actual_frames * width, offset=offset)
    return values.astype(np.float32).reshape(actual_frames, width), notes


def _read_ascii(source: Source, frames: int, width: int) -> tuple[Array, list[Note]]:
    header, body = HEADER_END.split(read_text(source.path) + "\n", 1)
    rows = table.parse_body(source.path, body, header.count("\n") + 2).complete_rows(width)
    notes = source.check_frame_count(frames, len(rows.rows))
    return rows.numbers(range(width)), notes
