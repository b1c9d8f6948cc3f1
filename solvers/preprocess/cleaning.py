"""The cleaning steps on a whole recording, each of which reports what it did."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...core.orientation import unit
from ...core.phonetics.labels import GAPS
from ...core.recording import Array, Coil, Label, Recording, mark_missing
from ...core.roles import REFERENCES
from . import filters

MAX_START_S = 1.0
# A clock counts as even if no sample is further than this from its place, in sample periods.
CLOCK_TOLERANCE_PERIODS = 0.1


def map_samples(coil: Coil, change: Callable[[Array], Array]) -> Coil:
    """Applies `change` to the coil's position and orientation arrays, and normalises the orientation again."""
    orientation = None if coil.orientation is None else unit(change(coil.orientation))
    return replace(coil, position=change(coil.position), orientation=orientation)


def resample_evenly(recording: Recording) -> Recording:
    """Puts the samples on a uniform time grid at the recording's rate, resampling them if the clock is uneven."""
    times, period = recording.times, 1 / recording.rate
    grid = times[0] + np.arange(round((times[-1] - times[0]) * recording.rate) + 1) * period
    if len(grid) == len(times) and np.abs(grid - times).max() <= CLOCK_TOLERANCE_PERIODS * period:
        return replace(recording, times=grid)
    coils = [
        map_samples(coil, lambda samples: filters.resample(samples, times, grid, period)) for coil in recording.coils
    ]
    text = (
        f"The clock is uneven (steps up to {np.diff(times).max() * 1000:.3g} ms): resampled at {recording.rate:g} Hz."
    )
    return replace(recording, times=grid, coils=tuple(coils)).noting("step", text)


def start_at_zero(recording: Recording) -> Recording:
    """Shifts a clock that starts late, or before 0, so that the first sample is at 0. Audio and labels follow."""
    start, audio = float(recording.times[0]), recording.audio
    if 0 <= start <= MAX_START_S:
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


def remove_spikes(coil: Coil, rate: float) -> tuple[Coil, int]:
    """Returns the coil with its spikes marked as missing, and the number of spikes."""
    is_spike = filters.find_spikes(coil.position, rate)
    orientation = None if coil.orientation is None else mark_missing(coil.orientation, is_spike)
    return replace(coil, position=mark_missing(coil.position, is_spike), orientation=orientation), len(
        filters.true_runs(is_spike)
    )


def clean_trajectories(
    recording: Recording, *, despike: bool, max_gap: float, lowpass: float, reference_lowpass: float
) -> Recording:
    """Removes spikes, fills gaps of up to `max_gap` seconds, and low-passes. Cut-offs are in Hz; 0 turns a step off."""
    rate, max_gap_frames = recording.rate, int(max_gap * recording.rate + 1e-6)
    coils, spike_counts, filled_counts = [], {}, {}
    for coil in recording.coils:
        if coil.present.any():
            coil, spike_counts[coil.label] = remove_spikes(coil, rate) if despike else (coil, 0)
            present_before = coil.present.sum()
            if present_before < recording.frames:
                coil = map_samples(coil, lambda samples: filters.fill_gaps_cubic(samples, max_gap_frames))
            filled_counts[coil.label] = coil.present.sum() - present_before
            if cutoff := reference_lowpass if coil.role in REFERENCES else lowpass:
                coil = map_samples(coil, lambda samples, hz=cutoff: filters.butterworth_lowpass(samples, rate, hz))  # type: ignore[misc]
        coils.append(coil)
    recording = recording.with_coils(coils)
    for counts, text in (
        (spike_counts, "Spikes removed"),
        (filled_counts, f"Samples filled in gaps of up to {max_gap:g} s"),
    ):
        if listed := ", ".join(f"{name} {count}" for name, count in counts.items() if count):
            recording = recording.noting("step", f"{text}: {listed}.")
    has_references = any(coil.role in REFERENCES for coil in coils)
    for cutoff, which in ((lowpass, "Coils"), (reference_lowpass * has_references, "Reference coils")):
        if 0 < cutoff < rate / 2:
            recording = recording.noting("step", f"{which} were low-passed at {cutoff:g} Hz, without phase shift.")
    return recording


def gap_label(role: str) -> str:
    return f"gap: {role}"


def mark_gaps(recording: Recording) -> Recording:
    """Adds a warning and timeline labels for the stretches in which a coil that has a role is missing."""
    for role, position in recording.tracks.items():
        gaps = filters.true_runs(filters.missing_mask(position)) / recording.rate + recording.times[0]
        if len(gaps):
            spans = ", ".join(f"{start:.2f} to {end:.2f} s" for start, end in gaps[:5])
            more = f" and in {len(gaps) - 5} more places" if len(gaps) > 5 else ""
            labels = tuple(Label(float(start), float(end), gap_label(role), GAPS) for start, end in gaps)
            recording = replace(recording, labels=recording.labels + labels)
            recording = recording.noting("warning", f"{role} is missing from {spans}{more}; the mouth glides across.")
    return recording
