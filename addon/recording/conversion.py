"""Describing a recording, drawing its coil layout, and converting it to CSV or BVH. None of this needs Blender."""

from pathlib import Path
from typing import Any

from ...core.errors import ArtirigError
from ...core.recording import Recording
from ...formats.ema import csv_table
from ...formats.mocap import bvh
from ...formats.outputs import replacing
from ...solvers.preprocess.cleaning import map_samples
from ...solvers.preprocess.filters import fill_gaps_linear
from ..settings import Settings
from . import description
from .reading import as_recording


def info(
    recording: Recording | Path | str, settings: Settings | None = None, *, picture: Path | str | None = None
) -> dict[str, Any]:
    """Returns the format, the rate, the channels with their roles, and warnings.

    `picture` names an SVG file to draw the coil layout in.
    """
    if picture and Path(picture).suffix.lower() != ".svg":
        raise ArtirigError(picture, "the layout is drawn as SVG", "End its name with .svg")
    recording = as_recording(recording, settings)
    if picture:
        from ...figures import coil_layout  # here, so that a plain `info` does not wait for it

        with replacing(Path(picture), recording.files) as scratch:
            coil_layout.write(scratch, recording)
    return description.describe_recording(recording)


def convert(recording: Recording | Path | str, output: Path | str, settings: Settings | None = None) -> Recording:
    """Writes the prepared coils, in head-frame mm, as .csv or .bvh, and returns what was written."""
    output = Path(output)
    suffix = output.suffix.lower()
    if suffix not in (".csv", ".bvh"):
        raise ArtirigError(output, "only CSV and BVH can be written", "End its name with .csv or .bvh")
    recording = as_recording(recording, settings)
    coils = [coil for coil in recording.coils if coil.is_shown]
    if not coils:
        raise ArtirigError(recording.source, "none of its channels holds a position", "Export it again")
    if suffix == ".bvh" and not all(coil.present.all() for coil in coils):
        recording = recording.noting("warning", "BVH cannot mark missing samples: gaps are written as straight lines.")
    recording = recording.with_coils(
        map_samples(coil, fill_gaps_linear) if suffix == ".bvh" else coil for coil in coils
    )
    with replacing(output, recording.files, maker="convert") as scratch:
        (bvh if suffix == ".bvh" else csv_table).write(scratch, recording)
    return recording
