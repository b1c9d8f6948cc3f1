"""What other files add to a recording: audio, labels, a bite plate and a palate trace.

A file that the user named must be good. One that was merely found costs only a warning.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.errors import ArtirigError
from ...core.recording import Array, Note, Recording
from ...core.roles import REFERENCES
from ...formats import companions
from ...formats.annotation import labels
from ...formats.audio import sound_file
from ...formats.detect import read_recording
from ...formats.ema import palate_outline
from ...formats.source import Source
from ...solvers.layout import head_frame
from ...solvers.layout import palate_trace as trace
from ...solvers.layout.head_frame import Frame
from ...solvers.layout.head_pose import centre, rotation_onto
from ...solvers.preprocess import cleaning, head_correction
from ..settings import Settings
from . import calibration, phone_tiers


def _unused(error: ArtirigError, named: Path | str | None) -> Note:
    if named:
        raise error
    return Note("warning", f"{Path(error.source).name} was not used: {error.cause}. {error.cure}.")


def read_with_audio(path: Path, settings: Settings) -> Recording:
    """The audio comes first, since its length can tell a rate that the file does not store."""
    sound = Path(settings.audio) if settings.audio else companions.audio(path) if settings.companions else None
    audio = None
    notes: list[Note] = []
    if sound and sound != path.absolute():
        try:
            audio, notes = sound_file.read(sound)
            notes.append(Note("step", f"The audio is {sound.name}."))
        except ArtirigError as error:
            notes = [_unused(error, settings.audio)]
    seconds = audio.duration if audio else None
    recording = read_recording(Source(path, settings.rate, settings.channels, settings.allow_truncated, seconds))
    if sound and (settings.audio or not recording.audio):
        recording = replace(recording, audio=audio, notes=(*recording.notes, *notes), inputs=(sound,))
    if recording.audio and abs(recording.audio.duration - recording.end) > max(0.5, 0.2 * recording.end):
        text = f"The audio lasts {recording.audio.duration:.2f} s and the coils {recording.end:.2f} s. Check --rate."
        recording = recording.noting("warning", text)
    return recording


def with_labels(recording: Recording, settings: Settings) -> Recording:
    """With those of a label file in place of its own, and with their phone tier and alphabet chosen."""
    recording, source = _with_label_file(recording, settings)
    chosen, notes = phone_tiers.choose(recording.labels, source, settings)
    notes += phone_tiers.unknown_symbols(recording.labels, chosen)
    return replace(recording, transcription=chosen if recording.labels else None, notes=(*recording.notes, *notes))


def _with_label_file(recording: Recording, settings: Settings) -> tuple[Recording, Path]:
    audio_rate = recording.audio.rate if recording.audio else None
    nearby = companions.labels(recording.source) if settings.companions else []
    for path in [Path(settings.labels)] if settings.labels else nearby:
        try:
            found, notes = labels.read(path, recording.source.stem, audio_rate, recording.end)
            if not found and not settings.labels:
                continue
            if not found:
                raise ArtirigError(path, f"it has no labels for {recording.source.stem}", "Name the right label file")
            if min(label.start for label in found) > recording.end:
                raise ArtirigError(path, "all its labels lie after the recording's end", "Give their times in seconds")
        except ArtirigError as error:
            recording = replace(recording, notes=(*recording.notes, _unused(error, settings.labels)))
            continue
        notes = [*recording.notes, *notes, Note("step", f"The labels are {path.name}.")]
        if (last := max(label.start for label in found)) > max(recording.end + 1, 1.2 * recording.end):
            text = f"The labels run to {last:.2f} s and the coils to {recording.end:.2f} s."
            notes.append(Note("warning", f"{text} Check that they belong together, and check --rate."))
        return replace(recording, labels=tuple(found), notes=tuple(notes), inputs=(*recording.inputs, path)), path
    return recording, recording.source


def _other_sweep(path: Path, speech: Recording, mm_per_unit: float, settings: Settings) -> Recording:
    """Another sweep of the same sitting, in mm, with its head put where the head is in `speech`."""
    sweep = cleaning.on_even_clock(read_recording(Source(path, speech.rate, settings.channels)))
    roles = {coil.channel: coil.role for coil in speech.coils if coil.role in REFERENCES}
    sweep = sweep.with_coils(
        replace(c, position=c.position * mm_per_unit, role=roles.get(c.channel)) for c in sweep.coils
    )
    if not settings.head_correction or settings.registered:
        return sweep
    sweep = head_correction.by_references(head_correction.by_pose_sensor(sweep, 0, settings.max_gap))
    shared = [role for role, track in sweep.tracks.items() if not np.isnan(track).all()]
    if len(shared) < 3:
        return sweep
    here, there = (np.array([centre(each.tracks[role]) for role in shared]) for each in (sweep, speech))
    rotation = rotation_onto(here, there)
    return sweep.with_coils(
        head_correction.moved(c, rotation, there.mean(0) - rotation @ here.mean(0)) for c in sweep.coils
    )


def bite_plate_of(recording: Recording, settings: Settings) -> Path | None:
    if settings.bite_plate:
        return Path(settings.bite_plate)
    return calibration.bite_plate(recording.source) if settings.companions else None


def by_bite_plate(
    path: Path, recording: Recording, best: Frame, fallback: Frame, mm_per_unit: float, settings: Settings
) -> Frame:
    """The frame that a bite plate gives, if it agrees with the coils' `best` estimate."""
    try:
        sensors = head_frame.plate_sensors(_other_sweep(path, recording, mm_per_unit, settings), recording)
        measured = head_frame.from_plate(sensors, best, recording)
        if measured is None:
            cause = "its sensors do not lie in a plane between this recording's teeth (is that corrected already?)"
            raise ArtirigError(path, cause, "Use a bite plate of the same sitting, in the same coordinates")
    except ArtirigError as error:
        return replace(fallback, notes=(*fallback.notes, Note("guess", _unused(error, settings.bite_plate).text)))
    channels = ", ".join(str(coil.channel) for coil in sensors)
    notes = (
        Note("step", f"The occlusal plane is that of channels {channels} in {path.name}."),
        Note("guess", "Where the incisor edge lies in that plane was estimated from the coils."),
    )
    return replace(measured, notes=notes)


def palate_trace(recording: Recording, used: Frame, mm_per_unit: float, settings: Settings) -> Recording:
    """With its palate trace in the head frame; the coils are still in the file's."""
    points: Array | None = recording.palate
    nearby = calibration.palate_trace(recording.source) if settings.companions and points is None else None
    path = Path(settings.palate_trace) if settings.palate_trace else nearby
    if path is None and points is None:
        return recording
    try:
        if path and (points := palate_outline.read(path)) is None:
            probe = trace.probe_of(_other_sweep(path, recording, mm_per_unit, settings))
            points, mm_per_unit = probe.position if probe else None, 1
        placed = None if points is None else trace.placed(points, used, mm_per_unit, recording)
        if placed is None:
            cure = "Use a trace of the same sitting, in the recording's coordinates"
            raise ArtirigError(path or recording.source, "its palate trace does not arch over the tongue", cure)
    except ArtirigError as error:
        return replace(recording, palate=None, notes=(*recording.notes, _unused(error, settings.palate_trace)))
    path = path or recording.source
    recording = replace(recording, palate=placed, inputs=(*recording.inputs, path))
    return recording.noting("step", f"The palate trace is from {path.name}.")
