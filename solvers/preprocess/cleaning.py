"""The cleaning steps on a whole recording, each of which reports what it did."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...core.orientation import unit
from ...core.recording import Array, Coil, Label, Recording, blanked
from ...core.roles import REFERENCES
from . import filters

LATEST_START_S = 1.0
CLOCK_TOLERANCE = 0.1  # of a sample period


def each_sample(coil: Coil, change: Callable[[Array], Array]) -> Coil:
    orientation = None if coil.orientation is None else unit(change(coil.orientation))
    return replace(coil, position=change(coil.position), orientation=orientation)


def on_even_clock(recording: Recording) -> Recording:
    times, period = recording.times, 1 / recording.rate
    grid = times[0] + np.arange(round((times[-1] - times[0]) * recording.rate) + 1) * period
    if len(grid) == len(times) and np.abs(grid - times).max() <= CLOCK_TOLERANCE * period:
        return replace(recording, times=grid)
    coils = [
        each_sample(coil, lambda samples: filters.resampled(samples, times, grid, period)) for coil in recording.coils
    ]
    text = (
        f"The clock is uneven (steps up to {np.diff(times).max() * 1000:.3g} ms): resampled at {recording.rate:g} Hz."
    )
    return replace(recording, times=grid, coils=tuple(coils)).noting("step", text)


def from_zero(recording: Recording) -> Recording:
    """An excerpt whose clock starts late, or before 0, with its first sample at 0; audio and labels go along."""
    start, audio = float(recording.times[0]), recording.audio
    if 0 <= start <= LATEST_START_S:
        return recording
    # Audio that is too short to reach the excerpt's end was cut along with it.
    if audio and start > 0 and audio.duration > recording.end - start / 2:
        audio = replace(audio, samples=audio.samples[round(start * audio.rate) :])
    elif audio and start < 0:
        audio = replace(
            audio, samples=np.pad(audio.samples, (round(min(-start, recording.end - start) * audio.rate), 0))
        )
    labels = tuple(replace(label, start=label.start - start, end=label.end - start) for label in recording.labels)
    recording = replace(recording, times=recording.times - start, audio=audio, labels=labels)
    return recording.noting("step", f"The file's clock starts at {start:g} s, which is time 0 in the scene.")


def without_spikes(coil: Coil, rate: float) -> tuple[Coil, int]:
    found = filters.spikes(coil.position, rate)
    orientation = None if coil.orientation is None else blanked(coil.orientation, found)
    return replace(coil, position=blanked(coil.position, found), orientation=orientation), len(filters.runs(found))


def cleaned(
    recording: Recording, *, despike: bool, max_gap: float, lowpass: float, reference_lowpass: float
) -> Recording:
    """Removes spikes, closes short gaps, marks long ones and smooths. Seconds and Hz; 0 turns a step off."""
    rate, longest = recording.rate, int(max_gap * recording.rate + 1e-6)
    coils, spikes, closed = [], {}, {}
    for coil in recording.coils:
        if coil.present.any():
            coil, spikes[coil.label] = without_spikes(coil, rate) if despike else (coil, 0)
            before = coil.present.sum()
            if before < recording.frames:
                coil = each_sample(coil, lambda samples: filters.filled(samples, longest))
            closed[coil.label] = coil.present.sum() - before
            if cutoff := reference_lowpass if coil.role in REFERENCES else lowpass:
                coil = each_sample(coil, lambda samples, hz=cutoff: filters.lowpassed(samples, rate, hz))  # type: ignore[misc]
        coils.append(coil)
    recording = recording.with_coils(coils)
    for counts, text in ((spikes, "Spikes removed"), (closed, f"Samples filled in gaps of up to {max_gap:g} s")):
        if listed := ", ".join(f"{name} {count}" for name, count in counts.items() if count):
            recording = recording.noting("step", f"{text}: {listed}.")
    has_references = any(coil.role in REFERENCES for coil in coils)
    for cutoff, which in ((lowpass, "Coils"), (reference_lowpass * has_references, "Reference coils")):
        if 0 < cutoff < rate / 2:
            recording = recording.noting("step", f"{which} were low-passed at {cutoff:g} Hz, without phase shift.")
    return recording


def gap_label(role: str) -> str:
    return f"gap: {role}"


def with_gaps_marked(recording: Recording) -> Recording:
    """A warning and timeline labels for every stretch in which a coil that has a role is missing."""
    for role, position in recording.tracks.items():
        gaps = filters.runs(filters.missing(position)) / recording.rate + recording.times[0]
        if len(gaps):
            spans = ", ".join(f"{start:.2f} to {end:.2f} s" for start, end in gaps[:5])
            more = f" and in {len(gaps) - 5} more places" if len(gaps) > 5 else ""
            labels = tuple(Label(float(start), float(end), gap_label(role), "gaps") for start, end in gaps)
            recording = replace(recording, labels=recording.labels + labels)
            recording = recording.noting("warning", f"{role} is missing from {spans}{more}; the mouth glides across.")
    return recording
