"""Reads MATLAB v5 to v7.3 files: an MVIEW struct, or a matrix of samples with its rate, times and names beside it."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.errors import ArtirigError, quoted
from ...core.recording import MM_PER_UNIT, Array, Coil, Note, Recording
from ..source import Source
from . import columns, derived_signals, matfile, matrix, matrix_layout, mview
from .matfile import is_numeric, scalar

FORMAT = "matrix-mat"
# These are matched against a variable's name in lower case and without underscores.
EMA_AFFIX = r"(?:ema|art|artic|data|pos|kin)?"
RATE_NAME = re.compile(
    rf"{EMA_AFFIX}(fs|sr|sf|hz|fps|fsamp|(s|samp|sample|sampling|frame)?(rate|freq|frequency)){EMA_AFFIX}(hz)?"
)
# These could as well be a filter's cut-off, a speaking rate or a list of words.
VAGUE_RATE_NAME, VAGUE_NAME_LIST_NAME = re.compile(r"hz|rate|freq|frequency"), re.compile(r".*(label|word|phon).*")
MIN_VAGUE_RATE_HZ = 25
FILTER_NAME = re.compile(r"filt|cutoff|pass")
LENGTH_TOLERANCE = 0.02  # the fraction by which the matrices of one recording's coils may differ in length
PERIOD_NAME = re.compile(r"dt|timestep|(sample|sampling)(period|interval)")
TIME_NAME = re.compile(rf"{EMA_AFFIX}(t|times?|timestamps?|t(ime)?(vec|vector|axis)){EMA_AFFIX}(s|sec|seconds|ms)?")
NAME_LIST_NAME = re.compile(
    r".*(name|label|sensor|chan|channel|coil|marker|articulator|descriptor|header|column|axis).*"
)
UNIT_NAME = re.compile(r"units?")
OTHER_DATA = re.compile(r"pal.*|.*(audio|wav|sound|speech|mfcc).*")


def read(source: Source) -> Recording:
    variables = matfile.load(source.path)
    elements = next(filter(None, map(mview.struct_elements, variables.values())), None)
    recording = mview.read(source, elements) if elements else _read_matrices(source, dict(_flatten_structs(variables)))
    return replace(recording, palate=find_palate(variables))


def find_palate(variables: dict[str, Any]) -> Array | None:
    """Returns the (points, 3) outline in the first variable named `pal...` that has two or three columns, or None."""
    for name, value in variables.items():
        if name.lower().startswith("pal") and is_numeric(value) and value.ndim == 2 and value.shape[1] in (2, 3):
            return np.pad(value.astype(float), ((0, 0), (0, 3 - value.shape[1])))
    return None


def _flatten_structs(variables: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """Yields the variables, with each single struct replaced by its fields under names such as `header.fs`."""
    for name, value in variables.items():
        if isinstance(value, list) and len(value) == 1 and isinstance(value[0], dict):
            yield from _flatten_structs({f"{name}.{field}": inner for field, inner in value[0].items()})
        else:
            yield name, value


def _variables_matching(variables: dict[str, Any], pattern: re.Pattern[str]) -> dict[str, Any]:
    return {name: value for name, value in variables.items() if pattern.fullmatch(_normalise_name(name))}


def _normalise_name(name: str) -> str:
    return derived_signals.name_key(_field_name(name))


def _field_name(name: str) -> str:
    return name.rpartition(".")[2]


def _read_matrices(source: Source, variables: dict[str, Any]) -> Recording:
    matrices = {name: np.squeeze(value) for name, value in variables.items() if is_numeric(value)}
    matrices |= _join_coordinate_vectors(source, matrices)
    matrices = {
        name: array for name, array in matrices.items() if array.ndim > 1 and not name.lower().startswith("pal")
    }
    matrices = {name: array for name, array in matrices.items() if not OTHER_DATA.fullmatch(name.lower())} or matrices
    matrices = _join_axis_matrices(matrices)
    if not matrices:
        cause = "it holds neither an MVIEW struct (NAME, SRATE, SIGNAL) nor a matrix of samples"
        raise source.refuse(cause, "Save the recording in one of those forms; a table or timetable needs table2array")
    derived = derived_signals.find_by_name(matrices)
    largest = max(matrices, key=lambda name: (name not in derived, matrices[name].size, "pos" in name.lower()))
    values = matrix.orient_samples(source, matrices[largest].astype(float))
    if corpus := matrix.read_known_corpus(source, values):
        return corpus
    tracks = _coil_tracks(source, matrices, values)
    if len(tracks) > 1:
        contents, used = _read_matrix_per_coil(tracks), set(tracks)
    else:
        contents, used = _read_single_matrix(source, values, variables), {largest}
    notes = list(contents.notes)
    if unread := [name for name in matrices if name not in used]:
        notes.append(
            Note("guess", f"The file has other matrices, which were not read: {', '.join(map(quoted, unread))}.")
        )
    # A variable of times is preferred to a column of times, and that to a rate.
    rate, times, clock_notes = _find_rate_and_times(source, variables, len(contents.coils[0].position))
    notes += clock_notes if contents.times is None else []
    contents = replace(
        contents, times=contents.times if times is None else times, unit=contents.unit or _find_length_unit(variables)
    )
    return matrix.to_recording(source, replace(contents, notes=notes), FORMAT, rate)


def _join_coordinate_vectors(source: Source, arrays: dict[str, Array]) -> dict[str, Array]:
    """Returns a matrix for each coil that is kept as vectors of one length, such as `TT.x` or `tt_x`."""
    names = [name for name, array in arrays.items() if array.ndim == 1 and len(array) > 1]
    joined = {}
    for coil, quantities in columns.group_by_coil(source, names).items():
        vectors = [arrays[names[quantities[axis].index]] for axis in "xyz" if axis in quantities]
        if len({len(vector) for vector in vectors}) == 1 and not OTHER_DATA.fullmatch(_field_name(coil).lower()):
            joined[coil] = np.column_stack(vectors)
    return joined


def _join_axis_matrices(matrices: dict[str, Array]) -> dict[str, Array]:
    """Joins matrices called x, y and z, which have a column for each coil, into one with x, y, z side by side."""
    axes = sorted(
        (name for name in matrices if columns.AXIS.fullmatch(_field_name(name))), key=lambda name: name.lower()[-1]
    )
    if len(axes) not in (2, 3) or len({matrices[name].shape for name in axes}) > 1 or matrices[axes[0]].ndim > 2:
        return matrices
    tables = [matrix_layout.move_time_axis_first(matrices[name].astype(float)) for name in axes]
    joined = np.stack(tables + [0 * tables[0]] * (3 - len(axes)), -1).reshape(len(tables[0]), -1)
    return {name: array for name, array in matrices.items() if name not in axes} | {", ".join(axes): joined}


def _coil_tracks(source: Source, matrices: dict[str, Array], largest: Array) -> dict[str, Array]:
    """Returns the (frames, values) matrices that could each be one coil's, and are about as long as the `largest`.

    There are none if the largest could not itself be one coil's.
    """
    if largest.ndim != 2 or largest.shape[1] not in matrix_layout.LAYOUTS:
        return {}
    tracks = {
        name: matrix.orient_samples(source, array.astype(float))
        for name, array in matrices.items()
        if array.ndim == 2 and any(abs(size / len(largest) - 1) <= LENGTH_TOLERANCE for size in array.shape)
    }
    is_planar = largest.shape[1] == 2
    return {
        name: track
        for name, track in tracks.items()
        if track.shape[1] in matrix_layout.LAYOUTS and (track.shape[1] == 2) == is_planar
    }


def _read_matrix_per_coil(tracks: dict[str, Array]) -> matrix.MatrixContents:
    """Makes a coil of each matrix, named after its variable. A shorter matrix is taken to lack its last samples."""
    for part in (-1, -2):  # The name is the field's, or in `TT.pos` that of its struct.
        short = {name.split(".")[max(part, -1 - name.count("."))]: track for name, track in tracks.items()}
        if len(short) == len(tracks):
            tracks = short
            break
    frames = max(map(len, tracks.values()))
    padded = (np.pad(track, ((0, frames - len(track)), (0, 0)), constant_values=np.nan) for track in tracks.values())
    return _name_coils([matrix.to_coils(track[:, None])[0] for track in padded], list(tracks))


def _name_coils(coils: list[Coil], names: list[str]) -> matrix.MatrixContents:
    """Gives the coils their names, and leaves out those that turn out to be derived signals."""
    coils = [replace(coil, name=name or coil.name) for coil, name in zip(coils, names, strict=True)]
    derived = derived_signals.find_by_name(names) | derived_signals.find_by_content(coils)
    kept = [coil for coil in coils if coil.name not in derived]
    kept = [replace(coil, channel=channel) for channel, coil in enumerate(kept, 1)]
    return matrix.MatrixContents(kept, derived_signals.left_out_notes([name for name in names if name in derived]))


def _read_single_matrix(source: Source, values: Array, variables: dict[str, Any]) -> matrix.MatrixContents:
    """Reads all coils from one array, and names them from a list of texts among the `variables` if one fits."""
    named = _variables_matching(variables, NAME_LIST_NAME)
    vague = [
        candidate
        for value in _variables_matching(named, VAGUE_NAME_LIST_NAME).values()
        for candidate in _text_lists(value)
    ]
    name_lists = [
        candidate for value in named.values() for candidate in _text_lists(value) if candidate not in vague
    ] + vague
    coordinates = next(
        (candidate for candidate in name_lists if _are_coordinates(candidate) and len(candidate) in values.shape[1:]),
        None,
    )
    if values.ndim == 3 and coordinates:
        # Hoole's order is samples, coordinates, sensors.
        values = values.transpose(0, 2, 1) if values.shape[1] == len(coordinates) else values
        names = next(
            (
                candidate
                for candidate in name_lists
                if candidate != coordinates and _are_sensor_names(candidate, values)
            ),
            None,
        )
        names = names or [f"Ch{channel + 1}" for channel in range(values.shape[1])]
        headings = [f"{name}_{coordinate}" for name in names for coordinate in coordinates]
        return matrix.read_named_columns(source, values.reshape(len(values), -1), headings)
    for texts in (candidate for value in variables.values() for candidate in _text_lists(value)):
        if values.ndim == 2 and len(texts) == values.shape[1] and columns.group_by_coil(source, texts):
            return matrix.read_named_columns(source, values, texts)
    for names in name_lists:
        fits = _are_sensor_names(names, values) and source.channels in (None, len(names))
        if fits and (names not in vague or _guess_coil_count(source, values) in (None, len(names))):
            contents = matrix.read_unnamed_columns(replace(source, channels=len(names)), values)
            with_names = _name_coils(contents.coils, names)
            return replace(with_names, times=contents.times, notes=contents.notes + with_names.notes)
    contents = matrix.read_unnamed_columns(source, values)
    if name_lists:
        text = (
            "The file has a list of names, but it does not fit the columns and was not used. --coils gives the roles."
        )
        contents = replace(contents, notes=[*contents.notes, Note("warning", text)])
    return contents


def _guess_coil_count(source: Source, values: Array) -> int | None:
    """Returns how many coils the numbers alone suggest, or None if they are ambiguous."""
    try:
        return len(matrix.read_unnamed_columns(source, values).coils)
    except ArtirigError:
        return None


def _text_lists(value: Any) -> Iterator[list[str]]:
    """Yields the lists of texts in a character matrix, a cell array of texts, or a cell array of those."""
    if isinstance(value, list) and len(value) > 1 and all(isinstance(item, str) for item in value):
        yield [item.strip() for item in value]
    elif isinstance(value, list):
        for item in value:
            yield from _text_lists(item)


def _are_coordinates(texts: list[str]) -> bool:
    return sum(bool(columns.AXIS.fullmatch(text)) for text in texts) > 1


def _are_sensor_names(texts: list[str], values: Array) -> bool:
    """Returns whether there is one text for each channel. Hoole's files also list their dimensions, with Time first."""
    if _are_coordinates(texts) or len(set(texts)) < len(texts) or columns.is_time_heading(texts[0]):
        return False
    if values.ndim == 3:
        return len(texts) in values.shape[1:]
    return matrix.split_off_time_columns(values)[0].shape[1] / len(texts) in matrix_layout.LAYOUTS


def _find_rate_and_times(
    source: Source, variables: dict[str, Any], frames: int
) -> tuple[float | None, Array | None, list[Note]]:
    """Returns the rate in Hz and the times in seconds, where the file has them and the user gave no rate, and notes."""
    if source.rate:
        return None, None, []
    rates = _positive_scalars(variables, RATE_NAME) | {
        name: 1 / step for name, step in _positive_scalars(variables, PERIOD_NAME).items()
    }
    rates = {name: rate for name, rate in rates.items() if rate < mview.AUDIO_RATES_HZ[0]}
    rates = {name: rate for name, rate in rates.items() if not FILTER_NAME.search(name.lower())}
    vague = _variables_matching(rates, VAGUE_RATE_NAME)
    rates = {name: rate for name, rate in rates.items() if name not in vague or rate >= MIN_VAGUE_RATE_HZ}
    rate, times = next(iter(rates.values()), None), None
    guesses = [
        f"The variable {quoted(name)} was taken for the rate. --rate changes it." for name in rates if name in vague
    ]
    for name, value in _variables_matching(variables, TIME_NAME).items():
        if is_numeric(value) and value.size == max(value.shape) == frames:
            seconds = value.ravel().astype(float) / (1000 if _normalise_name(name).endswith("ms") else 1)
            step = float(np.median(np.diff(seconds)))
            if 0 < step < matrix.MAX_TIME_STEP_S:
                times, rates[name] = seconds, 1 / step
            elif rate is None:
                cause = f"its variable {quoted(name)} advances by {step:g} a sample, which cannot be seconds"
                raise source.refuse(cause, "Save the times in seconds, or give the rate with --rate")
    # Rounded times give their rate only roughly.
    if rates and max(rates.values()) > (1.02 if times is None else 1.3) * min(rates.values()):
        cause = "its variables disagree on the rate: " + ", ".join(f"{n} gives {hz:g} Hz" for n, hz in rates.items())
        raise source.refuse(cause, "Give the coils' rate with --rate")
    return rate, times, [Note("guess", text) for text in guesses if times is None]


def _positive_scalars(variables: dict[str, Any], pattern: re.Pattern[str]) -> dict[str, float]:
    """Returns the positive numbers whose names match `pattern`, except those that are about the audio.

    A number may stand alone, or be repeated for every channel.
    """
    return {
        name: scalar(value)
        for name, value in _variables_matching(variables, pattern).items()
        if scalar(value) > 0 and not np.ptp(value) and not OTHER_DATA.fullmatch(name.lower())
    }


def _find_length_unit(variables: dict[str, Any]) -> str | None:
    """Returns the length unit, if the file names exactly one."""
    texts = [
        text
        for value in _variables_matching(variables, UNIT_NAME).values()
        for text in next(_text_lists(value), [value])
    ]
    units = {text.strip().lower() for text in texts if isinstance(text, str)} & MM_PER_UNIT.keys()
    return units.pop() if len(units) == 1 else None
