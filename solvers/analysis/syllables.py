"""Cuts a recording into syllables from release to release (Yang et al. 2013, section 3.2), and finds the kinematic
landmarks of their gestures. A train is a run of syllables between two pauses."""

from itertools import pairwise

import numpy as np

from ...core.errors import ArtirigError
from ...core.phonetics.labels import SYLLABLES, Label
from ...core.recording import Array, Audio, Note, Recording
from ..preprocess.filters import fill_gaps_linear, true_runs

WINDOW_S = 0.02  # over which the sound level is measured
MIN_PAUSE_S, MIN_TRAIN_S = 0.3, 0.15
LEAD_S = 0.2  # how long before the sound a train's first closure is sought
# After a peak, the coil must fall this far, and by this fraction of its vertical range in the train.
MIN_STROKE_MM, MIN_STROKE_FRACTION = 1.0, 0.25
SPEED_THRESHOLD_FRACTION = 0.2  # of the way from the lowest speed to the peak, where a movement starts and ends
GESTURE_LANDMARKS = ("onset", "peak_velocity", "target", "constriction", "release", "release_peak_velocity", "offset")


def find_syllable_trains(audio: Audio) -> list[tuple[float, float]]:
    """Returns the start and end in seconds of each stretch of sound between pauses."""
    size = max(1, round(WINDOW_S * audio.rate))
    windows = audio.samples[: len(audio.samples) // size * size].reshape(-1, size)
    if not len(windows):
        return []
    levels = 10 * np.log10(windows.var(1) + 1e-12)
    quiet, loud = np.percentile(levels, (5, 98))
    sounding = levels > max(quiet + 0.3 * (loud - quiet), loud - 35, quiet + 3)
    return _merge_spans((true_runs(sounding) * size / audio.rate).tolist())


def _merge_spans(spans: list[list[float]]) -> list[tuple[float, float]]:
    """Joins the spans that no pause separates, and drops those that are too short for a train."""
    joined: list[tuple[float, float]] = []
    for start, end in sorted(spans):
        is_near = joined and start - joined[-1][1] < MIN_PAUSE_S
        joined.append((joined[-1][0], max(joined.pop()[1], end)) if is_near else (start, end))
    return [(start, end) for start, end in joined if end - start >= MIN_TRAIN_S]


def gap_filled_track(recording: Recording, role: str) -> Array:
    """Returns the coil's (frames, 3) track with its gaps interpolated, or raises an error if it has no samples."""
    if role not in recording.tracks or np.isnan(recording.tracks[role]).all():
        raise ArtirigError(
            recording.source, f"it has no {role} coil to cut syllables by", "Name another with --syllable-coil"
        )
    return fill_gaps_linear(recording.tracks[role]).astype(float)


def _prominent_peaks(height: Array, stroke: float) -> list[int]:
    """Returns the index of each maximum from which the coil then falls by more than `stroke` mm."""
    peaks, top, bottom, is_rising = [], 0, 0, True
    for at, value in enumerate(height.tolist()):
        if is_rising and value < height[top] - stroke:
            peaks.append(top)
            bottom, is_rising = at, False
        elif not is_rising and value > height[bottom] + stroke:
            top, is_rising = at, True
        top, bottom = at if value >= height[top] else top, at if value < height[bottom] else bottom
    return peaks


def find_syllables(recording: Recording, role: str, keep_ends: bool) -> tuple[list[Label], list[Note]]:
    """Cuts syllables at the peaks of the coil's height, where its vertical velocity crosses zero.

    A train's last syllable ends with the train. The first and last of each train are left out, unless `keep_ends`.
    """
    height, times, notes = gap_filled_track(recording, role)[:, 2], recording.times, []
    if recording.audio:
        spans = find_syllable_trains(recording.audio)
    else:
        spans = _merge_spans([[phone.start, phone.end] for phone in recording.phones])
        notes.append(
            Note(
                "guess",
                f"Without sound, syllable trains were taken from the {'labels' if spans else 'whole recording'}.",
            )
        )
        spans = spans or [(times[0], times[-1])]
    syllables, left_out = [], 0
    for start, end in spans:
        first, last = np.searchsorted(times, (start - LEAD_S, end))
        if last - first < 3:
            continue
        stroke = max(MIN_STROKE_MM, MIN_STROKE_FRACTION * float(np.ptp(np.percentile(height[first:last], (2, 98)))))
        cuts = [
            *(float(times[first + peak]) for peak in _prominent_peaks(height[first:last], stroke)),
            min(end, float(times[-1])),
        ]
        train = [Label(a, b, _syllable_name(recording, a, b), SYLLABLES) for a, b in pairwise(cuts)]
        syllables += train if keep_ends else train[1:-1]
        left_out += 0 if keep_ends else min(len(train), 2)
    if not syllables:
        cause = (
            "no train has more than two syllables" if left_out else f"its {role} makes no stroke while there is sound"
        )
        raise ArtirigError(
            recording.source, cause, "Add --keep-ends" if left_out else "Name another with --syllable-coil"
        )
    text = f"{len(syllables)} syllables were cut by {role}"
    if left_out:
        text += f", and {left_out} at the trains' ends left out"
    return syllables, [*notes, Note("step", text + ".")]


def _syllable_name(recording: Recording, start: float, end: float) -> str:
    """Returns the phones at the syllable's release and in its middle, or else the file's name."""
    spoken = recording.phones_as_written
    if not spoken:
        return recording.source.stem
    nearest = (min(spoken, key=lambda p: max(p.start - at, at - p.end)) for at in (start, (start + end) / 2))
    return " ".join(label.text for label in dict.fromkeys(nearest))


def measure_gestures(recording: Recording, role: str, syllables: list[Label]) -> list[dict[str, float]]:
    """Measures the constriction gesture at each syllable's start.

    Each row holds the times of GESTURE_LANDMARKS, where the tangential speed peaks or passes a fifth of the way to its
    peak. It also holds both peak speeds in mm/s, and the height in mm of the opening movement.
    """
    track, times, rows = gap_filled_track(recording, role), recording.times, []
    speed = np.linalg.norm(np.gradient(track, times, axis=0), axis=1)

    def measure_movement(constriction: int, far: int) -> tuple[float, float, float, float]:
        """Returns the times of the near threshold, the peak and the far threshold, and then the peak speed."""
        frames = np.arange(constriction, far + 1) if far >= constriction else np.arange(constriction, far - 1, -1)
        peak = int(speed[frames].argmax())

        def crossing(side: Array) -> float:
            level = speed[side].min() + SPEED_THRESHOLD_FRACTION * (speed[side[0]] - speed[side].min())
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
        target, closing, onset, closing_speed = measure_movement(top, before)
        release, opening, offset, opening_speed = measure_movement(top, after)
        moments = onset, closing, target, float(times[top]), release, opening, offset
        row = {f"{name}_s": at for name, at in zip(GESTURE_LANDMARKS, moments, strict=True)}
        rows.append(
            row
            | {
                "peak_speed_mm_s": closing_speed,
                "release_speed_mm_s": opening_speed,
                "stroke_mm": float(track[top, 2] - track[after, 2]),
            }
        )
    return rows
