"""Reading each take: EMA as everywhere else, and a face's markers as they are, in mm."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.errors import ArtirigError
from ...core.recording import MM_PER_UNIT, Coil, Recording
from ...core.roles import REFERENCES, TONGUE
from ...solvers.face.model import MarkerLayout
from ...solvers.layout import coil_names
from ...solvers.layout.session import RecordingSession, align_to_session
from ...solvers.preprocess import cleaning, filters
from ..recording import companion_files, presets
from ..recording.reading import as_recording
from ..settings import Settings

OPTICAL_FORMATS, AMBIGUOUS_FORMATS = ("c3d", "trc"), ("csv", "bvh")
MAX_EMA_COILS, MIN_ROLE_CONFIDENCE = 16, 0.9
TYPICAL_FACE_RADIUS_MM, MAX_SIZE_RATIO = 45, 5


def read_each(given: Sequence[Recording | Path], settings: Settings, known: MarkerLayout | None) -> Iterator[Recording]:
    """Yields the takes. Coils come with roles, in one head frame; markers come without, in the file's axes."""
    if not (known.is_ema if known else _is_ema(given[0], settings)):
        for source in given:
            yield _clean_markers(_read_raw(source, settings), settings)
        return
    channels, session = {}, None
    if known:
        references = {
            role: position for role, position in zip(known.markers, known.rest, strict=True) if role in REFERENCES
        }
        channels, session = known.channels, RecordingSession(references, known.rotation, known.shift)
    for source in given:
        recording = _read_coils(source, settings, channels)
        channels = channels or {coil.name: coil.label for coil in recording.coils}
        session = session or RecordingSession.of(recording)
        yield align_to_session(recording, session)


def _read_raw(source: Recording | Path, settings: Settings) -> Recording:
    return source if isinstance(source, Recording) else companion_files.read_with_audio(source, settings)


def _is_ema(source: Recording | Path, settings: Settings) -> bool:
    """Returns whether the points are EMA coils.

    In a format that faces use too, that takes tongue coils that are named as such or recognised beyond doubt.
    """
    if settings.markers or settings.coils:
        return settings.markers != "face"
    raw = _read_raw(source, settings)
    if (
        raw.format not in OPTICAL_FORMATS + AMBIGUOUS_FORMATS
        or sum(coil_names.exact_role(coil.label) in TONGUE for coil in raw.coils) > 1
    ):
        return bool(as_recording(source, settings).tracks)
    live = [coil for coil in raw.coils if coil.present.any()]
    is_named = sum(bool(set(coil_names.candidate_roles(coil.name) or ()) & set(TONGUE)) for coil in live) > 1
    if len(live) > MAX_EMA_COILS or (raw.format in OPTICAL_FORMATS and not is_named):
        return False
    recording = as_recording(source, settings)
    is_sure = np.mean([coil.confidence for coil in recording.coils if coil.present.any()]) > MIN_ROLE_CONFIDENCE
    return sum(role in TONGUE for role in recording.tracks) > 1 and (is_named or bool(is_sure))


def _read_coils(source: Recording | Path, settings: Settings, channels: dict[str, str]) -> Recording:
    """A channel keeps the role that it had in the first take, since one short take alone might be misread."""
    recording = as_recording(source, settings)
    roles = {coil.channel: channels.get(coil.name) for coil in recording.coils}
    differs = any(coil.role != roles[coil.channel] for coil in recording.coils)
    if channels and differs and not settings.coils and channels.keys() <= {coil.name for coil in recording.coils}:
        recording = as_recording(source, replace(settings, coils=presets.format_coil_roles(roles)))
    if not recording.tracks:
        cure = "Name them with --coils, or pass --markers face"
        raise ArtirigError(recording.source, "none of its channels was found to be a coil in a mouth", cure)
    recording = recording.noting("guess", "The points were read as EMA coils. --markers face changes it.")
    if unused := [coil.name for coil in recording.coils if not coil.role and coil.present.any()]:
        recording = recording.noting("warning", f"Left out, having no role: {', '.join(unused)}. --coils gives one.")
    return replace(recording, audio=None).with_coils(replace(c, orientation=None) for c in recording.coils if c.role)


def _clean_markers(recording: Recording, settings: Settings) -> Recording:
    recording = _convert_to_mm(cleaning.resample_evenly(replace(recording, audio=None)), settings)
    coils, spikes = [], 0
    for coil in (coil for coil in recording.coils if coil.hint != "pose"):
        coil = replace(coil, role=None, orientation=None)
        if settings.despike and _is_smooth(coil):
            coil, count = cleaning.remove_spikes(coil, recording.rate)
            spikes += count
        coils.append(coil)
    recording = recording.with_coils(coils)
    return (
        recording.noting("warning", f"{spikes} spikes were removed. --no-despike keeps them.") if spikes else recording
    )


def _is_smooth(coil: Coil) -> bool:
    """Returns whether the track is continuous.

    A table of separate poses leaps at every row, and those are no spikes.
    """
    second_differences = np.linalg.norm(np.diff(coil.position[coil.present], 2, 0), axis=1)
    return bool(len(second_differences) and np.median(second_differences) < filters.MIN_SPIKE_MM / 2)


def _convert_to_mm(recording: Recording, settings: Settings) -> Recording:
    """Where no unit is stated, it takes the one that gives a face of the most ordinary size."""
    points = np.stack([coil.position[:: 1 + recording.frames // 200] for coil in recording.coils], 1)
    fullest = points[np.isnan(points[..., 0]).sum(1).argmin()]
    visible = fullest[~np.isnan(fullest[:, 0])]
    radius = np.median(np.linalg.norm(visible - visible.mean(0), axis=1)) if len(visible) else 0

    def log_size_error(unit: str) -> float:
        return float(abs(np.log(radius * MM_PER_UNIT[unit] / TYPICAL_FACE_RADIUS_MM))) if radius else 0

    # A table's reader has applied the units in its header.
    is_converted = recording.unit and recording.format == "csv"
    unit = (None if is_converted else settings.units) or recording.unit or ("mm" if settings.registered else None)
    if is_converted and settings.units:
        recording = recording.noting("warning", "The header states units, so --units was ignored.")
    if unit is None:
        unit = min(("mm", "cm", "m"), key=log_size_error)
        text = f"The file states no unit: {unit} gives a face of ordinary size. --units changes it."
        recording = recording.noting("guess", text)
    if log_size_error(unit) > np.log(MAX_SIZE_RATIO):
        text = (
            f"In {unit}, the markers span about {2 * radius * MM_PER_UNIT[unit]:.3g} mm, unlike a face. Check --units."
        )
        recording = recording.noting("warning", text)
    return recording.with_coils(replace(coil, position=coil.position * MM_PER_UNIT[unit]) for coil in recording.coils)
