"""Which part of a recording an analysis is of: a moment, a range, labelled intervals or syllables."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.errors import ArtirigError, quoted
from ...core.phonetics.labels import SYLLABLES, Label
from ...core.recording import Array, Recording
from ...formats import results
from ...formats.outputs import replacing_all
from ...solvers.analysis import syllables
from ..recording.reading import as_recording
from ..settings import OPTIONS, Settings

SEGMENT_SETTINGS = [name for name, option in OPTIONS.items() if option.group in ("time", "segments")]
TEXTGRID, GESTURES = "-syllables.TextGrid", "-gestures.csv"


def find_syllables(recording: Recording | Path | str, settings: Settings | None = None) -> list[Label]:
    """A recording's syllables, from release to release; each has `start`, `end` and `text`."""
    settings = settings or Settings()
    return syllables.find(as_recording(recording, settings), settings.syllable_coil, settings.keep_ends)[0]


def marked_or_found(recording: Recording, settings: Settings) -> list[Label]:
    """A tier of syllables among the labels, as from edited markers, is used as it is."""
    marked = [label for label in recording.labels if label.tier == SYLLABLES and label.end > label.start]
    return marked or syllables.find(recording, settings.syllable_coil, settings.keep_ends)[0]


def save_syllables(path: Path, recording: Recording, found: list[Label], role: str, inputs: list[Path]) -> None:
    table = path.with_name(path.stem.removesuffix("-syllables") + GESTURES)
    with replacing_all(path.parent, inputs=inputs) as outputs:
        write_syllables(outputs.draft_of(path), outputs.draft_of(table), recording, found, role)


def write_syllables(textgrid: Path, gestures: Path, recording: Recording, found: list[Label], role: str) -> None:
    results.write_textgrid(textgrid, found, recording.end)
    rows = syllables.gestures(recording, role, found)
    table: Iterator[list[str | float]] = (
        [number, label.text, role, label.start, label.end, *row.values()]
        for number, (label, row) in enumerate(zip(found, rows, strict=True), 1)
    )
    results.write_table(gestures, ["syllable", "label", "coil", "start_s", "end_s", *rows[0]], table)


def labelled(recording: Recording, texts: str) -> list[Label]:
    """The intervals with any of those labels, which commas divide: as they are written, or else in the IPA, or else
    in another case. In SAMPA another case is another sound."""
    caseless = [each for each in recording.labels if (each.tier, recording.alphabet) != (recording.phone_tier, "sampa")]
    found: dict[tuple[float, float], Label] = {}
    for text in (each.strip() for each in texts.split(",")):
        for label in (
            [label for label in recording.labels if label.text == text]
            or [label for label in recording.phones if label.text == text]
            or [label for label in caseless if label.text.casefold() == text.casefold()]
        ):
            found.setdefault((label.start, label.end), label)
    return [found[span] for span in sorted(found)]


def no_such_label(recording: Recording, texts: str) -> ArtirigError:
    known = sorted({label.text for label in recording.labels})[:40]
    cure = f"Use one of {', '.join(map(quoted, known))}" if known else "Give its labels with --labels"
    return ArtirigError(recording.source, f"it has no label {quoted(texts)}", cure)


def chosen(recording: Recording, settings: Settings) -> list[Label]:
    """Those that the settings ask for, which may be none; an interval is cut to the range."""
    start, end = settings.start or 0.0, recording.end if settings.end is None else min(settings.end, recording.end)
    if settings.syllables:
        spans = marked_or_found(recording, settings)
        spans = labelled(replace(recording, labels=tuple(spans)), settings.label) if settings.label else spans
    else:
        spans = labelled(recording, settings.label) if settings.label else [Label(start, end, recording.source.stem)]
    return [
        replace(s, start=max(s.start, start), end=min(s.end, end)) for s in spans if s.start <= end and s.end >= start
    ]


def within(recording: Recording, span: Label) -> Array:
    """Its sample numbers; for a point in time, the nearest."""
    if span.start == span.end:
        return np.array([np.abs(recording.times - span.start).argmin()])
    return np.arange(*np.searchsorted(recording.times, (span.start - 1e-9, span.end + 1e-9)))


def frames(recording: Recording, settings: Settings) -> Array:
    """The sample numbers that the settings ask for; refuses none."""
    if settings.at is not None:
        spans = [Label(settings.at, settings.at, "")] * (settings.at <= recording.end)
    else:
        spans = chosen(recording, settings)
        if settings.label and not spans and not labelled(recording, settings.label):
            raise no_such_label(recording, settings.label)
    numbers = np.unique(np.concatenate([np.zeros(0, int), *(within(recording, span) for span in spans)]))
    if not len(numbers):
        cause = f"the chosen time holds none of its samples, which run from 0 to {recording.end:.3f} s"
        raise ArtirigError(recording.source, cause, "Check --at, --start and --end")
    return numbers
