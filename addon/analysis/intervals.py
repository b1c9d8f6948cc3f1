"""Choosing the part of a recording to analyse: a moment, a range, labelled intervals or syllables."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.errors import ArtirigError, quoted
from ...core.phonetics.labels import SYLLABLES, Label
from ...core.recording import Array, Recording
from ...formats import results
from ...formats.annotation import textgrid
from ...formats.outputs import replacing_all
from ...solvers.analysis import syllables
from ..recording.reading import as_recording
from ..settings import OPTIONS, Settings

SEGMENT_SETTINGS = [name for name, option in OPTIONS.items() if option.group in ("time", "segments")]
TEXTGRID_SUFFIX, GESTURES_SUFFIX = "-syllables.TextGrid", "-gestures.csv"


def find_syllables(recording: Recording | Path | str, settings: Settings | None = None) -> list[Label]:
    """Returns a recording's syllables, from release to release. Each has `start`, `end` and `text`."""
    settings = settings or Settings()
    return syllables.find_syllables(as_recording(recording, settings), settings.syllable_coil, settings.keep_ends)[0]


def syllables_of(recording: Recording, settings: Settings) -> list[Label]:
    """Returns the recording's tier of syllables, for example from edited markers, or else detects them."""
    marked = [label for label in recording.labels if label.tier == SYLLABLES and label.end > label.start]
    return marked or syllables.find_syllables(recording, settings.syllable_coil, settings.keep_ends)[0]


def save_syllables(path: Path, recording: Recording, spans: list[Label], role: str, inputs: list[Path]) -> None:
    """Writes the syllables as a TextGrid at `path`, and the coil's gestures as a table beside it."""
    table = path.with_name(path.stem.removesuffix("-syllables") + GESTURES_SUFFIX)
    with replacing_all(path.parent, inputs=inputs) as outputs:
        write_syllables(outputs.draft_path(path), outputs.draft_path(table), recording, spans, role)


def write_syllables(grid: Path, gestures: Path, recording: Recording, spans: list[Label], role: str) -> None:
    textgrid.write(grid, spans, recording.end)
    rows = syllables.measure_gestures(recording, role, spans)
    table: Iterator[list[str | float]] = (
        [number, label.text, role, label.start, label.end, *row.values()]
        for number, (label, row) in enumerate(zip(spans, rows, strict=True), 1)
    )
    results.write_table(gestures, ["syllable", "label", "coil", "start_s", "end_s", *rows[0]], table)


def find_labelled(recording: Recording, texts: str) -> list[Label]:
    """Returns the intervals that have any of the comma-separated labels.

    A label is matched as it is written, or else in the IPA, or else in another case. SAMPA phones are never matched in
    another case, since that is another sound.
    """
    caseless = [
        label for label in recording.labels if (label.tier, recording.alphabet) != (recording.phone_tier, "sampa")
    ]
    by_span: dict[tuple[float, float], Label] = {}
    for text in (part.strip() for part in texts.split(",")):
        for label in (
            [label for label in recording.labels if label.text == text]
            or [label for label in recording.phones if label.text == text]
            or [label for label in caseless if label.text.casefold() == text.casefold()]
        ):
            by_span.setdefault((label.start, label.end), label)
    return [by_span[span] for span in sorted(by_span)]


def no_such_label(recording: Recording, texts: str) -> ArtirigError:
    known = sorted({label.text for label in recording.labels})[:40]
    cure = f"Use one of {', '.join(map(quoted, known))}" if known else "Give its labels with --labels"
    return ArtirigError(recording.source, f"it has no label {quoted(texts)}", cure)


def select_intervals(recording: Recording, settings: Settings) -> list[Label]:
    """Returns the intervals that the settings ask for, cut to their range. There may be none."""
    start, end = settings.start or 0.0, recording.end if settings.end is None else min(settings.end, recording.end)
    if settings.syllables:
        spans = syllables_of(recording, settings)
        spans = find_labelled(replace(recording, labels=tuple(spans)), settings.label) if settings.label else spans
    else:
        spans = (
            find_labelled(recording, settings.label) if settings.label else [Label(start, end, recording.source.stem)]
        )
    return [
        replace(s, start=max(s.start, start), end=min(s.end, end)) for s in spans if s.start <= end and s.end >= start
    ]


def samples_within(recording: Recording, span: Label) -> Array:
    """Returns the indices of the samples in an interval, or of the nearest sample for a point in time."""
    if span.start == span.end:
        return np.array([np.abs(recording.times - span.start).argmin()])
    return np.arange(*np.searchsorted(recording.times, (span.start - 1e-9, span.end + 1e-9)))


def select_samples(recording: Recording, settings: Settings) -> Array:
    """Returns the indices of the samples that the settings ask for. Raises ArtirigError if there are none."""
    if settings.at is not None:
        spans = [Label(settings.at, settings.at, "")] if settings.at <= recording.end else []
    else:
        spans = select_intervals(recording, settings)
        if settings.label and not spans and not find_labelled(recording, settings.label):
            raise no_such_label(recording, settings.label)
    samples = np.unique(np.concatenate([np.zeros(0, int), *(samples_within(recording, span) for span in spans)]))
    if not len(samples):
        cause = f"the chosen time holds none of its samples, which run from 0 to {recording.end:.3f} s"
        raise ArtirigError(recording.source, cause, "Check --at, --start and --end")
    return samples
