"""Reads EMU's Simple Signal File Format (SSFF): a header in text, a line of dashes, and then binary records."""

import re
from dataclasses import dataclass

import numpy as np

from ...core.errors import quoted
from ...core.recording import Array, Note
from ..files import RATE_LIMITS_HZ, check_size
from ..source import Source

MAGIC = b"SSFF -- "
HEADER_END = re.compile(rb"\n-{10,}\r?\n")
MAX_HEADER_BYTES, MAX_VALUES_PER_COLUMN = 2**16, 2**16
BYTE_ORDERS = {"IBM-PC": "<", "VAX": "<", "SPARC": ">"}
DATA_TYPES = {"CHAR": "i1", "BYTE": "u1", "SHORT": "i2", "LONG": "i4", "FLOAT": "f4", "DOUBLE": "f8"}


@dataclass(frozen=True, eq=False)
class Header:
    """`rate` is in Hz and `start` in seconds. `record` has a field for each column, and the records begin at `size`."""

    rate: float
    start: float
    record: np.dtype
    size: int

    @property
    def widths(self) -> dict[str, int]:
        """Each column's number of values."""
        return {name: self.record[name].shape[0] for name in self.record.names or ()}


def read_header(source: Source, data: bytes) -> Header:
    if not (end := HEADER_END.search(data[:MAX_HEADER_BYTES])):
        raise source.refuse("the SSFF track is truncated or damaged: its header has no end")
    lines = [line.split() for line in data[: end.start()].decode("latin-1").split("\n")[1:]]
    stated = {words[0]: words[-1] for words in lines if len(words) > 1}
    try:
        rate, start = float(stated["Record_Freq"]), float(stated.get("Start_Time", 0))
        columns = [(" ".join(words[1:-2]), words[-2], int(words[-1])) for words in lines if words[:1] == ["Column"]]
        if not (RATE_LIMITS_HZ[0] <= rate <= RATE_LIMITS_HZ[1] and np.isfinite(start)):
            raise ValueError
        if not columns or not all(name and 0 < width <= MAX_VALUES_PER_COLUMN for name, _, width in columns):
            raise ValueError
        order = BYTE_ORDERS[stated["Machine"]]
        record = np.dtype([(name, order + DATA_TYPES[kind], (width,)) for name, kind, width in columns])
    except KeyError as error:
        raise source.refuse(f"the SSFF track's header is damaged at {quoted(error.args[0])}") from error
    except (ValueError, IndexError) as error:
        raise source.refuse("the SSFF track's header has no valid rate, start or columns") from error
    return Header(rate, start, record, end.end())


def read_records(source: Source, data: bytes, header: Header) -> tuple[Array, list[Note]]:
    """Returns the records as a structured array, and a warning if the user allows a last one that is cut short."""
    count, left_over = divmod(len(data) - header.size, header.record.itemsize)
    check_size(source.path, count, len(header.widths))
    notes = source.report_truncation(f"{source.path.name} ends inside a record") if left_over else []
    return np.frombuffer(data, header.record, count, header.size), notes
