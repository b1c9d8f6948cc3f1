"""Detects a recording's format from its content, and calls the reader. New formats are registered in `reader_for`."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..core.recording import Recording
from . import table
from .audio import sound_file
from .ema import carstens, csv_table, est, matlab, matrix, ndi
from .ema.tidy import headers, long_form, transposition, trials
from .emu import bundle, ssff
from .files import read_bytes
from .mocap import bvh, c3d_file, trc
from .source import Source
from .text import decode, is_text, read_text

SUPPORTED_FORMATS = (
    "Carstens .pos or text, NDI Wave .tsv, EST_Track, EMU's SSFF, .mat, .npy, microbeam .txy, C3D, TRC, BVH or CSV"
)
HEAD_BYTES = 8192
AUDIO, UNSUPPORTED_REMARK = "audio", ", which Artirig does not read"
FOREIGN_SIGNATURES = {
    b"RIFF": "a video or a picture",
    b"PK\x03\x04": "a zip archive or a spreadsheet workbook (save its sheet as CSV)",
    b"\xd0\xcf\x11\xe0": "an Office document (save its sheet as CSV)",
    b"\x1f\x8b": "a compressed file (unpack it first)",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"%PDF": "a PDF document",
    b"BLENDER": "a Blender file",
    b"glTF": "a 3-D model",
    b"Ogawa": "a 3-D model",
    b"Kaydara FBX": "a 3-D model",
}
# These patterns in a file's first bytes identify speech measurements in formats that are not read.
UNSUPPORTED_MEASUREMENTS = {
    rb"\A\x20[\x00-\xff]{8,200}OPTOTRAK": "an Optotrak data file",
    rb"\A\W*scorer\W.*\n(individuals\W.*\n)?\W*bodyparts\W": "a DeepLabCut table of points in video pixels",
    rb"\A.*Time of sample in (recording|annot)": "an export of ultrasound contours from Articulate Assistant Advanced",
}
MAX_LABEL_COLUMNS = 6
NUMBERED_AXIS = re.compile(r"([xyz])[\s_.]?\d+", re.IGNORECASE)


def read_recording(source: Source) -> Recording:
    """Reads a recording of any supported format. It stays in the file's units and axes, and its coils have no roles."""
    # Damaged files can hold any bit pattern. Values that are not finite are blanked or refused with a message.
    with np.errstate(all="ignore"):
        recording = _detect_and_read(source)
        if not recording.format.startswith("matrix"):
            step = max(1, recording.frames // 2000)
            if matrix.is_centred(np.hstack([coil.position[::step] for coil in recording.coils])):
                cause = "the data looks normalised (z-scored or mean-centred), so the coils' positions are lost"
                raise source.refuse(cause, "Use the raw positions, or save bare columns and give --column-order")
    if source.column_order and not recording.format.startswith("matrix"):
        return recording.noting("warning", "The file names its own columns, so --column-order was not used.")
    return recording


def describe_other_format(head: bytes) -> str | None:
    """Describes a file that begins with `head`, if it is of a known kind that Artirig reads no coils from."""
    if sound_file.is_audio(head):
        return AUDIO
    unsupported = (
        kind + UNSUPPORTED_REMARK for pattern, kind in UNSUPPORTED_MEASUREMENTS.items() if re.search(pattern, head)
    )
    return next(unsupported, None) or next(
        (kind for magic, kind in FOREIGN_SIGNATURES.items() if head.startswith(magic)), None
    )


def reader_for(head: bytes) -> Callable[[Source], Recording] | None:
    """Returns the reader for a file that begins with `head`, or None if no format's signature matches.

    Text tables have no signature. `_read_table` tells them apart by their headers.
    """
    start = decode(head[:400]).lstrip().upper()
    if head.startswith(carstens.MAGIC):
        return carstens.read_ag501
    if head.startswith((b"MATLAB", b"\x89HDF")):
        return matlab.read
    if head.startswith(ssff.MAGIC):
        return bundle.read
    if bundle.JSON_START.match(head):
        return bundle.read_json
    if head.startswith(b"\x93NUMPY"):
        return _read_npy
    if c3d_file.looks_like(head) and not is_text(head):
        return c3d_file.read
    if start.startswith("EST_FILE") or head.startswith(b"EST_File"):
        return est.read
    if start.startswith("HIERARCHY"):
        return lambda source: bvh.read(source, read_text(source.path))
    if trc.looks_like(start):
        return lambda source: trc.read(source, read_text(source.path))
    return carstens.read_ag500 if not is_text(head) and carstens.looks_like_ag500(head) else None


def _detect_and_read(source: Source) -> Recording:
    head = read_bytes(source.path, count=HEAD_BYTES)
    if kind := describe_other_format(head):
        raise source.refuse(f"it is {kind}", f"Use {SUPPORTED_FORMATS}")
    if read := reader_for(head):
        return read(source)
    if is_text(head):
        return _read_table(source)
    raise source.refuse("its content is in no format that Artirig knows", f"Use {SUPPORTED_FORMATS}")


def _read_table(source: Source) -> Recording:
    """Reads delimited text as an NDI Wave export, as a table with named columns, or else as a bare matrix."""
    parsed = table.parse(source.path, read_text(source.path))
    if header := ndi.find_header(parsed):
        return ndi.read(source, parsed, header)
    if long_form.is_long(headed := headers.with_shared_header(parsed)):
        chosen, notes = trials.select(source, headed)
        recording = long_form.read_long(source, chosen)
        return replace(recording, notes=(*notes, *recording.notes))
    if len(headers.axis_columns(headed)) > 1 and trials.varying_trials(headed) and not source.select:
        raise trials.stacked_error(source, headed, ", each a single coil or an outline, since no column names a coil")
    if not (headings := csv_table.find_headings(source, parsed)) and (
        turned := transposition.transposed(source, parsed)
    ):
        parsed, headings = turned, csv_table.find_headings(source, turned)
    if headings:
        return csv_table.read(source, parsed, headings)
    if not parsed.rows or parsed.width < 4 or _is_label_table(parsed):
        raise source.refuse("it is text, but no table of coil positions", f"Use {SUPPORTED_FORMATS}")
    is_header = len(parsed.header) >= parsed.width > 4 and sum(map(bool, parsed.header)) > parsed.width / 2
    if is_header and not any(cell[-1:].isdigit() for cell in parsed.header):
        cause = "its header names no coil's x, y and z columns"
        raise source.refuse(cause, f"Head the columns like {csv_table.EXAMPLE_HEADER}")
    axes = [match[1].lower() for cell in parsed.header if (match := NUMBERED_AXIS.fullmatch(cell))]
    if len(set(axes)) > 1 and not source.channels:
        if axes != axes[: len(set(axes))] * axes.count(axes[0]):
            cause = "its columns are numbered, but each coil's x, y and z are not side by side"
            raise source.refuse(cause, f"Head the columns like {csv_table.EXAMPLE_HEADER}")
        source = replace(source, channels=axes.count(axes[0]))
    return matrix.read(source, parsed.numbers(range(parsed.width)), "text")


def _is_label_table(parsed: table.Table) -> bool:
    """Returns whether the table is narrow and has text in most rows, as a file of labels does."""
    rows = [parsed.cells(row) for row in parsed.rows[: table.LINES_SEARCHED]]
    rows_with_text = sum(any(table.to_number(cell, parsed.decimal_comma) is None for cell in cells) for cells in rows)
    return parsed.width <= MAX_LABEL_COLUMNS and rows_with_text > len(rows) / 2


def _read_npy(source: Source) -> Recording:
    try:
        values = np.load(source.path, mmap_mode="r", allow_pickle=False)
    except Exception as error:  # numpy's header parser raises many types.
        cure = "Copy it again. Of a pickled dictionary, such as SPARC's, save the array `ema` alone"
        raise source.refuse("the numpy file is truncated, damaged or holds objects", cure) from error
    if values.dtype.kind not in "fiu":
        raise source.refuse("the numpy file holds no plain numbers", "Save one row a sample, as floats")
    return matrix.read(source, np.array(values, float), "npy")
