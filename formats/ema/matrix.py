"""Bare matrices of samples: headerless text, plain .mat and .npy."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.recording import Array, Coil, Note, Recording
from ..files import check_size
from ..source import LARGEST_COORDINATE, Source
from . import carstens, columns, matrix_layout
from .derived_signals import is_unit_length

MOCHA_COILS = ("ui", "li", "ul", "ll", "tt", "tb", "td", "v", "spare", "bn")
XRMB_PELLETS = ("UL", "LL", "T1", "T2", "T3", "T4", "MNI", "MNM")
XRMB_LOST = 1_000_000
NDI_LOST = -3.697314e28
NEAREST_CAMERA_MM = 1000
LONGEST_STEP_SECONDS = 0.5
LEAST_CLOCK_FRAMES = 30  # a coil too can move steadily for a few samples


@dataclass(frozen=True, eq=False)
class Contents:
    """What a matrix holds. `times` are in seconds, and `values_a_channel` is 0 where the columns had names."""

    coils: list[Coil]
    notes: list[Note]
    times: Array | None = None
    unit: str | None = None
    values_a_channel: int = 0


def read(source: Source, values: Array, container: str) -> Recording:
    """`container` ("text" or "npy") only names the format."""
    values = samples_of(source, values)
    if corpus := of_corpus(source, values):
        return corpus
    found = by_numbers(source, values)
    is_export = found.values_a_channel == carstens.VALUES and container == "text"
    return recording(source, found, "carstens-text" if is_export else f"matrix-{container}")


def samples_of(source: Source, values: Array) -> Array:
    """With time along the first axis, and NaN for the huge numbers by which machines mark a lost sample."""
    values = np.squeeze(values) if values.ndim > 2 else values
    if values.ndim not in (2, 3) or min(values.shape) < 2:
        raise source.refuse("it holds no table of samples", "Export one row a sample and x, y, z columns a coil")
    if not source.channels and _is_optotrak(values):
        cause = "it looks like an export of Optotrak markers, not of coils"
        raise source.refuse(cause, "To read it all the same, give the number of markers with --channels")
    values = matrix_layout.time_first(np.where(np.abs(values) < LARGEST_COORDINATE**2, values, np.nan))
    check_size(source.path, len(values), -(-values[0].size // carstens.VALUES))
    return values


def _is_optotrak(values: Array) -> bool:
    """NDI's mark for a lost sample, among positions too far away for the field of its articulograph."""
    is_lost = np.isclose(values, NDI_LOST, rtol=1e-3)
    return bool(is_lost.any() and (np.abs(values[~is_lost]) > NEAREST_CAMERA_MM).mean() > 0.25)


def of_corpus(source: Source, values: Array) -> Recording | None:
    """The recording, if its columns are those of the X-ray microbeam database or of MOCHA."""
    if values.ndim == 2 and _is_clock(values[:, 0]):
        if values.shape[1] == 17 and values[1, 0] - values[0, 0] > 1000:
            return _microbeam(source, values)
        if values.shape[1] == 22 and np.isin(values[:, 1], (0, 1)).all():
            return _mocha(source, values)
    return None


def by_numbers(source: Source, values: Array) -> Contents:
    """From (frames, columns), or a cube of frames, channels and values, without any names."""
    values, clocks = without_clock(values) if values.ndim == 2 else (values, [])
    refuse_normalised(source, values.reshape(len(values), -1))
    found = matrix_layout.of_matrix(source, values) if values.ndim == 2 else matrix_layout.of_cube(source, values)
    _, channels, size = found.shape
    notes = []
    if not source.channels and not (size == carstens.VALUES and matrix_layout.has_orientation(found)):
        text = f"The columns have no names: read as {channels} channels of {matrix_layout.LAYOUTS[size]}."
        notes.append(Note("guess", text + " --channels changes it."))
    times = next((clock for clock in clocks if np.nanmedian(np.diff(clock)) < LONGEST_STEP_SECONDS), None)
    if clocks and times is None:
        notes.append(Note("step", "A column counts, but not in seconds: it was left out."))
    return Contents(coils_of(found), notes, times, values_a_channel=size)


def by_headings(source: Source, values: Array, headings: list[str]) -> Contents:
    """From (frames, columns) and a heading for each column."""
    coils, unit, notes = columns.to_coils(source, headings, lambda used: values[:, used])
    clock = next((index for index, heading in enumerate(headings) if columns.is_time(heading)), None)
    times = None if clock is None or source.rate else columns.to_seconds(source, headings[clock], values[:, clock])
    return Contents(coils, notes, times, unit)


def coils_of(found: Array) -> list[Coil]:
    """From (frames, channels, values). Two values are midsagittal, and a quaternion is left out."""
    if found.shape[2] == 2:
        found = np.concatenate([found, np.zeros_like(found[..., :1])], -1)
    elif found.shape[2] > 6 and is_unit_length(found[:, 0, 3:7]) and not is_unit_length(found[:, 0, 3:6]):
        found = found[..., :3]
    return carstens.to_coils(found)


def recording(source: Source, found: Contents, format: str, rate: float | None = None) -> Recording:
    usual = carstens.usual_rate(len(found.coils))
    return source.recording(
        format, found.coils, times=found.times, rate=rate, usual_rate=usual, unit=found.unit, notes=found.notes
    )


def without_clock(values: Array) -> tuple[Array, list[Array]]:
    """The columns of coils, and those before or after them that count frames or time."""
    width = values.shape[1]
    first = next((index for index in range(width) if not _is_clock(values[:, index])), width)
    # Where every column counts, or the rows are few, take a clock only if the rest then makes sense.
    if first > 2 or len(values) < LEAST_CLOCK_FRAMES:
        is_timed = first and width % carstens.VALUES and any((width - 1) % size == 0 for size in matrix_layout.LAYOUTS)
        return (values[:, 1:], [values[:, 0]]) if is_timed else (values, [])
    end = width - _is_clock(values[:, -1])
    return values[:, first:end], [*values.T[:first], *values.T[end:]]


def refuse_normalised(source: Source, values: Array) -> None:
    """Coils lie further apart than they move; columns that all centre on zero have lost that."""
    sample = values[:: max(1, len(values) // 2000)]
    sample = sample[:, np.isfinite(sample).sum(0) >= 10]
    spread = np.nanstd(sample, 0) if sample.size else np.zeros(0)
    moving = spread > 0
    if moving.sum() >= 4 and np.abs(np.nanmean(sample[:, moving], 0)).mean() < 0.75 * np.median(spread[moving]):
        cause = "the data looks normalised (z-scored or mean-centred), so the coils' positions are lost"
        raise source.refuse(cause, "Use the raw positions, or multiply by each channel's spread and add its mean")


def _is_clock(column: Array) -> bool:
    """Whether it rises evenly. A few empty cells do not make a clock a coordinate."""
    steps = np.diff(column)
    steps = steps[np.isfinite(steps)]
    return len(steps) > 0.8 * (len(column) - 1) and bool(
        (steps > 0).all() and np.percentile(steps, 90) < 1.5 * np.percentile(steps, 10)
    )


def _planar(names: tuple[str, ...], x: Array, y: Array) -> list[Coil]:
    points = np.stack([x, y, np.zeros_like(x)], -1)
    return [Coil(i + 1, name, points[:, i]) for i, name in enumerate(names)]


def _mocha(source: Source, values: Array) -> Recording:
    """Time, a presence flag, then two banks of five coils: all their x, then all their y."""
    banks = np.where(values[:, 1:2] == 1, values[:, 2:], np.nan).reshape(-1, 2, 2, 5)
    coils = _planar(MOCHA_COILS, banks[:, :, 0].reshape(-1, 10), banks[:, :, 1].reshape(-1, 10))
    recording = source.recording("mocha-table", [c for c in coils if c.name != "spare"], times=values[:, 0])
    recording = recording.with_coils(replace(coil, channel=i) for i, coil in enumerate(recording.coils, 1))
    return recording.noting("guess", "The columns have no names: read in the order of MOCHA. --coils changes it.")


def _microbeam(source: Source, values: Array) -> Recording:
    pellets = np.where(values[:, 1:] == XRMB_LOST, np.nan, values[:, 1:])
    coils = _planar(XRMB_PELLETS, pellets[:, 0::2], pellets[:, 1::2])
    return source.recording("xrmb", coils, times=values[:, 0] / 1e6, unit="um")
