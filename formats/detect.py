"""Reading a recording of any format, told by its content."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..core.recording import Recording
from . import table
from .audio import sound_file
from .ema import carstens, columns, csv_table, est, matlab, matrix, ndi
from .files import read_bytes
from .mocap import bvh, c3d_file, trc
from .source import Source
from .text import decode, is_text, read_text

SUPPORTED = "Carstens .pos or text, NDI Wave .tsv, EST_Track, MVIEW or plain .mat, microbeam .txy, C3D, TRC, BVH or CSV"
HEAD_BYTES = 8192
AUDIO, NOT_READ = "audio", ", which Artirig does not read"
FOREIGN = {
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
# Measurements of speech in formats that are not read, by a pattern in the file's first bytes.
UNREAD = {
    rb"\ASSFF -- ": "an SSFF track of an EMU database",
    rb"\A\x20[\x00-\xff]{8,200}OPTOTRAK": "an Optotrak data file",
    rb"\A\W*scorer\W.*\n(individuals\W.*\n)?\W*bodyparts\W": "a DeepLabCut table of points in video pixels",
    rb"\A.*Time of sample in (recording|annot)": "an export of ultrasound contours from Articulate Assistant Advanced",
}
WIDEST_LABEL_TABLE = 6
NUMBERED_AXIS = re.compile(r"([xyz])[\s_.]?\d+", re.IGNORECASE)


def read_recording(source: Source) -> Recording:
    """The file as it is: in its own units and axes, without roles."""
    # Damaged files hold any bit pattern; what is not finite is blanked or refused by name.
    with np.errstate(all="ignore"):
        recording = _read(source)
        if not recording.format.startswith("matrix"):
            step = max(1, recording.frames // 2000)
            matrix.refuse_normalised(source, np.hstack([coil.position[::step] for coil in recording.coils]))
    return recording


def other_kind(head: bytes) -> str | None:
    """What a file that begins so is, if that is a known kind and none that Artirig reads coils from."""
    if sound_file.is_audio(head):
        return AUDIO
    unread = (kind + NOT_READ for pattern, kind in UNREAD.items() if re.search(pattern, head))
    return next(unread, None) or next((kind for magic, kind in FOREIGN.items() if head.startswith(magic)), None)


def reader_for(head: bytes) -> Callable[[Source], Recording] | None:
    """The reader of the format that a file begins like. A plain table begins like none."""
    start = decode(head[:400]).lstrip().upper()
    if head.startswith(carstens.MAGIC):
        return carstens.read_ag501
    if head.startswith((b"MATLAB", b"\x89HDF")):
        return matlab.read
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


def _read(source: Source) -> Recording:
    head = read_bytes(source.path, count=HEAD_BYTES)
    if kind := other_kind(head):
        raise source.refuse(f"it is {kind}", f"Use {SUPPORTED}")
    if read := reader_for(head):
        return read(source)
    if is_text(head):
        return _read_table(source)
    raise source.refuse("its content is in no format that Artirig knows", f"Use {SUPPORTED}")


def _read_table(source: Source) -> Recording:
    found = table.parse(source.path, read_text(source.path))
    if header := ndi.header_of(found):
        return ndi.read(source, found, header)
    if headings := csv_table.headings_of(source, found):
        return csv_table.read(source, found, headings)
    csv_table.refuse_long_form(source, found, found.header)
    if columns.group(source, list({found.cells(row)[0] for row in found.rows[: table.LINES_SEARCHED]})):
        raise source.refuse(
            "it has a named row for each channel", f"Transpose it, to columns like {csv_table.EXPECTED}"
        )
    if not found.rows or found.width < 4 or _has_labels(found):
        raise source.refuse("it is text, but no table of coil positions", f"Use {SUPPORTED}")
    is_header = len(found.header) >= found.width > 4 and sum(map(bool, found.header)) > found.width / 2
    if is_header and not any(cell[-1:].isdigit() for cell in found.header):
        cause = "its header names no coil's x, y and z columns"
        raise source.refuse(cause, f"Head the columns like {csv_table.EXPECTED}")
    axes = [match[1].lower() for cell in found.header if (match := NUMBERED_AXIS.fullmatch(cell))]
    if len(set(axes)) > 1 and not source.channels:
        if axes != axes[: len(set(axes))] * axes.count(axes[0]):
            cause = "its columns are numbered, but each coil's x, y and z are not side by side"
            raise source.refuse(cause, f"Head the columns like {csv_table.EXPECTED}")
        source = replace(source, channels=axes.count(axes[0]))
    return matrix.read(source, found.numbers(range(found.width)), "text")


def _has_labels(found: table.Table) -> bool:
    """Whether it is a narrow table with a word in most rows, as a file of labels is."""
    rows = [found.cells(row) for row in found.rows[: table.LINES_SEARCHED]]
    worded = sum(any(table.to_number(cell, found.decimal_comma) is None for cell in cells) for cells in rows)
    return found.width <= WIDEST_LABEL_TABLE and worded > len(rows) / 2


def _read_npy(source: Source) -> Recording:
    try:
        values = np.load(source.path, mmap_mode="r", allow_pickle=False)
    except Exception as error:  # numpy's header parser raises many types.
        raise source.refuse("the numpy file is truncated, damaged or holds objects") from error
    if values.dtype.kind not in "fiu":
        raise source.refuse("the numpy file holds no plain numbers", "Save one row a sample, as floats")
    return matrix.read(source, np.array(values, float), "npy")
