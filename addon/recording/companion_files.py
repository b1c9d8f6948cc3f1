"""What other files add to a recording: audio, labels, a bite plate and a palate trace.

A file that the user named must be good. One that was merely found costs only a warning.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.errors import ArtirigError
from ...core.phonetics.transcription import ALIGNED_TIERS
from ...core.recording import Array, Label, Note, Recording
from ...core.roles import REFERENCES
from ...formats import companions
from ...formats.annotation import labels
from ...formats.audio import sound_file
from ...formats.detect import read_recording
from ...formats.ema import palate_outline
from ...formats.source import Source
from ...solvers.geometry.transforms import procrustes_rotation
from ...solvers.layout import head_frame, palate_trace
from ...solvers.layout.head_frame import HeadFrame
from ...solvers.layout.head_pose import median_position
from ...solvers.preprocess import cleaning, head_correction
from ..settings import Settings
from . import calibration, phone_tiers


def _warn_or_raise(error: ArtirigError, named: Path | str | None) -> Note:
    """Raises the error if the user named the file, and otherwise returns it as a warning."""
    if named:
        raise error
    return Note("warning", f"{Path(error.source).name} was not used: {error.cause}. {error.cure}.")


def read_with_audio(path: Path, settings: Settings) -> Recording:
    """Reads the raw recording and its audio.

    The audio comes first, since its length can tell a rate that the file does not store.
    """
    sound = Path(settings.audio) if settings.audio else companions.find_audio(path) if settings.companions else None
    audio = None
    notes: list[Note] = []
    if sound and sound != path.absolute():
        try:
            audio, notes = sound_file.read(sound)
            notes.append(Note("step", f"The audio is {sound.name}."))
        except ArtirigError as error:
            notes = [_warn_or_raise(error, settings.audio)]
    seconds = audio.duration if audio else None
    choices = settings.column_order, settings.select, settings.axes
    recording = read_recording(
        Source(path, settings.rate, settings.channels, settings.allow_truncated, seconds, *choices)
    )
    if sound and (settings.audio or not recording.audio):
        recording = replace(recording, audio=audio, notes=(*recording.notes, *notes), inputs=(*recording.inputs, sound))
    if recording.audio and abs(recording.audio.duration - recording.end) > max(0.5, 0.2 * recording.end):
        text = f"The audio lasts {recording.audio.duration:.2f} s and the coils {recording.end:.2f} s. Check --rate."
        recording = recording.noting("warning", text)
    return recording


def with_labels(recording: Recording, settings: Settings) -> Recording:
    """Returns the recording with a label file's labels in place of its own, and with a phone tier and alphabet."""
    recording, source = _with_label_file(recording, settings)
    chosen, notes = phone_tiers.choose_transcription(recording.labels, source, settings)
    notes += phone_tiers.unknown_symbol_warnings(recording.labels, chosen)
    if settings.text and not settings.labels:
        aligned, text_notes = _aligned_text(recording, settings.text, settings.language)
        if aligned:
            recording, chosen, notes = replace(recording, labels=tuple(aligned)), ALIGNED_TIERS, []
        notes += text_notes
    return replace(recording, transcription=chosen if recording.labels else None, notes=(*recording.notes, *notes))


def _aligned_text(recording: Recording, text: str, language: str) -> tuple[list[Label], list[Note]]:
    from .alignment import align_text  # here, since plain reading needs no SciPy

    if recording.audio is None:
        return [], [Note("warning", "The text was not used, since there is no sound to align it to. Give --audio.")]
    return align_text(recording.audio, recording.source, text, language)


def _with_label_file(recording: Recording, settings: Settings) -> tuple[Recording, Path]:
    """Returns the recording with the first usable label file, and the path that its labels came from."""
    audio_rate = recording.audio.rate if recording.audio else None
    nearby = companions.find_labels(recording.source) if settings.companions else []
    for path in [Path(settings.labels)] if settings.labels else nearby:
        try:
            file_labels, notes = labels.read(path, recording.source.stem, audio_rate, recording.end)
            if not file_labels and not settings.labels:
                continue
            if not file_labels:
                raise ArtirigError(path, f"it has no labels for {recording.source.stem}", "Name the right label file")
            if min(label.start for label in file_labels) > recording.end:
                raise ArtirigError(path, "all its labels lie after the recording's end", "Give their times in seconds")
        except ArtirigError as error:
            recording = replace(recording, notes=(*recording.notes, _warn_or_raise(error, settings.labels)))
            continue
        notes = [*recording.notes, *notes, Note("step", f"The labels are {path.name}.")]
        if (last := max(label.start for label in file_labels)) > max(recording.end + 1, 1.2 * recording.end):
            text = f"The labels run to {last:.2f} s and the coils to {recording.end:.2f} s."
            notes.append(Note("warning", f"{text} Check that they belong together, and check --rate."))
        return replace(recording, labels=tuple(file_labels), notes=tuple(notes), inputs=(*recording.inputs, path)), path
    return recording, recording.source


def _read_calibration_sweep(path: Path, speech: Recording, mm_per_unit: float, settings: Settings) -> Recording:
    """Reads another sweep of the same session, in mm, and aligns its reference coils rigidly with those of `speech`."""
    sweep = cleaning.resample_evenly(read_recording(Source(path, speech.rate, settings.channels)))
    roles = {coil.channel: coil.role for coil in speech.coils if coil.role in REFERENCES}
    sweep = sweep.with_coils(
        replace(coil, position=coil.position * mm_per_unit, role=roles.get(coil.channel)) for coil in sweep.coils
    )
    if not settings.head_correction or settings.registered:
        return sweep
    sweep = head_correction.correct_by_references(head_correction.correct_by_pose_sensor(sweep, 0, settings.max_gap))
    shared = [role for role, track in sweep.tracks.items() if not np.isnan(track).all()]
    if len(shared) < 3:
        return sweep
    sweep_references, speech_references = (
        np.array([median_position(source.tracks[role]) for role in shared]) for source in (sweep, speech)
    )
    rotation = procrustes_rotation(sweep_references, speech_references)
    return sweep.with_coils(
        head_correction.transform_coil(coil, rotation, speech_references.mean(0) - rotation @ sweep_references.mean(0))
        for coil in sweep.coils
    )


def bite_plate_of(recording: Recording, settings: Settings) -> Path | None:
    if settings.bite_plate:
        return Path(settings.bite_plate)
    return calibration.find_bite_plate(recording.source) if settings.companions else None


def frame_from_bite_plate(
    path: Path, recording: Recording, best: HeadFrame, fallback: HeadFrame, mm_per_unit: float, settings: Settings
) -> HeadFrame:
    """Returns the head frame that a bite plate gives, or `fallback` if it disagrees with the coils' `best` estimate."""
    try:
        sensors = head_frame.bite_plate_sensors(
            _read_calibration_sweep(path, recording, mm_per_unit, settings), recording
        )
        measured = head_frame.from_bite_plate(sensors, best, recording)
        if measured is None:
            cause = "its sensors do not lie in a plane between this recording's teeth (is that corrected already?)"
            raise ArtirigError(path, cause, "Use a bite plate of the same sitting, in the same coordinates")
    except ArtirigError as error:
        return replace(
            fallback, notes=(*fallback.notes, Note("guess", _warn_or_raise(error, settings.bite_plate).text))
        )
    channels = ", ".join(str(coil.channel) for coil in sensors)
    notes = (
        Note("step", f"The occlusal plane is that of channels {channels} in {path.name}."),
        Note("guess", "Where the incisor edge lies in that plane was estimated from the coils."),
    )
    return replace(measured, notes=notes)


def with_palate_trace(recording: Recording, frame: HeadFrame, mm_per_unit: float, settings: Settings) -> Recording:
    """Returns the recording with its palate trace in the head frame. The coils stay in the file's frame."""
    points: Array | None = recording.palate
    nearby = calibration.find_palate_trace(recording.source) if settings.companions and points is None else None
    path = Path(settings.palate_trace) if settings.palate_trace else nearby
    if path is None and points is None:
        return recording
    try:
        if path:
            points, notes = palate_outline.read(Source(path, select=settings.select), recording.source.stem)
            recording = replace(recording, notes=(*recording.notes, *notes))
        if path and points is None:
            probe = palate_trace.find_probe(_read_calibration_sweep(path, recording, mm_per_unit, settings))
            points, mm_per_unit = probe.position if probe else None, 1
        placed = None if points is None else palate_trace.to_head_frame(points, frame, mm_per_unit, recording)
        if placed is None:
            cure = "Use a trace of the same sitting, in the recording's coordinates"
            raise ArtirigError(path or recording.source, "its palate trace does not arch over the tongue", cure)
    except ArtirigError as error:
        return replace(recording, palate=None, notes=(*recording.notes, _warn_or_raise(error, settings.palate_trace)))
    path = path or recording.source
    recording = replace(recording, palate=placed, inputs=(*recording.inputs, path))
    return recording.noting("step", f"The palate trace is from {path.name}.")
