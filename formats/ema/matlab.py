"""MATLAB v5 to v7 files: an MVIEW struct, or samples in a matrix with their rate, times and names beside it."""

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
EMA = r"(?:ema|art|artic|data|pos|kin)?"
RATE_NAME = re.compile(rf"{EMA}(fs|sr|sf|hz|fps|fsamp|(s|samp|sample|sampling|frame)?(rate|freq|frequency)){EMA}(hz)?")
# These could as well be a filter's cut-off, a speaking rate or a list of words.
VAGUE_RATE_NAME, VAGUE_NAMES_NAME = re.compile(r"hz|rate|freq|frequency"), re.compile(r".*(label|word|phon).*")
SLOWEST_VAGUE_RATE_HZ = 25
OF_FILTER = re.compile(r"filt|cutoff|pass")
LENGTH_TOLERANCE = 0.02  # between the matrices of one recording's coils
PERIOD_NAME = re.compile(r"dt|timestep|(sample|sampling)(period|interval)")
TIME_NAME = re.compile(rf"{EMA}(t|times?|timestamps?|t(ime)?(vec|vector|axis)){EMA}(s|sec|seconds|ms)?")
NAMES_NAME = re.compile(r".*(name|label|sensor|chan|channel|coil|marker|articulator|descriptor|header|column|axis).*")
UNIT_NAME = re.compile(r"units?")
OTHER_DATA = re.compile(r"pal.*|.*(audio|wav|sound|speech|mfcc).*")


def read(source: Source) -> Recording:
    variables = matfile.load(source.path)
    elements = next(filter(None, map(mview.elements_of, variables.values())), None)
    recording = mview.read(source, elements) if elements else _from_matrices(source, dict(_unpacked(variables)))
    return replace(recording, palate=palate_in(variables))


def palate_in(variables: dict[str, Any]) -> Array | None:
    for name, value in variables.items():
        if name.lower().startswith("pal") and is_numeric(value) and value.ndim == 2 and value.shape[1] in (2, 3):
            return np.pad(value.astype(float), ((0, 0), (0, 3 - value.shape[1])))
    return None


def _unpacked(variables: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """The variables, with a single struct replaced by its fields, as in `header.fs`."""
    for name, value in variables.items():
        if isinstance(value, list) and len(value) == 1 and isinstance(value[0], dict):
            yield from _unpacked({f"{name}.{field}": inner for field, inner in value[0].items()})
        else:
            yield name, value


def _named(variables: dict[str, Any], pattern: re.Pattern[str]) -> dict[str, Any]:
    return {name: value for name, value in variables.items() if pattern.fullmatch(_plain(name))}


def _plain(name: str) -> str:
    return derived_signals.key(_field(name))


def _field(name: str) -> str:
    return name.rpartition(".")[2]


def _from_matrices(source: Source, variables: dict[str, Any]) -> Recording:
    matrices = {name: np.squeeze(value) for name, value in variables.items() if is_numeric(value)}
    matrices = {name: each for name, each in matrices.items() if each.ndim > 1 and not name.lower().startswith("pal")}
    matrices = {name: each for name, each in matrices.items() if not OTHER_DATA.fullmatch(name.lower())} or matrices
    matrices = _with_axes_joined(matrices)
    if not matrices:
        cause = "it holds neither an MVIEW struct (NAME, SRATE, SIGNAL) nor a matrix of samples"
        raise source.refuse(cause, "Save the recording in one of those forms; a table or timetable needs table2array")
    others = derived_signals.by_name(matrices)
    largest = max(matrices, key=lambda name: (name not in others, matrices[name].size, "pos" in name.lower()))
    values = matrix.samples_of(source, matrices[largest].astype(float))
    if corpus := matrix.of_corpus(source, values):
        return corpus
    tracks = _coil_tracks(source, matrices, values)
    if len(tracks) > 1:
        found, used = _coil_a_matrix(tracks), set(tracks)
    else:
        found, used = _one_matrix(source, values, variables), {largest}
    notes = list(found.notes)
    if unread := [name for name in matrices if name not in used]:
        notes.append(
            Note("guess", f"The file has other matrices, which were not read: {', '.join(map(quoted, unread))}.")
        )
    # A variable of times is the best clock, then a column of them, then a rate.
    rate, times, clock_notes = _clock(source, variables, len(found.coils[0].position))
    notes += clock_notes if found.times is None else []
    found = replace(found, times=found.times if times is None else times, unit=found.unit or _unit(variables))
    return matrix.recording(source, replace(found, notes=notes), FORMAT, rate)


def _with_axes_joined(matrices: dict[str, Array]) -> dict[str, Array]:
    """Matrices called x, y and z, with a column for each coil, become one with each coil's coordinates side by side."""
    axes = sorted(
        (name for name in matrices if columns.AXIS.fullmatch(_field(name))), key=lambda name: name.lower()[-1]
    )
    if len(axes) not in (2, 3) or len({matrices[name].shape for name in axes}) > 1 or matrices[axes[0]].ndim > 2:
        return matrices
    tables = [matrix_layout.time_first(matrices[name].astype(float)) for name in axes]
    joined = np.stack(tables + [0 * tables[0]] * (3 - len(axes)), -1).reshape(len(tables[0]), -1)
    return {name: each for name, each in matrices.items() if name not in axes} | {", ".join(axes): joined}


def _coil_tracks(source: Source, matrices: dict[str, Array], largest: Array) -> dict[str, Array]:
    """If the `largest` matrix could be one coil's: all of about its length that could be, one sample a row."""
    if largest.ndim != 2 or largest.shape[1] not in matrix_layout.LAYOUTS:
        return {}
    tracks = {
        name: matrix.samples_of(source, each.astype(float))
        for name, each in matrices.items()
        if each.ndim == 2 and any(abs(size / len(largest) - 1) <= LENGTH_TOLERANCE for size in each.shape)
    }
    is_planar = largest.shape[1] == 2
    return {
        name: t for name, t in tracks.items() if t.shape[1] in matrix_layout.LAYOUTS and (t.shape[1] == 2) == is_planar
    }


def _coil_a_matrix(tracks: dict[str, Array]) -> matrix.Contents:
    """Each is named after its coil. One that is shorter than the others lacks its last samples."""
    if len({_field(name) for name in tracks}) == len(tracks):
        tracks = {_field(name): each for name, each in tracks.items()}
    frames = max(map(len, tracks.values()))
    padded = (np.pad(each, ((0, frames - len(each)), (0, 0)), constant_values=np.nan) for each in tracks.values())
    return _with_names([matrix.coils_of(each[:, None])[0] for each in padded], list(tracks))


def _with_names(coils: list[Coil], names: list[str]) -> matrix.Contents:
    coils = [replace(coil, name=name or coil.name) for coil, name in zip(coils, names, strict=True)]
    others = derived_signals.by_name(names) | derived_signals.by_content(coils)
    kept = [coil for coil in coils if coil.name not in others]
    kept = [replace(coil, channel=channel) for channel, coil in enumerate(kept, 1)]
    return matrix.Contents(kept, derived_signals.notes_on([name for name in names if name in others]))


def _one_matrix(source: Source, values: Array, variables: dict[str, Any]) -> matrix.Contents:
    named = _named(variables, NAMES_NAME)
    vague = [each for value in _named(named, VAGUE_NAMES_NAME).values() for each in _text_lists(value)]
    lists = [each for value in named.values() for each in _text_lists(value) if each not in vague] + vague
    coordinates = next((each for each in lists if _are_coordinates(each) and len(each) in values.shape[1:]), None)
    if values.ndim == 3 and coordinates:
        # Hoole's order is samples, coordinates, sensors.
        values = values.transpose(0, 2, 1) if values.shape[1] == len(coordinates) else values
        names = next((each for each in lists if each != coordinates and _name_sensors(each, values)), None)
        names = names or [f"Ch{channel + 1}" for channel in range(values.shape[1])]
        headings = [f"{name}_{coordinate}" for name in names for coordinate in coordinates]
        return matrix.by_headings(source, values.reshape(len(values), -1), headings)
    for texts in (each for value in variables.values() for each in _text_lists(value)):
        if values.ndim == 2 and len(texts) == values.shape[1] and columns.group(source, texts):
            return matrix.by_headings(source, values, texts)
    for names in lists:
        fits = _name_sensors(names, values) and source.channels in (None, len(names))
        if fits and (names not in vague or _coils_by_numbers(source, values) in (None, len(names))):
            found = matrix.by_numbers(replace(source, channels=len(names)), values)
            with_names = _with_names(found.coils, names)
            return replace(with_names, times=found.times, notes=found.notes + with_names.notes)
    found = matrix.by_numbers(source, values)
    if lists:
        text = (
            "The file has a list of names, but it does not fit the columns and was not used. --coils gives the roles."
        )
        found = replace(found, notes=[*found.notes, Note("warning", text)])
    return found


def _coils_by_numbers(source: Source, values: Array) -> int | None:
    """How many coils the numbers alone suggest, if they do."""
    try:
        return len(matrix.by_numbers(source, values).coils)
    except ArtirigError:
        return None


def _text_lists(value: Any) -> Iterator[list[str]]:
    """The lists of texts in a character matrix, a cell array of texts, or a cell array of those."""
    if isinstance(value, list) and len(value) > 1 and all(isinstance(item, str) for item in value):
        yield [item.strip() for item in value]
    elif isinstance(value, list):
        for item in value:
            yield from _text_lists(item)


def _are_coordinates(texts: list[str]) -> bool:
    return sum(bool(columns.AXIS.fullmatch(text)) for text in texts) > 1


def _name_sensors(texts: list[str], values: Array) -> bool:
    """Whether there is one text for each channel. Hoole's files also list their dimensions, starting with Time."""
    if _are_coordinates(texts) or len(set(texts)) < len(texts) or columns.is_time(texts[0]):
        return False
    if values.ndim == 3:
        return len(texts) in values.shape[1:]
    return matrix.without_clock(values)[0].shape[1] / len(texts) in matrix_layout.LAYOUTS


def _clock(source: Source, variables: dict[str, Any], frames: int) -> tuple[float | None, Array | None, list[Note]]:
    """The rate in Hz and the times in seconds, where the file has them and the user gave no rate."""
    if source.rate:
        return None, None, []
    rates = _scalars(variables, RATE_NAME) | {name: 1 / step for name, step in _scalars(variables, PERIOD_NAME).items()}
    rates = {name: rate for name, rate in rates.items() if rate < mview.AUDIO_RATES_HZ[0]}
    rates = {name: rate for name, rate in rates.items() if not OF_FILTER.search(name.lower())}
    vague = _named(rates, VAGUE_RATE_NAME)
    rates = {name: rate for name, rate in rates.items() if name not in vague or rate >= SLOWEST_VAGUE_RATE_HZ}
    rate, times = next(iter(rates.values()), None), None
    guesses = [
        f"The variable {quoted(name)} was taken for the rate. --rate changes it." for name in rates if name in vague
    ]
    for name, value in _named(variables, TIME_NAME).items():
        if is_numeric(value) and value.size == max(value.shape) == frames:
            seconds = value.ravel().astype(float) / (1000 if _plain(name).endswith("ms") else 1)
            step = float(np.median(np.diff(seconds)))
            if 0 < step < matrix.LONGEST_STEP_SECONDS:
                times, rates[name] = seconds, 1 / step
            elif rate is None:
                cause = f"its variable {quoted(name)} advances by {step:g} a sample, which cannot be seconds"
                raise source.refuse(cause, "Save the times in seconds, or give the rate with --rate")
    # Rounded times give their rate only roughly.
    if rates and max(rates.values()) > (1.02 if times is None else 1.3) * min(rates.values()):
        cause = "its variables disagree on the rate: " + ", ".join(f"{n} gives {hz:g} Hz" for n, hz in rates.items())
        raise source.refuse(cause, "Give the coils' rate with --rate")
    return rate, times, [Note("guess", text) for text in guesses if times is None]


def _scalars(variables: dict[str, Any], pattern: re.Pattern[str]) -> dict[str, float]:
    """The positive numbers of such names, each alone or repeated for every channel, less those about the audio."""
    return {
        name: scalar(value)
        for name, value in _named(variables, pattern).items()
        if scalar(value) > 0 and not np.ptp(value) and not OTHER_DATA.fullmatch(name.lower())
    }


def _unit(variables: dict[str, Any]) -> str | None:
    """The length unit, if the file names just one."""
    texts = [text for value in _named(variables, UNIT_NAME).values() for text in next(_text_lists(value), [value])]
    units = {text.strip().lower() for text in texts if isinstance(text, str)} & MM_PER_UNIT.keys()
    return units.pop() if len(units) == 1 else None
