"""From a file to a prepared recording in the head frame."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core.errors import ArtirigError
from ..core.recording import MM_PER_UNIT, Array, Note, Recording
from ..core.roles import REFERENCES
from ..formats import companions, labels, outline, wav
from ..formats.detect import read_recording
from ..formats.source import Source
from ..solvers.layout import axes, choices, frame, infer, names, trace
from ..solvers.layout.frame import Frame
from ..solvers.layout.pose import centre, nearest_rotation
from ..solvers.prepare import clean, head, health
from . import presets
from .settings import Settings

USUAL_LOWPASS_HZ = 20.0
REFERENCE_SHARE = 0.25
UNMOVED = Frame(np.eye(3), np.zeros(3))


def read(path: Path | str, settings: Settings | None = None) -> Recording:
    """Reads any supported file, finds its roles, unit and axes, cleans it, and puts it in the head frame.

    What was done and what was guessed is in the result's `notes`. Raises ArtirigError for bad input.
    """
    settings = presets.applied(settings or Settings())
    recording = _with_companions(Path(path), settings)
    recording = replace(recording, inputs=(*recording.inputs, *settings.files()))
    recording, layout = _understood(_on_the_head(recording, settings), settings)
    mm_per_unit = layout.mm_per_unit
    best, used = _frames(recording, layout, settings)
    is_prepared = used is UNMOVED and layout.rotation is not None
    lowpass = settings.lowpass if settings.lowpass is not None else USUAL_LOWPASS_HZ * (not is_prepared)
    recording = clean.cleaned(
        recording,
        despike=settings.despike and layout.rotation is not None,
        max_gap=settings.max_gap,
        lowpass=lowpass if layout.rotation is not None or settings.lowpass else 0,
        reference_lowpass=_reference_cutoff(settings, lowpass),
    )
    if settings.head_correction and not settings.registered:
        before = len(recording.notes)
        recording = head.by_references(recording)
        if any("was removed" in note.text for note in recording.notes[before:]):
            best, used = _frames(recording, layout, settings)
    if settings.occlusal and not settings.registered and best is not None:
        used = _by_bite_plate(recording, best, used, mm_per_unit, settings)
    in_file_frame = recording
    if used is not UNMOVED:
        recording = recording.with_coils(head.moved(coil, used.rotation, used.shift) for coil in recording.coils)
    recording = replace(recording, notes=recording.notes + used.notes)
    recording = _with_palate(recording, in_file_frame, used, mm_per_unit, settings)
    recording = clean.with_gaps_marked(recording)
    return replace(recording, notes=recording.notes + health.faults(recording)) if settings.check_coils else recording


def as_recording(recording: Recording | Path | str, settings: Settings | None) -> Recording:
    return recording if isinstance(recording, Recording) else read(recording, settings)


def _reference_cutoff(settings: Settings, lowpass: float | None) -> float:
    if settings.reference_lowpass is not None:
        return settings.reference_lowpass
    return REFERENCE_SHARE * (USUAL_LOWPASS_HZ if lowpass is None else lowpass)


def _optional(recording: Recording, is_named: bool, step: Callable[[], Recording]) -> Recording:
    """A companion that the user named must be good; one that was merely found costs only a warning."""
    try:
        return step()
    except ArtirigError as error:
        if is_named:
            raise
        return recording.noting("warning", f"{Path(error.source).name} was not used: {error.cause}. {error.cure}.")


def _with_companions(path: Path, settings: Settings) -> Recording:
    sound = Path(settings.audio) if settings.audio else companions.audio(path) if settings.companions else None
    audio, notes = None, []
    if sound and sound != path.absolute():
        try:
            audio, notes = wav.read(sound)
        except ArtirigError as error:
            if settings.audio:
                raise
            notes = [Note("warning", f"{sound.name} was not used: {error.cause}. {error.cure}.")]
    seconds = audio.duration if audio else None
    recording = read_recording(Source(path, settings.rate, settings.channels, settings.allow_truncated, seconds))
    if sound and (settings.audio or not recording.audio):
        notes += [Note("step", f"The audio is {sound.name}.")] if audio else []
        recording = replace(recording, audio=audio, notes=(*recording.notes, *notes), inputs=(sound,))
    if recording.audio and abs(recording.audio.duration - recording.end) > max(0.5, 0.2 * recording.end):
        text = f"The audio lasts {recording.audio.duration:.2f} s and the coils {recording.end:.2f} s. Check --rate."
        recording = recording.noting("warning", text)
    found = companions.labels(path) if settings.companions else []
    for candidate in [Path(settings.labels)] if settings.labels else found:
        before = recording
        recording = _optional(before, bool(settings.labels), lambda r=before, c=candidate: _labelled(r, c, settings))  # type: ignore[misc]
        if recording.labels is not before.labels:
            break
    return recording


def _labelled(recording: Recording, path: Path, settings: Settings) -> Recording:
    found, notes = labels.read(path, recording.source.stem)
    if not found:
        if settings.labels:
            raise ArtirigError(path, f"it has no labels for {recording.source.stem}", "Name the right label file")
        return recording
    if min(label.start for label in found) > recording.end:
        raise ArtirigError(path, "all its labels lie after the recording's end", "Give their times in seconds")
    notes.append(Note("step", f"The labels are {path.name}."))
    return replace(recording, labels=tuple(found), notes=(*recording.notes, *notes), inputs=(*recording.inputs, path))


def _on_the_head(recording: Recording, settings: Settings) -> Recording:
    """On an even clock, with the user's unit and axes, and relative to a 6-DOF reference if there is one."""
    recording = clean.on_even_clock(recording)
    if settings.units:
        if recording.unit and recording.unit != settings.units and recording.format == "csv":
            cause = f"its header states a unit, which --units {settings.units} contradicts"
            raise ArtirigError(recording.source, cause, "Drop --units, or correct the header")
        recording = replace(recording, unit=settings.units)
    elif settings.registered and not recording.unit:
        recording = replace(recording, unit="mm")
    if settings.head_correction and not settings.registered:
        recording = head.by_pose_sensor(recording, _reference_cutoff(settings, settings.lowpass), settings.max_gap)
    return recording


def _understood(recording: Recording, settings: Settings) -> tuple[Recording, infer.Layout]:
    """With roles, in mm, still in the file's axes."""
    chosen = choices.parse(settings.coils or "", recording)
    given = axes.parse(settings.axes) if settings.axes else np.eye(3)
    sample = head.steadied(recording)
    sample = sample.with_coils(head.moved(coil, given, np.zeros(3)) for coil in sample.coils)
    layout = infer.infer(sample, chosen, upright=bool(settings.axes) or settings.registered)
    if layout.rotation is not None:
        layout = replace(layout, rotation=layout.rotation @ given)
    if _claims_head_frame(recording) and layout.mm_per_unit == 1:
        layout = replace(
            layout, notes=tuple(note for note in layout.notes if "--units" not in note.text or note.kind != "guess")
        )
    recording = infer.assigned(recording, layout)
    if layout.mm_per_unit != 1:
        recording = recording.with_coils(replace(c, position=c.position * layout.mm_per_unit) for c in recording.coils)
    found = {"units": name for name, mm in MM_PER_UNIT.items() if mm == layout.mm_per_unit and not recording.unit}
    if layout.rotation is not None:
        found["axes"] = axes.describe(given if settings.axes else layout.rotation)
    return replace(recording, unit="mm", found=found), layout


def _claims_head_frame(recording: Recording) -> bool:
    """What `convert` writes, and what the project's CSV means: columns named by role are in the head frame."""
    return recording.format in ("csv", "bvh") and sum(bool(names.exact_role(c.name)) for c in recording.coils) >= 2


def _frames(recording: Recording, layout: infer.Layout, settings: Settings) -> tuple[Frame | None, Frame]:
    """The coils' own estimate of the head frame, and the frame to use without a bite plate."""
    if settings.registered:
        return None, UNMOVED
    if layout.rotation is None:
        turn = axes.parse(settings.axes) if settings.axes else np.eye(3)
        return None, Frame(turn, np.zeros(3), (Note("warning", "Without roles, the head frame is not known."),))
    rough = axes.parse(settings.axes) if settings.axes and not layout.is_fixed else layout.rotation
    used, best = frame.estimate(recording, rough, settings.occlusal and layout.is_fixed)
    notes = list(used.notes)
    if _claims_head_frame(recording) and axes.describe(rough) == axes.describe(np.eye(3)) and frame.is_head_frame(best):
        return best, UNMOVED
    if _claims_head_frame(recording) and not settings.axes:
        notes.append(
            Note(
                "warning",
                "The coils are not where the head frame has them, so they were moved. --registered keeps them.",
            )
        )
    if not settings.axes:
        why = "from the coils" if layout.is_fixed else "although the coils are too few to be sure"
        text = f"Anterior, left and up were taken to be nearest the file's {axes.describe(rough)}, {why}."
        notes.insert(0, Note("guess", text + " --axes changes it."))
    return best, replace(used, notes=tuple(notes))


def _other_sweep(path: Path, speech: Recording, mm_per_unit: float, settings: Settings) -> Recording:
    """Another sweep of the same sitting, in mm, with its head put where the head is in `speech`."""
    sweep = read_recording(Source(path, speech.rate, settings.channels))
    sweep = _on_the_head(sweep, replace(settings, units=None))
    roles = {coil.channel: coil.role for coil in speech.coils if coil.role in REFERENCES}
    sweep = sweep.with_coils(
        replace(c, position=c.position * mm_per_unit, role=roles.get(c.channel)) for c in sweep.coils
    )
    if not settings.head_correction:
        return sweep
    sweep = head.by_references(sweep)
    shared = [role for role, track in sweep.tracks.items() if not np.isnan(track).all()]
    if len(shared) < 3:
        return sweep
    here, there = (np.array([centre(each.tracks[role]) for role in shared]) for each in (sweep, speech))
    rotation = nearest_rotation((there - there.mean(0)).T @ (here - here.mean(0)))
    return sweep.with_coils(head.moved(c, rotation, there.mean(0) - rotation @ here.mean(0)) for c in sweep.coils)


def _by_bite_plate(recording: Recording, best: Frame, used: Frame, mm_per_unit: float, settings: Settings) -> Frame:
    nearby = companions.bite_plate(recording.source) if settings.companions and used is not UNMOVED else None
    if not (path := Path(settings.bite_plate) if settings.bite_plate else nearby):
        return used
    try:
        sensors = frame.plate_sensors(_other_sweep(path, recording, mm_per_unit, settings), recording)
        measured = frame.from_plate(sensors, best, recording)
        if measured is None:
            cause = "its sensors do not lie in a plane between this recording's teeth (is that corrected already?)"
            raise ArtirigError(path, cause, "Use a bite plate of the same sitting, in the same coordinates")
    except ArtirigError as error:
        if settings.bite_plate:
            raise
        return replace(used, notes=(*used.notes, Note("step", f"{path.name} was not used: {error.cause}.")))
    channels = ", ".join(str(coil.channel) for coil in sensors)
    notes = (
        *(note for note in used.notes if "--axes" in note.text),
        Note("step", f"The occlusal plane is that of channels {channels} in {path.name}."),
        Note("guess", "Where the incisor edge lies in that plane was estimated from the coils."),
    )
    return replace(measured, notes=notes)


def _with_palate(
    recording: Recording, raw: Recording, used: Frame, mm_per_unit: float, settings: Settings
) -> Recording:
    """`raw` is the same recording before `used` was applied."""
    own, recording = recording.palate, replace(recording, palate=None)
    nearby = companions.palate_trace(recording.source) if settings.companions and own is None else None
    path = Path(settings.palate_trace) if settings.palate_trace else nearby

    def place(points: Array | None, source: Path, scale: float) -> Recording:
        placed = None if points is None else trace.placed(points, used, scale, recording)
        if placed is None:
            cure = "Use a trace of the same sitting, in the recording's coordinates"
            raise ArtirigError(source, "its palate trace does not arch over this recording's tongue", cure)
        traced = replace(recording, palate=placed, inputs=(*recording.inputs, source))
        return traced.noting("step", f"The palate trace is from {source.name}.")

    def from_file(source: Path) -> Recording:
        if (points := outline.read(source)) is not None:
            return place(points, source, mm_per_unit)
        probe = trace.probe_of(_other_sweep(source, raw, mm_per_unit, settings))
        return place(probe.position if probe else None, source, 1)

    if path:
        return _optional(recording, bool(settings.palate_trace), lambda: from_file(path))
    return recording if own is None else _optional(recording, False, lambda: place(own, recording.source, mm_per_unit))
