"""Reading each take: EMA as everywhere else, and a face's markers as they are, in mm."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.errors import ArtirigError
from ...core.recording import MM_PER_UNIT, Coil, Recording
from ...core.roles import REFERENCES, TONGUE
from ...solvers.face.model import Layout
from ...solvers.layout import coil_names
from ...solvers.layout.session import Sitting, seated
from ...solvers.preprocess import cleaning, filters
from ..recording import companion_files, presets
from ..recording.reading import as_recording
from ..settings import Settings

OPTICAL, EITHER = ("c3d", "trc"), ("csv", "bvh")
MOST_COILS, SURE = 16, 0.9
USUAL_RADIUS_MM, ODD_SIZE = 45, 5


def each_read(given: Sequence[Recording | Path], settings: Settings, known: Layout | None) -> Iterator[Recording]:
    """Coils come with roles, in one head frame; markers come without, in the file's axes."""
    if not (known.is_ema if known else _is_ema(given[0], settings)):
        for source in given:
            yield _markers(_raw(source, settings), settings)
        return
    channels, sitting = {}, None
    if known:
        places = {role: place for role, place in zip(known.markers, known.rest, strict=True) if role in REFERENCES}
        channels, sitting = known.channels, Sitting(places, known.rotation, known.shift)
    for source in given:
        recording = _coils(source, settings, channels)
        channels = channels or {coil.name: coil.label for coil in recording.coils}
        sitting = sitting or Sitting.of(recording)
        yield seated(recording, sitting)


def _raw(source: Recording | Path, settings: Settings) -> Recording:
    return source if isinstance(source, Recording) else companion_files.read_with_audio(source, settings)


def _is_ema(source: Recording | Path, settings: Settings) -> bool:
    """Whether roles are found. In a format that faces use too, it takes a tongue that is named or beyond doubt."""
    if settings.markers or settings.coils:
        return settings.markers != "face"
    raw = _raw(source, settings)
    if raw.format not in OPTICAL + EITHER or sum(coil_names.exact_role(coil.label) in TONGUE for coil in raw.coils) > 1:
        return bool(as_recording(source, settings).tracks)
    live = [coil for coil in raw.coils if coil.present.any()]
    is_named = sum(bool(set(coil_names.candidates(coil.name) or ()) & set(TONGUE)) for coil in live) > 1
    if len(live) > MOST_COILS or (raw.format in OPTICAL and not is_named):
        return False
    found = as_recording(source, settings)
    is_sure = np.mean([coil.confidence for coil in found.coils if coil.present.any()]) > SURE
    return sum(role in TONGUE for role in found.tracks) > 1 and (is_named or bool(is_sure))


def _coils(source: Recording | Path, settings: Settings, channels: dict[str, str]) -> Recording:
    """A name keeps the role that it had in the first take, where one short take alone might be misread."""
    recording = as_recording(source, settings)
    roles = {coil.channel: channels.get(coil.name) for coil in recording.coils}
    differs = any(coil.role != roles[coil.channel] for coil in recording.coils)
    if channels and differs and not settings.coils and channels.keys() <= {coil.name for coil in recording.coils}:
        recording = as_recording(source, replace(settings, coils=presets.coil_choices(roles)))
    if not recording.tracks:
        cure = "Name them with --coils, or pass --markers face"
        raise ArtirigError(recording.source, "none of its channels was found to be a coil in a mouth", cure)
    recording = recording.noting("guess", "The points were read as EMA coils. --markers face changes it.")
    if unused := [coil.name for coil in recording.coils if not coil.role and coil.present.any()]:
        recording = recording.noting("warning", f"Left out, having no role: {', '.join(unused)}. --coils gives one.")
    return replace(recording, audio=None).with_coils(replace(c, orientation=None) for c in recording.coils if c.role)


def _markers(recording: Recording, settings: Settings) -> Recording:
    recording = _in_mm(cleaning.on_even_clock(replace(recording, audio=None)), settings)
    coils, spikes = [], 0
    for coil in (coil for coil in recording.coils if coil.hint != "pose"):
        coil = replace(coil, role=None, orientation=None)
        if settings.despike and _is_smooth(coil):
            coil, count = cleaning.without_spikes(coil, recording.rate)
            spikes += count
        coils.append(coil)
    recording = recording.with_coils(coils)
    return (
        recording.noting("warning", f"{spikes} spikes were removed. --no-despike keeps them.") if spikes else recording
    )


def _is_smooth(coil: Coil) -> bool:
    """A table of separate poses leaps at every row, and has no spikes."""
    bends = np.linalg.norm(np.diff(coil.position[coil.present], 2, 0), axis=1)
    return bool(len(bends) and np.median(bends) < filters.SPIKE_MM / 2)


def _in_mm(recording: Recording, settings: Settings) -> Recording:
    points = np.stack([coil.position[:: 1 + recording.frames // 200] for coil in recording.coils], 1)
    fullest = points[np.isnan(points[..., 0]).sum(1).argmin()]
    places = fullest[~np.isnan(fullest[:, 0])]
    radius = np.median(np.linalg.norm(places - places.mean(0), axis=1)) if len(places) else 0

    def oddness(unit: str) -> float:
        return float(abs(np.log(radius * MM_PER_UNIT[unit] / USUAL_RADIUS_MM))) if radius else 0

    # A table's reader has applied the units in its header.
    is_converted = recording.unit and recording.format == "csv"
    unit = (None if is_converted else settings.units) or recording.unit or ("mm" if settings.registered else None)
    if is_converted and settings.units:
        recording = recording.noting("warning", "The header states units, so --units was ignored.")
    if unit is None:
        unit = min(("mm", "cm", "m"), key=oddness)
        text = f"The file states no unit: {unit} gives a face of ordinary size. --units changes it."
        recording = recording.noting("guess", text)
    if oddness(unit) > np.log(ODD_SIZE):
        text = (
            f"In {unit}, the markers span about {2 * radius * MM_PER_UNIT[unit]:.3g} mm, unlike a face. Check --units."
        )
        recording = recording.noting("warning", text)
    return recording.with_coils(replace(coil, position=coil.position * MM_PER_UNIT[unit]) for coil in recording.coils)
