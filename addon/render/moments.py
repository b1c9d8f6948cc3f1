"""Which times a film or a figure shows."""

import math

import numpy as np

from ...core.errors import ArtirigError, quoted
from ...core.recording import Array, Recording
from ..analysis import intervals
from ..settings import Settings, listed
from .subject import Subject

USUAL, MOST = 12, 60


def _seconds(recording: Recording, flag: str, text: str) -> list[float]:
    try:
        times = [float(word) for word in text.split(",")]
    except ValueError:
        times = [math.nan]
    if not all(math.isfinite(time) and time >= 0 for time in times):
        raise ArtirigError(flag, f"{quoted(text)} is not a list of seconds", "Write it as 0.5,1.25")
    if min(times) >= recording.end or (flag == "--times" and max(times) > recording.end):
        raise ArtirigError(recording.source, f"it ends at {recording.end:.2f} s", f"Give {flag} earlier times")
    return times


def span(recording: Recording, settings: Settings) -> tuple[float, float]:
    if not settings.clip:
        return 0.0, recording.end
    times = _seconds(recording, "--clip", settings.clip)
    if len(times) != 2 or times[1] <= times[0]:
        raise ArtirigError("--clip", f"{quoted(settings.clip)} is not a start and a later end", "Write it as 0.5,1.25")
    return times[0], min(times[1], recording.end)


def frames(recording: Recording, settings: Settings, fps: float) -> Array:
    """Slow motion takes more moments from the recording, not the same ones again."""
    start, end = span(recording, settings)
    rate = fps * settings.slow
    return start + np.arange(max(1, round((end - start) * rate))) / rate


def stills(subject: Subject, settings: Settings) -> list[float]:
    """Those asked for; or else the middles of a dozen phones, or a dozen even steps."""
    recording = subject.recording
    start, end = span(recording, settings)
    times = _seconds(recording, "--times", settings.times) if settings.times else []
    for text in listed(settings.phones):
        found = [each for each in subject.phones if each.text == text] or intervals.labelled(recording, text)
        if not found and recording.alphabet == "arpabet":  # without its stress
            found = [each for each in recording.phones_as_written if each.text.rstrip("012").lower() == text.lower()]
        middles = [middle for each in found if start <= (middle := (each.start + each.end) / 2) <= end]
        if found and not middles:
            raise ArtirigError(recording.source, f"no {quoted(text)} lies in the clip", "Widen --clip")
        if not found:
            raise intervals.no_such_label(recording, text)
        times += middles
    if len(times) > MOST:
        raise ArtirigError(
            recording.source, f"{len(times)} moments do not fit a figure", f"Choose up to {MOST}, as with --clip"
        )
    if times:
        return sorted(set(times)) if settings.phones else times
    middles = [middle for each in subject.phones if start <= (middle := (each.start + each.end) / 2) <= end]
    middles = middles or (start + (np.arange(USUAL) + 0.5) / USUAL * (end - start)).tolist()
    return [middles[at] for at in np.unique(np.linspace(0, len(middles) - 1, USUAL).round().astype(int))]
