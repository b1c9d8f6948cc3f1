"""Syllables from release to release (section 3.2), and the landmarks of their gestures."""

from itertools import pairwise

import numpy as np

from ...core.errors import ArtirigError
from ...core.phonetics.labels import SYLLABLES, Label
from ...core.recording import Array, Audio, Note, Recording
from ..preprocess.filters import bridged, runs

WINDOW_S, PAUSE_S, SHORTEST_TRAIN_S, LEAD_S = 0.02, 0.3, 0.15, 0.2
LEAST_STROKE_MM, STROKE_SHARE = 1.0, 0.25
SPEED_SHARE = 0.2
LANDMARKS = ("onset", "peak_velocity", "target", "constriction", "release", "release_peak_velocity", "offset")


def trains(audio: Audio) -> list[tuple[float, float]]:
    """The stretches of sound between pauses."""
    size = max(1, round(WINDOW_S * audio.rate))
    windows = audio.samples[: len(audio.samples) // size * size].reshape(-1, size)
    if not len(windows):
        return []
    levels = 10 * np.log10(windows.var(1) + 1e-12)
    quiet, loud = np.percentile(levels, (5, 98))
    sounding = levels > max(quiet + 0.3 * (loud - quiet), loud - 35, quiet + 3)
    return _merged((runs(sounding) * size / audio.rate).tolist())


def _merged(spans: list[list[float]]) -> list[tuple[float, float]]:
    joined: list[tuple[float, float]] = []
    for start, end in sorted(spans):
        is_near = joined and start - joined[-1][1] < PAUSE_S
        joined.append((joined[-1][0], max(joined.pop()[1], end)) if is_near else (start, end))
    return [(start, end) for start, end in joined if end - start >= SHORTEST_TRAIN_S]


def track_of(recording: Recording, role: str) -> Array:
    if role not in recording.tracks or np.isnan(recording.tracks[role]).all():
        raise ArtirigError(
            recording.source, f"it has no {role} coil to cut syllables by", "Name another with --syllable-coil"
        )
    return bridged(recording.tracks[role]).astype(float)


def _peaks(height: Array, stroke: float) -> list[int]:
    """Each highest point from which the coil then falls by `stroke`. Smaller wiggles are no syllables."""
    peaks, top, bottom, is_rising = [], 0, 0, True
    for at, value in enumerate(height.tolist()):
        if is_rising and value < height[top] - stroke:
            peaks.append(top)
            bottom, is_rising = at, False
        elif not is_rising and value > height[bottom] + stroke:
            top, is_rising = at, True
        top, bottom = at if value >= height[top] else top, at if value < height[bottom] else bottom
    return peaks


def find(recording: Recording, role: str, keep_ends: bool) -> tuple[list[Label], list[Note]]:
    """Cut where the coil's vertical velocity crosses zero at its highest. A train's last syllable ends with it."""
    height, times, notes = track_of(recording, role)[:, 2], recording.times, []
    if recording.audio:
        spans = trains(recording.audio)
    else:
        spans = _merged([[p.start, p.end] for p in recording.phones])
        notes.append(
            Note(
                "guess",
                f"Without sound, syllable trains were taken from the {'labels' if spans else 'whole recording'}.",
            )
        )
        spans = spans or [(times[0], times[-1])]
    found, left_out = [], 0
    for start, end in spans:
        first, last = np.searchsorted(times, (start - LEAD_S, end))
        if last - first < 3:
            continue
        stroke = max(LEAST_STROKE_MM, STROKE_SHARE * float(np.ptp(np.percentile(height[first:last], (2, 98)))))
        cuts = [
            *(float(times[first + peak]) for peak in _peaks(height[first:last], stroke)),
            min(end, float(times[-1])),
        ]
        train = [Label(a, b, _name(recording, a, b), SYLLABLES) for a, b in pairwise(cuts)]
        found += train if keep_ends else train[1:-1]
        left_out += 0 if keep_ends else min(len(train), 2)
    if not found:
        cause = (
            "no train has more than two syllables" if left_out else f"its {role} makes no stroke while there is sound"
        )
        raise ArtirigError(
            recording.source, cause, "Add --keep-ends" if left_out else "Name another with --syllable-coil"
        )
    text = f"{len(found)} syllables were cut by {role}" + f", and {left_out} at the trains' ends left out" * bool(
        left_out
    )
    return found, [*notes, Note("step", text + ".")]


def _name(recording: Recording, start: float, end: float) -> str:
    """The phones at its release and in its middle, or else the file's name."""
    spoken = recording.phones_as_written
    if not spoken:
        return recording.source.stem
    nearest = (min(spoken, key=lambda p: max(p.start - at, at - p.end)) for at in (start, (start + end) / 2))
    return " ".join(label.text for label in dict.fromkeys(nearest))


def gestures(recording: Recording, role: str, syllables: list[Label]) -> list[dict[str, float]]:
    """For the constriction at each syllable's start: the times of LANDMARKS, where the tangential speed peaks or
    passes a fifth of the way to its peak; both peaks in mm/s; and the height of the stroke that follows."""
    track, times, rows = track_of(recording, role), recording.times, []
    speed = np.linalg.norm(np.gradient(track, times, axis=0), axis=1)

    def stroke(slow: int, far: int) -> tuple[float, float, float, float]:
        """From the constriction outwards: the near threshold, the peak, the far threshold, and the peak's speed."""
        frames = np.arange(slow, far + 1) if far >= slow else np.arange(slow, far - 1, -1)
        peak = int(speed[frames].argmax())

        def crossing(side: Array) -> float:
            level = speed[side].min() + SPEED_SHARE * (speed[side[0]] - speed[side].min())
            at = int((speed[side] <= level).argmax())
            pair = side[[at, max(at - 1, 0)]]
            return float(np.interp(level, speed[pair], times[pair]))

        return (
            crossing(frames[peak::-1]),
            float(times[frames[peak]]),
            crossing(frames[peak:]),
            float(speed[frames[peak]]),
        )

    for syllable in syllables:
        first, top, last = np.searchsorted(
            times, (2 * syllable.start - syllable.end, syllable.start - 1e-9, syllable.end)
        ).clip(0, len(times) - 1)
        before, after = first + int(track[first : top + 1, 2].argmin()), top + int(track[top : last + 1, 2].argmin())
        (target, closing, onset, up), (release, opening, offset, down) = stroke(top, before), stroke(top, after)
        moments = onset, closing, target, float(times[top]), release, opening, offset
        row = {f"{name}_s": at for name, at in zip(LANDMARKS, moments, strict=True)}
        rows.append(
            row
            | {"peak_speed_mm_s": up, "release_speed_mm_s": down, "stroke_mm": float(track[top, 2] - track[after, 2])}
        )
    return rows
