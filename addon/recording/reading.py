"""From a file to a prepared recording in the head frame."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.errors import ArtirigError
from ...core.recording import MM_PER_UNIT, Recording
from ...core.roles import TONGUE
from ...formats.stored import speaker
from ...solvers.layout import axes, coil_names, head_frame, inference, role_choices
from ...solvers.layout.head_frame import Frame
from ...solvers.layout.head_pose import thinned
from ...solvers.layout.inference import Layout
from ...solvers.layout.session import Sitting, seated
from ...solvers.preprocess import cleaning, coil_faults, head_correction
from ..settings import Settings
from . import companion_files, corpus, presets

USUAL_LOWPASS_HZ = 20.0
REFERENCE_SHARE = 0.25
UNMOVED = Frame(np.eye(3), np.zeros(3))


def read(path: Path | str, settings: Settings | None = None) -> Recording:
    """Reads any supported file, finds its roles, unit and axes, cleans it, and puts it in the head frame.

    What was done and what was guessed is in the result's `notes`. Raises ArtirigError for bad input.
    """
    settings = presets.applied(settings or Settings())
    corrects = settings.head_correction and not settings.registered
    recording = companion_files.with_labels(companion_files.read_with_audio(Path(path), settings), settings)
    frozen = coil_faults.frozen_channels(recording)
    recording = _with_unit(cleaning.on_even_clock(recording), settings)
    if corrects:
        recording = head_correction.by_pose_sensor(
            recording, _reference_cutoff(settings, USUAL_LOWPASS_HZ), settings.max_gap
        )
    recording, layout = _understood(recording, settings)
    is_mouth, is_prepared = layout.rotation is not None, settings.registered or _is_in_head_frame(recording, layout)
    usual = USUAL_LOWPASS_HZ if is_mouth and not is_prepared else 0
    recording = cleaning.cleaned(
        recording,
        despike=settings.despike and is_mouth,
        max_gap=settings.max_gap,
        lowpass=usual if settings.lowpass is None else settings.lowpass,
        reference_lowpass=_reference_cutoff(settings, usual),
    )
    if corrects:
        recording = head_correction.by_references(recording)
    used = UNMOVED
    if not is_prepared or (settings.bite_plate and not settings.registered):
        recording, used = _head_frame(recording, layout, settings)
    recording = companion_files.palate_trace(recording, used, layout.mm_per_unit, settings)
    if used is not UNMOVED:
        recording = recording.with_coils(
            head_correction.moved(coil, used.rotation, used.shift) for coil in recording.coils
        )
    recording = cleaning.with_gaps_marked(recording)
    notes = recording.notes + (coil_faults.faults(recording, frozen) if settings.check_coils else ())
    inputs = (*recording.inputs, *settings.files())
    return as_recording(replace(recording, notes=notes, inputs=inputs, to_head=(used.rotation, used.shift)), settings)


def as_recording(recording: Recording | Path | str, settings: Settings | None) -> Recording:
    if not isinstance(recording, Recording):
        return read(recording, settings)
    if settings and settings.speaker and not recording.is_standard:
        recording = seated(recording, _session_of(Path(settings.speaker)))
    if settings and settings.alignment == "standard" and not recording.is_standard:
        from ...assets.anatomy.template import template  # here, since plain reading needs neither these nor their SciPy
        from ...solvers.anatomy import standard_tongue

        return standard_tongue.aligned(recording, template())
    return recording


def _session_of(speaker_file: Path) -> Sitting:
    """The head frame in which the speaker was fitted."""
    try:
        return Sitting(**speaker.read(speaker_file, ["sitting"])["sitting"])
    except (KeyError, TypeError) as error:
        raise ArtirigError(speaker_file, *speaker.DAMAGED) from error


def listed(given: Iterable[Recording | Path | str]) -> list[Recording | Path]:
    """With each folder replaced by its recordings."""
    found: list[Recording | Path] = []
    for each in given:
        found += [each] if isinstance(each, Recording) else corpus.recordings([Path(each)])
    return found


def _reference_cutoff(settings: Settings, usual: float) -> float:
    if settings.reference_lowpass is not None:
        return settings.reference_lowpass
    return REFERENCE_SHARE * (usual if settings.lowpass is None else settings.lowpass)


def _with_unit(recording: Recording, settings: Settings) -> Recording:
    if recording.unit and recording.format in ("csv", "est"):
        # The reader has applied the units in the header, column by column.
        return (
            recording.noting("warning", "The header states units, so --units was ignored.")
            if settings.units
            else recording
        )
    return replace(recording, unit=settings.units or recording.unit or ("mm" if settings.registered else None))


def _claims_head_frame(recording: Recording) -> bool:
    """What `convert` writes, and what the project's CSV means: columns named by role are in the head frame."""
    roles = [coil_names.exact_role(coil.name) for coil in recording.coils]
    # Labs too say "jaw" and "nose", but rarely "tongue_blade".
    return recording.format in ("csv", "bvh") and (all(roles) or sum(role in TONGUE for role in roles) >= 2)


def _understood(recording: Recording, settings: Settings) -> tuple[Recording, Layout]:
    """With roles, in mm, still in the file's axes."""
    chosen = role_choices.parse(settings.coils or "", recording)
    given = axes.parse(settings.axes) if settings.axes else np.eye(3)
    is_named = all(coil_names.exact_role(coil.name) for coil in recording.coils)
    sample = (
        recording.with_coils(cleaning.each_sample(c, thinned) for c in recording.coils)
        if is_named
        else head_correction.steadied(recording)
    )
    sample = sample.with_coils(head_correction.moved(coil, given, np.zeros(3)) for coil in sample.coils)
    upright = bool(settings.axes) or settings.registered
    layout = inference.infer(sample, chosen, upright, "mm" if _claims_head_frame(recording) else None)
    found = {}
    for unit, mm in MM_PER_UNIT.items():
        if mm == layout.mm_per_unit and not recording.unit:
            found["units"] = unit
    if layout.rotation is not None:
        found["axes"] = axes.describe(given if upright else layout.rotation)
        layout = replace(layout, rotation=layout.rotation @ given)
    recording = inference.assigned(recording, layout)
    if layout.mm_per_unit != 1:
        recording = recording.with_coils(replace(c, position=c.position * layout.mm_per_unit) for c in recording.coils)
    return replace(recording, unit="mm", found=found), layout


def _is_in_head_frame(recording: Recording, layout: Layout) -> bool:
    if layout.rotation is None or not _claims_head_frame(recording) or recording.found["axes"] != "+x,+y,+z":
        return False
    return head_frame.is_head_frame(head_frame.estimate(recording, layout.rotation, layout.is_fixed)[1])


def _head_frame(recording: Recording, layout: Layout, settings: Settings) -> tuple[Recording, Frame]:
    if layout.rotation is None:
        if settings.bite_plate:
            raise ArtirigError(recording.source, "a bite plate needs coils with roles", "Give them with --coils")
        turn = axes.parse(settings.axes) if settings.axes else np.eye(3)
        return recording.noting("warning", "Without roles, the head frame is not known."), Frame(turn, np.zeros(3))
    if not settings.axes:
        why = "from the coils" if layout.is_fixed else "although the coils are too few to be sure"
        text = f"Anterior, left and up were taken to be nearest the file's {recording.found['axes']}, {why}."
        recording = recording.noting("guess", text + " --axes changes it.")
        if _claims_head_frame(recording) and not settings.bite_plate:
            text = "The coils are not where the head frame has them, so they were moved. --registered keeps them."
            recording = recording.noting("warning", text)
    used, best = head_frame.estimate(recording, layout.rotation, settings.occlusal and layout.is_fixed)
    if settings.occlusal and (plate := companion_files.bite_plate_of(recording, settings)):
        recording = replace(recording, inputs=(*recording.inputs, plate))
        used = companion_files.by_bite_plate(plate, recording, best, used, layout.mm_per_unit, settings)
    return replace(recording, notes=recording.notes + used.notes), used
