"""From files of markers or coils to takes of one data set: in mm, in the head frame, with the head still."""

import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...core.errors import ArtirigError
from ...core.progress import Work
from ...core.recording import Array, Note, Recording
from ...solvers.face import gap_filling, head_correction, head_frame, marker_sites
from ...solvers.face.model import Layout, Take
from ...solvers.layout import axes
from ...solvers.preprocess import filters
from ..recording import presets
from ..settings import Settings, listed
from . import marker_reading, reference_markers
from .marker_names import numbers, some

FEWEST_MARKERS, FEWEST_FRAMES, MOST_SAMPLES = 3, 20, 5000
LIPS_BEFORE_INCISORS_MM = (12, 0, 0)


@dataclass(frozen=True, eq=False)
class Data:
    layout: Layout
    takes: list[Take]
    notes: tuple[Note, ...]
    files: list[Path]


def reading(given: Sequence[Recording | Path], settings: Settings, known: Layout | None = None) -> Work[Data]:
    """With `known`, the takes are brought to a model's markers and frame, and do not teach."""
    if not given:
        raise ArtirigError("face-model", "there is no take", "Name at least one file")
    settings, recordings = presets.applied(settings), []
    for recording in marker_reading.each_read(given, settings, known):
        recordings.append(recording)
        yield "Reading", len(recordings) / len(given)
    notes = _merged(recordings)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # numpy's, of the mean of a marker that is lost
        layout, takes = _prepared(recordings, settings, known, notes)
    return Data(layout, takes, tuple(notes), [file for each in recordings for file in each.files] + settings.files())


def _merged(recordings: list[Recording]) -> list[Note]:
    """What is said of one take alone gets its name."""
    counts = Counter(note for each in recordings for note in set(each.notes))
    named = (
        replace(note, text=f"{each.source.name}: {note.text}") if counts[note] == 1 < len(recordings) else note
        for each in recordings
        for note in each.notes
        if note.kind != "step" or counts[note] > len(recordings) / 2
    )
    return list(dict.fromkeys(named))


def _prepared(
    recordings: list[Recording], settings: Settings, known: Layout | None, notes: list[Note]
) -> tuple[Layout, list[Take]]:
    first = recordings[0]
    is_ema, rates = bool(first.tracks), [each.rate for each in recordings]
    markers = known.markers if known else _common_markers(recordings, settings)
    points = [_points(each, markers) for each in recordings]
    if known is None:
        markers, points = _without_lost(first.source, markers, points, settings.most_lost, notes)
    longest = [int(settings.max_gap * rate + 1e-6) for rate in rates]
    if known:
        held, target = known.references, known.rest[known.references]
        points = points if is_ema else [each @ known.rotation.T + known.shift for each in points]
    else:
        held, target = reference_markers.chosen(first, markers, points, rates, settings, notes)
    if held and settings.head_correction and not settings.registered:
        points = reference_markers.steadied(points, rates, longest, held, target, settings, notes)
    points, is_measured = _without_gaps(recordings, markers, points, longest, notes)
    if settings.lowpass and not is_ema:
        points = [filters.lowpassed(each, rate, settings.lowpass) for each, rate in zip(points, rates, strict=True)]
        notes.append(Note("step", f"The markers were low-passed at {settings.lowpass:g} Hz, without phase shift."))
    layout = known
    if layout is None:
        measured = np.concatenate([each[kept] for each, kept in zip(points, is_measured, strict=True)])
        layout = _layout(first, markers, measured, held, settings, notes)
        points = points if is_ema else [each @ layout.rotation.T + layout.shift for each in points]
    stems = [each.source.stem for each in recordings]
    names = [stem + f" ({stems[:n].count(stem) + 1})" * (stem in stems[:n]) for n, stem in enumerate(stems)]
    parts = zip(names, rates, points, is_measured, strict=True)
    return layout, [Take(*part, teaches=known is None) for part in parts]


def _common_markers(recordings: list[Recording], settings: Settings) -> list[str]:
    seen = list(dict.fromkeys(coil.label for each in recordings for coil in each.coils))
    unwanted = {seen[n] for n in numbers(listed(settings.without_markers), seen, "--without-markers")}
    first, *others = ([coil.label for coil in each.coils if coil.label not in unwanted] for each in recordings)
    for recording, own in zip(recordings[1:], others, strict=True):
        lacking, extra = [name for name in first if name not in own], [name for name in own if name not in first]
        if lacking or extra:
            ways = [f"{verb} {some(names)}" for verb, names in (("lacks", lacking), ("adds", extra)) if names]
            cause = f"it has different markers from {recordings[0].source.name}: it {' and '.join(ways)}"
            raise ArtirigError(recording.source, cause, "Leave out this take, or those markers with --without-markers")
    return first


def _points(recording: Recording, markers: list[str]) -> Array:
    tracks = {coil.label: coil.position for coil in recording.coils}
    if lacking := [name for name in markers if name not in tracks]:
        cause = f"it has different markers from the model: it lacks {some(lacking)}"
        raise ArtirigError(recording.source, cause, "Label them as in the model's takes, or fit a model to this take")
    if len(tracks) < len(recording.coils):
        raise ArtirigError(recording.source, "two of its markers have the same name", "Rename one of them")
    return np.array([tracks[name] for name in markers], float).reshape(-1, recording.frames, 3).swapaxes(0, 1)


def _without_lost(
    source: Path, markers: list[str], points: list[Array], most: float, notes: list[Note]
) -> tuple[list[str], list[Array]]:
    seen = np.concatenate([~np.isnan(each[..., 0]) for each in points])
    # Frames in which nobody is in view are no marker's fault.
    lost = 1 - seen.sum(0) / max(seen.any(1).sum(), 1)
    kept = np.flatnonzero(lost <= most)
    dropped = some([f"{name} ({share:.0%})" for name, share in zip(markers, lost, strict=True) if share > most], 60)
    if len(kept) < FEWEST_MARKERS:
        cause = f"it has too few markers: {len(kept)}, where a model needs {FEWEST_MARKERS}"
        if dropped:
            raise ArtirigError(source, f"{cause}. Too often lost are {dropped}", "Raise --most-lost, or label them")
        raise ArtirigError(source, cause, "Export or keep more of them")
    if dropped:
        notes.append(Note("warning", f"Dropped, as too often lost: {dropped}. --most-lost changes it."))
    return [markers[n] for n in kept], [each[:, kept] for each in points]


def _without_gaps(
    recordings: list[Recording], markers: list[str], points: list[Array], longest: list[int], notes: list[Note]
) -> tuple[list[Array], list[Array]]:
    """And which frames are measured."""
    curved = [gap_filling.in_time(each, gap) for each, gap in zip(points, longest, strict=True)]
    is_measured = [gap_filling.is_whole(each) for each in curved]
    before, after = (sum(np.isnan(each[..., 0]).sum(0) for each in takes) for takes in (points, curved))
    if filled := int(np.sum(before - after)):
        notes.append(Note("step", f"{filled} samples were filled in short gaps."))
    if guessed := sum(int((~each).sum()) for each in is_measured):
        which = some([name for name, count in zip(markers, after, strict=True) if count])
        text = f"{guessed} frames lie in long gaps of {which}. They are not fitted, and their sliders are estimates."
        notes.append(Note("warning", text))
    whole = gap_filling.completed(points, curved)
    for recording, take in zip(recordings, whole, strict=True):
        if never := [markers[n] for n in np.flatnonzero(np.isnan(take[0, :, 0]))]:
            cause = f"it never shows {some(never)}, and too few frames show all markers to estimate them"
            raise ArtirigError(recording.source, cause, "Leave out this take, or give it together with whole ones")
    return whole, is_measured


def check_frames(source: Path | str, found: int, needed: int) -> None:
    if found < needed:
        cause = f"there are too few frames: {found} show every marker, and {needed} are needed"
        raise ArtirigError(source, cause, "Add takes, ask for fewer --components, or drop markers with --most-lost")


def _layout(
    first: Recording, markers: list[str], points: Array, held: list[int], settings: Settings, notes: list[Note]
) -> Layout:
    check_frames(first.source, len(points), FEWEST_FRAMES)
    if head_correction.motion(points).max() < reference_markers.STILL_MM:
        raise ArtirigError(first.source, "its markers do not move against the head", "Give a take with speech in it")
    if first.tracks:
        found = marker_sites.of_coils(markers)
        channels = {coil.name: coil.role for coil in first.coils if coil.role}
        return Layout(markers, marker_sites.closed_pose(points, found), found, held, *first.to_head, channels)
    sample = points[:: 1 + len(points) // MOST_SAMPLES]
    rotation = axes.parse(settings.axes) if settings.axes else np.eye(3)
    if not settings.axes and not settings.registered:
        rotation, is_sure = head_frame.find(sample)
        text = f"Anterior, left and up were taken to be nearest the file's {axes.describe(rotation)}"
        why = (
            "from the face's symmetry and motion" if is_sure else "but the markers are too lopsided or flat to be sure"
        )
        notes.append(Note("guess" if is_sure else "warning", f"{text}, {why}. --axes changes it."))
    sample = sample @ rotation.T
    found = marker_sites.of_face(sample)
    where = "; ".join(f"{site.replace('_', ' ')} {some([markers[n] for n in own])}" for site, own in found.items())
    text = f"By where they lie, the markers are: {where}." if found else "No two markers part like lips."
    notes.append(Note("guess" if found else "warning", text + " --guides names them yourself."))
    rest = marker_sites.closed_pose(sample, found)
    shift = np.zeros(3) if settings.registered else LIPS_BEFORE_INCISORS_MM - marker_sites.mouth(rest, found)
    return Layout(markers, rest + shift, found, held, rotation, shift, {})
