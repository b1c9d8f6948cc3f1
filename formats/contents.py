"""Classifies a file by its content, never by its name."""

from pathlib import Path

from ..core.errors import ArtirigError
from . import detect, table
from .annotation import textgrid
from .emu import annotations, bundle, ssff
from .files import read_bytes
from .source import Source
from .text import decode, is_text

TEXT_HEAD_BYTES = 2**16
# This rate is passed to a reader when only the file's other contents matter.
PLACEHOLDER_RATE_HZ = 200
MIN_COIL_COLUMNS = 4  # two coils in two dimensions
LABELS, PROSE = "labels that belong to no recording", "a text with no table of samples"


def describe_non_recording(path: Path) -> str | None:
    """Returns what the file is, if its first bytes show that it is no recording of coils, and otherwise None.

    It raises `ArtirigError` if the file cannot be read.
    """
    head = read_bytes(path, count=detect.HEAD_BYTES)
    if kind := detect.describe_other_format(head):
        return kind
    if head.startswith(ssff.MAGIC) and (leading := bundle.leading_track(path)) != path.absolute():
        return f"a track of the same EMU bundle as {leading.name}" if leading else "an SSFF track without coils"
    if detect.reader_for(head):
        return None
    if not is_text(head):
        return "a file of a kind that Artirig does not read"
    head = read_bytes(path, count=TEXT_HEAD_BYTES)
    text = decode(head) if len(head) < TEXT_HEAD_BYTES else decode(head).rpartition("\n")[0]
    if textgrid.looks_like(text) or annotations.looks_like_json(text) or annotations.looks_like_partitur(text):
        return LABELS
    if text.lstrip().startswith("<"):  # HTML, SVG or XML, which can have rows of numbers inside
        return PROSE
    parsed = table.parse(path, text)
    if not parsed.rows:
        return PROSE
    if parsed.width >= MIN_COIL_COLUMNS:
        return None
    is_labelled = any(table.to_number(parsed.cells(row)[-1], parsed.decimal_comma) is None for row in parsed.rows)
    return LABELS if is_labelled else "an outline, or another table with too few columns for coils"


def is_recorded_data(path: Path) -> bool:
    """Returns whether the file is audio, a recording of coils, or a measurement in an unsupported format."""
    try:
        if bundle.is_track(path):
            return True
        if other := describe_non_recording(path):
            return other == detect.AUDIO or other.endswith(detect.UNSUPPORTED_REMARK)
        detect.read_recording(Source(path, PLACEHOLDER_RATE_HZ, allow_truncated=True))
    except ArtirigError:
        return False
    return True
