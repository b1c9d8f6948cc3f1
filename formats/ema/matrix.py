"""Reads bare matrices of samples, from text without a header, plain .mat files and .npy files."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.recording import Array, Coil, Note, Recording
from ..files import check_size
from ..source import MAX_COORDINATE, Source
from . import carstens, columns, matrix_layout, predicted
from .derived_signals import is_unit_length

MOCHA_COILS = ("ui", "li", "ul", "ll", "tt", "tb", "td", "v", "spare", "bn")
XRMB_PELLETS = ("UL", "LL", "T1", "T2", "T3", "T4", "MNI", "MNM")
XRMB_MISSING_VALUE = 1_000_000
NDI_MISSING_VALUE = -3.697314e28
MIN_CAMERA_DISTANCE_MM = 1000
MAX_TIME_STEP_S = 0.5
MIN_TIME_COLUMN_FRAMES = 30  # A coil too can move steadily for a few samples.


@dataclass(frozen=True, eq=False)
class MatrixContents:
    """The coils in a matrix. `times` are in seconds, and `values_per_channel` is 0 if the columns had names."""

    coils: list[Coil]
    notes: list[Note]
    times: Array | None = None
    unit: str | None = None
    values_per_channel: int = 0


def read(source: Source, values: Array, container: str) -> Recording:
    """Reads a matrix whose columns have no names. `container` ("text" or "npy") only names the format."""
    values = orient_samples(source, values)
    if corpus := read_known_corpus(source, values):
        return corpus
    contents = read_unnamed_columns(source, values)
    is_export = contents.values_per_channel == carstens.VALUES_PER_CHANNEL and container == "text"
    return to_recording(source, contents, "carstens-text" if is_export else f"matrix-{container}")


def orient_samples(source: Source, values: Array) -> Array:
    """Returns the array with time along its first axis, and NaN for the huge numbers that mark a lost sample."""
    values = np.squeeze(values) if values.ndim > 2 else values
    if values.ndim not in (2, 3) or min(values.shape) < 2:
        raise source.refuse("it holds no table of samples", "Export one row a sample and x, y, z columns a coil")
    if not source.channels and _is_optotrak(values):
        cause = "it looks like an export of Optotrak markers, not of coils"
        raise source.refuse(cause, "To read it all the same, give the number of markers with --channels")
    values = matrix_layout.move_time_axis_first(np.where(np.abs(values) < MAX_COORDINATE**2, values, np.nan))
    check_size(source.path, len(values), -(-values[0].size // carstens.VALUES_PER_CHANNEL))
    return values


def _is_optotrak(values: Array) -> bool:
    """Detects NDI's mark for a lost sample among positions too far away for the field of its articulograph."""
    is_lost = np.isclose(values, NDI_MISSING_VALUE, rtol=1e-3)
    return bool(is_lost.any() and (np.abs(values[~is_lost]) > MIN_CAMERA_DISTANCE_MM).mean() > 0.25)


def read_known_corpus(source: Source, values: Array) -> Recording | None:
    """Returns the recording if its columns are those of the X-ray microbeam database or of MOCHA, or else None."""
    if values.ndim == 2 and _is_time_column(values[:, 0]):
        if values.shape[1] == 17 and values[1, 0] - values[0, 0] > 1000:
            return _read_microbeam(source, values)
        if values.shape[1] == 22 and np.isin(values[:, 1], (0, 1)).all():
            return _read_mocha(source, values)
    return None


def read_unnamed_columns(source: Source, values: Array) -> MatrixContents:
    """Finds the coils in a (frames, columns) or (frames, channels, values) array from its numbers alone."""
    values, time_columns = split_off_time_columns(values) if values.ndim == 2 else (values, [])
    times = next((column for column in time_columns if np.nanmedian(np.diff(column)) < MAX_TIME_STEP_S), None)
    flat = values.reshape(len(values), -1)
    if source.column_order:
        coils, unit, notes = predicted.read(source, flat)
        return MatrixContents(coils, notes, times, unit)
    if is_centred(flat) or predicted.looks_like(flat):
        raise predicted.refusal(source, flat)
    blocks = (
        matrix_layout.split_into_channels(source, values)
        if values.ndim == 2
        else matrix_layout.order_channel_axes(source, values)
    )
    _, channels, size = blocks.shape
    notes = []
    if not source.channels and not (size == carstens.VALUES_PER_CHANNEL and matrix_layout.has_orientation(blocks)):
        text = f"The columns have no names: read as {channels} channels of {matrix_layout.LAYOUTS[size]}."
        notes.append(Note("guess", text + " --channels changes it."))
    if time_columns and times is None:
        notes.append(Note("step", "A column counts, but not in seconds: it was left out."))
    return MatrixContents(to_coils(blocks), notes, times, values_per_channel=size)


def read_named_columns(source: Source, values: Array, headings: list[str]) -> MatrixContents:
    """Finds the coils in a (frames, columns) array that has a heading for each column."""
    coils, unit, notes = columns.to_coils(source, headings, lambda used: values[:, used])
    time_column = columns.time_column(headings)
    times = (
        None
        if time_column is None or source.rate
        else columns.to_seconds(source, headings[time_column], values[:, time_column])
    )
    return MatrixContents(coils, notes, times, unit)


def to_coils(blocks: Array) -> list[Coil]:
    """Returns the coils of a (frames, channels, values) array. Two values are midsagittal. A quaternion is dropped."""
    if blocks.shape[2] == 2:
        blocks = np.concatenate([blocks, np.zeros_like(blocks[..., :1])], -1)
    elif blocks.shape[2] > 6 and is_unit_length(blocks[:, 0, 3:7]) and not is_unit_length(blocks[:, 0, 3:6]):
        blocks = blocks[..., :3]
    return carstens.to_coils(blocks)


def to_recording(source: Source, contents: MatrixContents, format: str, rate: float | None = None) -> Recording:
    default_rate = carstens.default_rate(len(contents.coils))
    if source.column_order and not (source.rate or rate) and contents.times is None:
        rate, note = predicted.rate_of(source, len(contents.coils[0].position))
        contents = replace(contents, notes=[*contents.notes, note])
    return source.recording(
        format,
        contents.coils,
        times=contents.times,
        rate=rate,
        default_rate=default_rate,
        unit=contents.unit,
        notes=contents.notes,
    )


def split_off_time_columns(values: Array) -> tuple[Array, list[Array]]:
    """Returns the coils' columns, and a list of the columns before or after them that count frames or time."""
    width = values.shape[1]
    first = next((index for index in range(width) if not _is_time_column(values[:, index])), width)
    # If many columns rise evenly, or the rows are few, the first is time only if the rest then fit a layout.
    if first > 2 or len(values) < MIN_TIME_COLUMN_FRAMES:
        is_timed = (
            first
            and width % carstens.VALUES_PER_CHANNEL
            and any((width - 1) % size == 0 for size in matrix_layout.LAYOUTS)
        )
        return (values[:, 1:], [values[:, 0]]) if is_timed else (values, [])
    end = width - _is_time_column(values[:, -1])
    return values[:, first:end], [*values.T[:first], *values.T[end:]]


def is_centred(values: Array) -> bool:
    """Detects z-scored or mean-centred (frames, columns) data. Real coils lie further apart than they move."""
    sample = values[:: max(1, len(values) // 2000)]
    sample = sample[:, np.isfinite(sample).sum(0) >= 10]
    spread = np.nanstd(sample, 0) if sample.size else np.zeros(0)
    moving = spread > 0
    return bool(
        moving.sum() >= 4 and np.abs(np.nanmean(sample[:, moving], 0)).mean() < 0.75 * np.median(spread[moving])
    )


def _is_time_column(column: Array) -> bool:
    """Returns whether the column rises evenly, as times and frame numbers do. A few empty cells are allowed."""
    steps = np.diff(column)
    steps = steps[np.isfinite(steps)]
    return len(steps) > 0.8 * (len(column) - 1) and bool(
        (steps > 0).all() and np.percentile(steps, 90) < 1.5 * np.percentile(steps, 10)
    )


def _midsagittal_coils(names: tuple[str, ...], x: Array, y: Array) -> list[Coil]:
    points = np.stack([x, y, np.zeros_like(x)], -1)
    return [Coil(i + 1, name, points[:, i]) for i, name in enumerate(names)]


def _read_mocha(source: Source, values: Array) -> Recording:
    """Reads MOCHA's columns: time, a presence flag, and two banks of five coils, each with all x and then all y."""
    banks = np.where(values[:, 1:2] == 1, values[:, 2:], np.nan).reshape(-1, 2, 2, 5)
    coils = _midsagittal_coils(MOCHA_COILS, banks[:, :, 0].reshape(-1, 10), banks[:, :, 1].reshape(-1, 10))
    recording = source.recording("mocha-table", [c for c in coils if c.name != "spare"], times=values[:, 0])
    recording = recording.with_coils(replace(coil, channel=i) for i, coil in enumerate(recording.coils, 1))
    return recording.noting("guess", "The columns have no names: read in the order of MOCHA. --coils changes it.")


def _read_microbeam(source: Source, values: Array) -> Recording:
    """Reads the X-ray microbeam columns: time in microseconds, and x and y of eight pellets in micrometres."""
    pellets = np.where(values[:, 1:] == XRMB_MISSING_VALUE, np.nan, values[:, 1:])
    coils = _midsagittal_coils(XRMB_PELLETS, pellets[:, 0::2], pellets[:, 1::2])
    return source.recording("xrmb", coils, times=values[:, 0] / 1e6, unit="um")
