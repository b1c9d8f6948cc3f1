"""Which times a video or a figure shows."""

import math

import numpy as np

from ...core.errors import ArtirigError, quoted
from ...core.notices import announce
from ...core.recording import Array, Label, Recording
from ..analysis import intervals
from ..settings import Settings, split_commas
from .subject import AlignedMouth

DEFAULT_STILLS, MAX_STILLS = 12, 60


def _parse_seconds(recording: Recording, flag: str, text: str) -> list[float]:
    try:
        times = [float(word) for word in text.split(",")]
    except ValueError:
        times = [math.nan]
    if not all(math.isfinite(time) and time >= 0 for time in times):
        raise ArtirigError(flag, f"{quoted(text)} is not a list of seconds", "Write it as 0.5,1.25")
    if min(times) >= recording.end or (flag == "--times" and max(times) > recording.end):
        raise ArtirigError(recording.source, f"it ends at {recording.end:.2f} s", f"Give {flag} earlier times")
    return times


def clip_span(recording: Recording, settings: Settings) -> tuple[float, float]:
    """Returns the start and end, in seconds, of `--clip` or else of the whole recording."""
    if not settings.clip:
        return 0.0, recording.end
    times = _parse_seconds(recording, "--clip", settings.clip)
    if len(times) != 2 or times[1] <= times[0]:
        raise ArtirigError("--clip", f"{quoted(settings.clip)} is not a start and a later end", "Write it as 0.5,1.25")
    return times[0], min(times[1], recording.end)


def frame_times(recording: Recording, settings: Settings, fps: float) -> Array:
    """Returns the time of each video frame. Slow motion samples the recording more densely, and repeats no frame."""
    start, end = clip_span(recording, settings)
    rate = fps * settings.slow
    return start + np.arange(max(1, round((end - start) * rate))) / rate


def _warn_of_other_reading(recording: Recording, text: str, matches: list[Label]) -> None:
    """Warns if the text was taken as IPA, although the labels use it for another phone."""
    starts = {label.start for label in recording.phones_as_written if label.text == text}
    others = [label.text for label in recording.phones if label.start in starts]
    if others and starts.isdisjoint(label.start for label in matches):
        announce(f"{quoted(text)} was taken as the IPA's [{text}]. For your labels' {quoted(text)}, write {others[0]}.")


def still_times(mouth: AlignedMouth, settings: Settings) -> list[float]:
    """Returns the times asked for, or else the middles of a dozen phones, or else a dozen even steps."""
    recording = mouth.recording
    start, end = clip_span(recording, settings)
    times = _parse_seconds(recording, "--times", settings.times) if settings.times else []
    for text in split_commas(settings.phones):
        matches = [label for label in mouth.phones if label.text == text] or intervals.find_labelled(recording, text)
        _warn_of_other_reading(recording, text, matches)
        if not matches and recording.alphabet == "arpabet":  # without its stress
            matches = [
                label for label in recording.phones_as_written if label.text.rstrip("012").lower() == text.lower()
            ]
        middles = [middle for label in matches if start <= (middle := (label.start + label.end) / 2) <= end]
        if matches and not middles:
            raise ArtirigError(recording.source, f"no {quoted(text)} lies in the clip", "Widen --clip")
        if not matches:
            raise intervals.no_such_label(recording, text)
        times += middles
    if len(times) > MAX_STILLS:
        raise ArtirigError(
            recording.source, f"{len(times)} moments do not fit a figure", f"Choose up to {MAX_STILLS}, as with --clip"
        )
    if times:
        return sorted(set(times)) if settings.phones else times
    middles = [middle for label in mouth.phones if start <= (middle := (label.start + label.end) / 2) <= end]
    middles = middles or (start + (np.arange(DEFAULT_STILLS) + 0.5) / DEFAULT_STILLS * (end - start)).tolist()
    return [middles[index] for index in np.unique(np.linspace(0, len(middles) - 1, DEFAULT_STILLS).round().astype(int))]
