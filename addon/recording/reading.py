"""Reading a file into a preprocessed recording in the head frame."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.errors import ArtirigError
from ...core.recording import MM_PER_UNIT, Recording
from ...core.roles import TONGUE
from ...formats.companions import cached_listings
from ...formats.emu import bundle
from ...formats.stored import speaker
from ...solvers.layout import axes, coil_names, head_frame, inference, role_choices
from ...solvers.layout.head_frame import HeadFrame
from ...solvers.layout.head_pose import subsample
from ...solvers.layout.inference import CoilLayout
from ...solvers.layout.session import RecordingSession, align_to_session
from ...solvers.preprocess import cleaning, coil_faults, head_correction
from ..settings import Settings
from . import companion_files, corpus, presets

DEFAULT_LOWPASS_HZ = 20.0
REFERENCE_CUTOFF_FRACTION = 0.25  # of the other coils' cut-off
IDENTITY_FRAME = HeadFrame(np.eye(3), np.zeros(3))


def read(path: Path | str, settings: Settings | None = None) -> Recording:
    """Reads any supported file, finds its roles, unit and axes, cleans it, and puts it in the head frame.

    What was done and what was guessed is in the result's `notes`. Raises ArtirigError for bad input.
    """
    settings = settings or Settings()
    return with_settings(prepare(Path(path), settings), settings)


@cached_listings()
def prepare(path: Path, settings: Settings) -> Recording:
    """Does the part of `read` that is the same whichever speaker and anatomy the settings name."""
    settings = presets.apply_preset(settings)
    corrects_head = settings.head_correction and not settings.registered
    recording = companion_files.with_labels(companion_files.read_with_audio(bundle.file_for(path), settings), settings)
    frozen = coil_faults.frozen_channels(recording)
    recording = _with_unit(cleaning.resample_evenly(recording), settings)
    if corrects_head:
        recording = head_correction.correct_by_pose_sensor(
            recording, _reference_cutoff(settings, DEFAULT_LOWPASS_HZ), settings.max_gap
        )
    recording, layout = _infer_layout(recording, settings)
    is_mouth, is_prepared = layout.rotation is not None, settings.registered or _is_in_head_frame(recording, layout)
    default_lowpass = DEFAULT_LOWPASS_HZ if is_mouth and not is_prepared else 0
    recording = cleaning.clean_trajectories(
        recording,
        despike=settings.despike and is_mouth,
        max_gap=settings.max_gap,
        lowpass=default_lowpass if settings.lowpass is None else settings.lowpass,
        reference_lowpass=_reference_cutoff(settings, default_lowpass),
    )
    if corrects_head:
        recording = head_correction.correct_by_references(recording)
    frame = IDENTITY_FRAME
    if not is_prepared or (settings.bite_plate and not settings.registered):
        recording, frame = _find_head_frame(recording, layout, settings)
    recording = companion_files.with_palate_trace(recording, frame, layout.mm_per_unit, settings)
    if frame is not IDENTITY_FRAME:
        recording = recording.with_coils(
            head_correction.transform_coil(coil, frame.rotation, frame.shift) for coil in recording.coils
        )
    recording = cleaning.mark_gaps(recording)
    notes = recording.notes + (coil_faults.find_faults(recording, frozen) if settings.check_coils else ())
    return replace(recording, notes=notes, to_head=(frame.rotation, frame.shift))


def with_settings(prepared: Recording, settings: Settings) -> Recording:
    """Does the rest of `read` to what `prepare` returned."""
    settings = presets.apply_preset(settings)
    return as_recording(replace(prepared, inputs=(*prepared.inputs, *settings.files())), settings)


def as_recording(recording: Recording | Path | str, settings: Settings | None) -> Recording:
    """Reads a path. A recording is moved into a saved speaker's session, or onto the standard tongue, if the settings
    ask for that.
    """
    if not isinstance(recording, Recording):
        return read(recording, settings)
    if settings and settings.speaker and not recording.is_standard:
        recording = align_to_session(recording, _session_of(Path(settings.speaker)))
    if settings and settings.alignment == "standard" and not recording.is_standard:
        from ...assets.anatomy.template import template  # here, since plain reading needs no SciPy
        from ...solvers.anatomy import standard_tongue

        return standard_tongue.align_recording(recording, template())
    return recording


def _session_of(speaker_file: Path) -> RecordingSession:
    """Returns the session, and so the head frame, in which a saved speaker was fitted."""
    try:
        return RecordingSession(**speaker.read(speaker_file, ["sitting"])["sitting"])
    except (KeyError, TypeError) as error:
        raise ArtirigError(speaker_file, *speaker.DAMAGED) from error


def expand_sources(given: Iterable[Recording | Path | str]) -> list[Recording | Path]:
    """Replaces each folder by the recordings in it."""
    sources: list[Recording | Path] = []
    for source in given:
        sources += [source] if isinstance(source, Recording) else corpus.expand_folders([Path(source)])
    return sources


def _reference_cutoff(settings: Settings, default_lowpass: float) -> float:
    if settings.reference_lowpass is not None:
        return settings.reference_lowpass
    return REFERENCE_CUTOFF_FRACTION * (default_lowpass if settings.lowpass is None else settings.lowpass)


def _with_unit(recording: Recording, settings: Settings) -> Recording:
    if recording.unit and recording.format in ("csv", "est", "ssff"):
        # The reader has applied the units in the header, column by column.
        return (
            recording.noting("warning", "The header states units, so --units was ignored.")
            if settings.units
            else recording
        )
    return replace(recording, unit=settings.units or recording.unit or ("mm" if settings.registered else None))


def _claims_head_frame(recording: Recording) -> bool:
    """Returns whether the columns are named by role, as `convert` writes them. That implies the head frame."""
    roles = [coil_names.exact_role(coil.name) for coil in recording.coils]
    # Labs too say "jaw" and "nose", but rarely "tongue_blade".
    return recording.format in ("csv", "bvh") and (all(roles) or sum(role in TONGUE for role in roles) >= 2)


def _infer_layout(recording: Recording, settings: Settings) -> tuple[Recording, CoilLayout]:
    """Returns the recording with roles and in mm, but still in the file's axes, and its layout."""
    given_roles = role_choices.parse(settings.coils or "", recording)
    given_axes = axes.parse(settings.axes) if settings.axes else np.eye(3)
    is_named = all(coil_names.exact_role(coil.name) for coil in recording.coils)
    sample = (
        recording.with_coils(cleaning.map_samples(coil, subsample) for coil in recording.coils)
        if is_named
        else head_correction.subsample_and_stabilise(recording)
    )
    sample = sample.with_coils(head_correction.transform_coil(coil, given_axes, np.zeros(3)) for coil in sample.coils)
    upright = bool(settings.axes) or settings.registered
    layout = inference.infer_layout(sample, given_roles, upright, "mm" if _claims_head_frame(recording) else None)
    inferred = {}
    for unit, mm in MM_PER_UNIT.items():
        if mm == layout.mm_per_unit and not recording.unit:
            inferred["units"] = unit
    if layout.rotation is not None:
        inferred["axes"] = axes.describe(given_axes if upright else layout.rotation)
        layout = replace(layout, rotation=layout.rotation @ given_axes)
    recording = inference.assign_roles(recording, layout)
    if layout.mm_per_unit != 1:
        recording = recording.with_coils(
            replace(coil, position=coil.position * layout.mm_per_unit) for coil in recording.coils
        )
    return replace(recording, unit="mm", found=inferred), layout


def _is_in_head_frame(recording: Recording, layout: CoilLayout) -> bool:
    if layout.rotation is None or not _claims_head_frame(recording) or recording.found["axes"] != "+x,+y,+z":
        return False
    return head_frame.is_head_frame(head_frame.estimate_from_coils(recording, layout.rotation, layout.is_fixed)[1])


def _find_head_frame(recording: Recording, layout: CoilLayout, settings: Settings) -> tuple[Recording, HeadFrame]:
    """Returns the recording with notes on how the head frame was found, and that frame. No coil is moved yet."""
    if layout.rotation is None:
        if settings.bite_plate:
            raise ArtirigError(recording.source, "a bite plate needs coils with roles", "Give them with --coils")
        rotation = axes.parse(settings.axes) if settings.axes else np.eye(3)
        return recording.noting("warning", "Without roles, the head frame is not known."), HeadFrame(
            rotation, np.zeros(3)
        )
    if not settings.axes:
        why = "from the coils" if layout.is_fixed else "although the coils are too few to be sure"
        text = f"Anterior, left and up were taken to be nearest the file's {recording.found['axes']}, {why}."
        recording = recording.noting("guess", text + " --axes changes it.")
        if _claims_head_frame(recording) and not settings.bite_plate:
            text = "The coils are not where the head frame has them, so they were moved. --registered keeps them."
            recording = recording.noting("warning", text)
    frame, best = head_frame.estimate_from_coils(recording, layout.rotation, settings.occlusal and layout.is_fixed)
    if settings.occlusal and (plate := companion_files.bite_plate_of(recording, settings)):
        recording = replace(recording, inputs=(*recording.inputs, plate))
        frame = companion_files.frame_from_bite_plate(plate, recording, best, frame, layout.mm_per_unit, settings)
    return replace(recording, notes=recording.notes + frame.notes), frame
