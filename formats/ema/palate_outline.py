"""Reads a palate outline: two or three columns of points, as text, in a MATLAB variable or as an SSFF track."""

import re
from dataclasses import replace

import numpy as np

from ...core.recording import Array, Note
from .. import table
from ..emu import bundle, tracks
from ..files import read_bytes
from ..source import Source
from ..text import is_text, read_text
from . import matfile, matlab
from .tidy import headers, long_form, trials


def read(source: Source, stem: str) -> tuple[Array | None, list[Note]]:
    """Returns the (points, 3) outline, or None if the file is something else, such as a sweep. A 2-D one gets z = 0.

    Of a table of several speakers' outlines, that is taken whose name begins the recording's `stem`, or is selected.
    """
    path, head = source.path, read_bytes(source.path, count=4096)
    if head.startswith(b"MATLAB"):
        variables = matfile.load(path)
        return matlab.find_palate(variables | {f"pal {name}": value for name, value in variables.items()}), []
    if bundle.is_track(path):
        return tracks.palate_of(track) if (track := bundle.read_track(path)).has_palate else None, []
    if not is_text(head):
        return None, []
    parsed, notes = headers.with_shared_header(table.parse(path, read_text(path))), list[Note]()
    used = headers.axis_columns(parsed)
    if len(used) in (2, 3) and parsed.rows and not long_form.is_long(parsed):
        parsed, notes = trials.select(source, parsed) if trials.varying_trials(parsed) else (parsed, [])
        if varying := trials.varying_trials(parsed):
            names = {parsed.cells(row)[varying[0]] for row in parsed.rows}
            own = [name for name in names if name and re.match(rf"{re.escape(name)}(?![^\W_])", stem, re.IGNORECASE)]
            if len(own) != 1:
                raise trials.stacked_error(source, parsed)
            parsed, notes = trials.select(replace(source, select=f"{parsed.header[varying[0]]}={own[0]}"), parsed)
    elif parsed.rows and parsed.width in (2, 3):
        used = list(range(parsed.width))
    else:
        return None, []
    return np.pad(parsed.numbers(used), ((0, 0), (0, 3 - len(used)))), notes
