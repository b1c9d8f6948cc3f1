"""What a file holds, told from its content and never from its name."""

from pathlib import Path

from ..core.errors import ArtirigError
from . import detect, table
from .annotation import textgrid
from .files import read_bytes
from .source import Source
from .text import decode, is_text

TEXT_HEAD_BYTES = 2**16
ANY_RATE_HZ = 200
FEWEST_COLUMNS = 4  # two coils in two dimensions
LABELS, PROSE = "labels that belong to no recording", "a text with no table of samples"


def other_than_coils(path: Path) -> str | None:
    """What the file is, if its first bytes show that it is no recording of coils. Raises if it cannot be read."""
    head = read_bytes(path, count=detect.HEAD_BYTES)
    if kind := detect.other_kind(head):
        return kind
    if detect.reader_for(head):
        return None
    if not is_text(head):
        return "a file of a kind that Artirig does not read"
    head = read_bytes(path, count=TEXT_HEAD_BYTES)
    text = decode(head) if len(head) < TEXT_HEAD_BYTES else decode(head).rpartition("\n")[0]
    if textgrid.looks_like(text):
        return LABELS
    if text.lstrip().startswith("<"):  # HTML, SVG or XML, which can have rows of numbers inside
        return PROSE
    found = table.parse(path, text)
    if not found.rows:
        return PROSE
    if found.width >= FEWEST_COLUMNS:
        return None
    is_labelled = any(table.to_number(found.cells(row)[-1], found.decimal_comma) is None for row in found.rows)
    return LABELS if is_labelled else "an outline, or another table with too few columns for coils"


def is_recorded(path: Path) -> bool:
    """Whether it is a sound file, reads as a recording of coils, or is a measurement in a format that is not read."""
    try:
        if other := other_than_coils(path):
            return other == detect.AUDIO or other.endswith(detect.NOT_READ)
        detect.read_recording(Source(path, ANY_RATE_HZ, allow_truncated=True))
    except ArtirigError:
        return False
    return True
