"""Preparing files of markers or coils as the takes of one data set: in mm, in the head frame, with the head still."""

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
from ...solvers.face.model import MarkerLayout, Take
from ...solvers.layout import axes
from ...solvers.preprocess import filters
from ..recording import presets
from ..settings import Settings, split_commas
from . import marker_reading, reference_markers
from .marker_names import abbreviated_list, marker_indices

MIN_MARKERS, MIN_FRAMES, MAX_LAYOUT_FRAMES = 3, 20, 5000
LIPS_BEFORE_INCISORS_MM = (12, 0, 0)


@dataclass(frozen=True, eq=False)
class TakeSet:
    """Takes that share one marker layout, with the notes from reading them and the files that were read."""

    layout: MarkerLayout
    takes: list[Take]
    notes: tuple[Note, ...]
    files: list[Path]


def reading(given: Sequence[Recording | Path], settings: Settings, known: MarkerLayout | None = None) -> Work[TakeSet]:
    """Reads and preprocesses the takes.

    With a `known` layout, they are brought to that model's markers and frame, and are not used for training.
    """
    if not given:
        raise ArtirigError("face-model", "there is no take", "Name at least one file")
    settings, recordings = presets.apply_preset(settings), []
    for recording in marker_reading.read_each(given, settings, known):
        recordings.append(recording)
        yield "Reading", len(recordings) / len(given)
    notes = _merge_notes(recordings)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # numpy's, of the mean of a marker that is lost
        layout, takes = _preprocess(recordings, settings, known, notes)
    return TakeSet(
        layout, takes, tuple(notes), [file for recording in recordings for file in recording.files] + settings.files()
    )


def _merge_notes(recordings: list[Recording]) -> list[Note]:
    """Returns all takes' notes, each once. A note on one take alone gets that take's name."""
    counts = Counter(note for recording in recordings for note in set(recording.notes))
    named = (
        replace(note, text=f"{recording.source.name}: {note.text}") if counts[note] == 1 < len(recordings) else note
        for recording in recordings
        for note in recording.notes
        if note.kind != "step" or counts[note] > len(recordings) / 2
    )
    return list(dict.fromkeys(named))


def _preprocess(
    recordings: list[Recording], settings: Settings, known: MarkerLayout | None, notes: list[Note]
) -> tuple[MarkerLayout, list[Take]]:
    first = recordings[0]
    is_ema, rates = bool(first.tracks), [recording.rate for recording in recordings]
    markers = known.markers if known else _common_markers(recordings, settings)
    points = [_marker_positions(recording, markers) for recording in recordings]
    if known is None:
        markers, points = _drop_lost_markers(first.source, markers, points, settings.most_lost, notes)
    max_gaps = [int(settings.max_gap * rate + 1e-6) for rate in rates]
    if known:
        references, target = known.references, known.rest[known.references]
        points = points if is_ema else [take @ known.rotation.T + known.shift for take in points]
    else:
        references, target = reference_markers.choose_references(first, markers, points, rates, settings, notes)
    if references and settings.head_correction and not settings.registered:
        points = reference_markers.remove_head_motion(points, rates, max_gaps, references, target, settings, notes)
    points, is_measured = _fill_gaps(recordings, markers, points, max_gaps, notes)
    if settings.lowpass and not is_ema:
        points = [
            filters.butterworth_lowpass(take, rate, settings.lowpass) for take, rate in zip(points, rates, strict=True)
        ]
        notes.append(Note("step", f"The markers were low-passed at {settings.lowpass:g} Hz, without phase shift."))
    layout = known
    if layout is None:
        measured = np.concatenate([take[kept] for take, kept in zip(points, is_measured, strict=True)])
        layout = _find_layout(first, markers, measured, references, settings, notes)
        points = points if is_ema else [take @ layout.rotation.T + layout.shift for take in points]
    stems = [recording.source.stem for recording in recordings]
    names = [f"{stem} ({stems[:n].count(stem) + 1})" if stem in stems[:n] else stem for n, stem in enumerate(stems)]
    parts = zip(names, rates, points, is_measured, strict=True)
    return layout, [Take(*part, teaches=known is None) for part in parts]


def _common_markers(recordings: list[Recording], settings: Settings) -> list[str]:
    seen = list(dict.fromkeys(coil.label for recording in recordings for coil in recording.coils))
    unwanted = {seen[n] for n in marker_indices(split_commas(settings.without_markers), seen, "--without-markers")}
    first, *others = (
        [coil.label for coil in recording.coils if coil.label not in unwanted] for recording in recordings
    )
    for recording, names_in_take in zip(recordings[1:], others, strict=True):
        lacking, extra = (
            [name for name in first if name not in names_in_take],
            [name for name in names_in_take if name not in first],
        )
        if lacking or extra:
            ways = [
                f"{verb} {abbreviated_list(names)}" for verb, names in (("lacks", lacking), ("adds", extra)) if names
            ]
            cause = f"it has different markers from {recordings[0].source.name}: it {' and '.join(ways)}"
            raise ArtirigError(recording.source, cause, "Leave out this take, or those markers with --without-markers")
    return first


def _marker_positions(recording: Recording, markers: list[str]) -> Array:
    """Returns the (frames, markers, 3) positions of the named markers."""
    tracks = {coil.label: coil.position for coil in recording.coils}
    if lacking := [name for name in markers if name not in tracks]:
        cause = f"it has different markers from the model: it lacks {abbreviated_list(lacking)}"
        raise ArtirigError(recording.source, cause, "Label them as in the model's takes, or fit a model to this take")
    if len(tracks) < len(recording.coils):
        raise ArtirigError(recording.source, "two of its markers have the same name", "Rename one of them")
    return np.array([tracks[name] for name in markers], float).reshape(-1, recording.frames, 3).swapaxes(0, 1)


def _drop_lost_markers(
    source: Path, markers: list[str], points: list[Array], max_lost: float, notes: list[Note]
) -> tuple[list[str], list[Array]]:
    seen = np.concatenate([~np.isnan(take[..., 0]) for take in points])
    # Frames in which nobody is in view are no marker's fault.
    lost = 1 - seen.sum(0) / max(seen.any(1).sum(), 1)
    kept = np.flatnonzero(lost <= max_lost)
    dropped = abbreviated_list(
        [f"{name} ({fraction:.0%})" for name, fraction in zip(markers, lost, strict=True) if fraction > max_lost], 60
    )
    if len(kept) < MIN_MARKERS:
        cause = f"it has too few markers: {len(kept)}, where a model needs {MIN_MARKERS}"
        if dropped:
            raise ArtirigError(source, f"{cause}. Too often lost are {dropped}", "Raise --most-lost, or label them")
        raise ArtirigError(source, cause, "Export or keep more of them")
    if dropped:
        notes.append(Note("warning", f"Dropped, as too often lost: {dropped}. --most-lost changes it."))
    return [markers[n] for n in kept], [take[:, kept] for take in points]


def _fill_gaps(
    recordings: list[Recording], markers: list[str], points: list[Array], max_gaps: list[int], notes: list[Note]
) -> tuple[list[Array], list[Array]]:
    """Returns the takes with every gap filled, and for each a mask of the frames that count as measured."""
    interpolated = [gap_filling.fill_short_gaps(take, gap) for take, gap in zip(points, max_gaps, strict=True)]
    is_measured = [gap_filling.complete_frame_mask(take) for take in interpolated]
    before, after = (sum(np.isnan(take[..., 0]).sum(0) for take in takes) for takes in (points, interpolated))
    if filled := int(np.sum(before - after)):
        notes.append(Note("step", f"{filled} samples were filled in short gaps."))
    if guessed := sum(int((~mask).sum()) for mask in is_measured):
        which = abbreviated_list([name for name, count in zip(markers, after, strict=True) if count])
        text = f"{guessed} frames lie in long gaps of {which}. They are not fitted, and their sliders are estimates."
        notes.append(Note("warning", text))
    whole = gap_filling.impute_markers(points, interpolated)
    for recording, take in zip(recordings, whole, strict=True):
        if never := [markers[n] for n in np.flatnonzero(np.isnan(take[0, :, 0]))]:
            cause = f"it never shows {abbreviated_list(never)}, and too few frames show all markers to estimate them"
            raise ArtirigError(recording.source, cause, "Leave out this take, or give it together with whole ones")
    return whole, is_measured


def check_frames(source: Path | str, available: int, needed: int) -> None:
    if available < needed:
        cause = f"there are too few frames: {available} show every marker, and {needed} are needed"
        raise ArtirigError(source, cause, "Add takes, ask for fewer --components, or drop markers with --most-lost")


def _find_layout(
    first: Recording, markers: list[str], points: Array, references: list[int], settings: Settings, notes: list[Note]
) -> MarkerLayout:
    check_frames(first.source, len(points), MIN_FRAMES)
    if head_correction.rms_motion(points).max() < reference_markers.STILL_MM:
        raise ArtirigError(first.source, "its markers do not move against the head", "Give a take with speech in it")
    if first.tracks:
        sites = marker_sites.sites_from_roles(markers)
        channels = {coil.name: coil.role for coil in first.coils if coil.role}
        return MarkerLayout(
            markers, marker_sites.closed_pose(points, sites), sites, references, *first.to_head, channels
        )
    sample = points[:: 1 + len(points) // MAX_LAYOUT_FRAMES]
    rotation = axes.parse(settings.axes) if settings.axes else np.eye(3)
    if not settings.axes and not settings.registered:
        rotation, is_sure = head_frame.estimate_face_axes(sample)
        text = f"Anterior, left and up were taken to be nearest the file's {axes.describe(rotation)}"
        why = (
            "from the face's symmetry and motion" if is_sure else "but the markers are too lopsided or flat to be sure"
        )
        notes.append(Note("guess" if is_sure else "warning", f"{text}, {why}. --axes changes it."))
    sample = sample @ rotation.T
    sites = marker_sites.find_face_sites(sample)
    where = "; ".join(
        f"{site.replace('_', ' ')} {abbreviated_list([markers[n] for n in indices])}" for site, indices in sites.items()
    )
    text = f"By where they lie, the markers are: {where}." if sites else "No two markers part like lips."
    notes.append(Note("guess" if sites else "warning", text + " --guides names them yourself."))
    rest = marker_sites.closed_pose(sample, sites)
    shift = np.zeros(3) if settings.registered else LIPS_BEFORE_INCISORS_MM - marker_sites.mouth_centre(rest, sites)
    return MarkerLayout(markers, rest + shift, sites, references, rotation, shift, {})
