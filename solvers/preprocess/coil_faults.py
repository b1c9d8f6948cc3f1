"""Coils that are dead, loose or were glued on again, within one recording."""

import itertools
from collections.abc import Iterable

import numpy as np

from ...core.recording import Array, Coil, Note, Recording
from ...core.roles import ARTICULATORS, JAW, LATERAL_TONGUE, MIDLINE_TONGUE
from . import filters

ANALYSIS_RATE_HZ = 100
MIN_SPEECH_MOTION_MM, MAX_DEAD_MOTION_MM = 2.0, 0.12
MAX_FROZEN_STEP_MM, MIN_FROZEN_S = 1e-4, 0.5
# Tongue tissue between two coils shortens and stretches by no more than these factors. The jaw is rigid.
TONGUE_STRETCH_RANGE, JAW_TOLERANCE_MM = (0.3, 1.8), 4.0
DEAD_COIL_TEXT = "seems dead: it does not move while the others do"
# A new level must last longer than a resting posture, which can last a second or two.
MIN_LEVEL_SHIFT_MM, MIN_LEVEL_DURATION_S = 3.0, 3.0


def frozen_channels(recording: Recording) -> set[int]:
    """Returns the channels that hold one position throughout. Call it before head correction, which moves them."""
    return {coil.channel for coil in recording.coils if filters.is_frozen(coil.position)}


def find_faults(recording: Recording, frozen_as_read: Iterable[int] = ()) -> tuple[Note, ...]:
    """Returns warnings about faulty coils. `frozen_as_read` is what `frozen_channels` found before preparation."""
    frozen = {*frozen_as_read, *frozen_channels(recording)}
    live = [coil for coil in recording.coils if coil.present.any()]
    articulators = [coil for coil in live if coil.role in ARTICULATORS]
    if (judged := articulators or live) and all(c.channel in frozen or _is_at_rest(c, recording.rate) for c in judged):
        return (Note("warning", "Nothing moves: every coil stays in one place throughout the recording."),)
    dead = {str(coil.role): DEAD_COIL_TEXT for coil in articulators if coil.channel in frozen}
    return tuple(Note("warning", f"{role} {text}.") for role, text in (dead | _faults_in_speech(recording)).items())


def _is_at_rest(coil: Coil, rate: float) -> bool:
    points = coil.position[coil.present]
    return len(points) > MIN_FROZEN_S * rate and bool(np.linalg.norm(points.std(0)) < MAX_DEAD_MOTION_MM)


def _faults_in_speech(recording: Recording) -> dict[str, str]:
    """Describes each faulty coil, by role, from its motion and its distance to its neighbours."""
    step = max(1, int(recording.rate / ANALYSIS_RATE_HZ))
    times, rate = recording.times[::step], recording.rate / step
    tracks = {
        role: filters.fill_gaps_linear(track[::step]).astype(float)
        for role, track in recording.tracks.items()
        if role in ARTICULATORS and filters.missing_mask(track[::step]).mean() < 0.5
    }
    offsets = {role: np.linalg.norm(track - np.median(track, 0), axis=1) for role, track in tracks.items()}
    fault_by_role: dict[str, str] = {}
    if max((offset.mean() for offset in offsets.values()), default=0) < MIN_SPEECH_MOTION_MM:
        return fault_by_role
    for role, track in tracks.items():
        still = np.linalg.norm(np.diff(track, axis=0), axis=1) < MAX_FROZEN_STEP_MM
        still &= ~filters.missing_mask(recording.tracks[role][::step])[1:]
        gaps = filters.true_runs(filters.long_gaps(still, int(MIN_FROZEN_S * rate)))
        frozen = [a for a, b in gaps if max(np.ptp(offset[a:b]) for offset in offsets.values()) > MIN_SPEECH_MOTION_MM]
        if offsets[role].mean() < MAX_DEAD_MOTION_MM:
            fault_by_role[role] = DEAD_COIL_TEXT
        elif frozen:
            fault_by_role[role] = f"seems dead from {times[frozen[0]]:.2f} s: its position is frozen"
    for pair in _neighbouring_pairs([role for role in tracks if role not in fault_by_role]):
        distances = np.linalg.norm(tracks[pair[0]] - tracks[pair[1]], axis=1)
        median = np.median(distances)
        low, high = (
            (median - JAW_TOLERANCE_MM, median + JAW_TOLERANCE_MM)
            if pair[0] in JAW
            else median * np.array(TONGUE_STRETCH_RANGE)
        )
        is_implausible = (distances < low) | (distances > high)
        if (frame := _find_level_shift(distances, int(MIN_LEVEL_DURATION_S * rate))) is not None:
            shifts = {
                r: np.linalg.norm(np.median(tracks[r][frame:], 0) - np.median(tracks[r][:frame], 0)) for r in pair
            }
            text = f"seems to have shifted, or been glued on again, at {times[frame]:.2f} s"
            fault_by_role.setdefault(max(pair, key=lambda role: float(shifts[role])), text)
        elif is_implausible.sum() > 1:
            culprit = max(pair, key=lambda role: offsets[role][is_implausible].mean())
            worst = int(np.abs(distances - median).argmax())
            text = (
                f"seems loose or mistracked at {times[worst]:.2f} s: it is {distances[worst]:.0f} mm from its neighbour"
            )
            fault_by_role.setdefault(culprit, f"{text}, and usually {median:.0f} mm")
    return fault_by_role


def _neighbouring_pairs(roles: list[str]) -> list[tuple[str, str]]:
    midline = [role for role in MIDLINE_TONGUE if role in roles]
    lateral = [(role, midline[0]) for role in LATERAL_TONGUE if role in roles and midline]
    return [*itertools.pairwise(midline), *lateral, *itertools.pairwise(role for role in JAW if role in roles)]


def _find_level_shift(values: Array, min_frames: int) -> int | None:
    """Returns the frame at which the values move to a new level for good, by a CUSUM statistic, or else None."""
    if len(values) <= 2 * min_frames or min_frames < 2:
        return None
    before = np.arange(min_frames, len(values) - min_frames)
    cusum = np.abs((values - values.mean()).cumsum()[before - 1]) / np.sqrt(before * (len(values) - before))
    frame = int(before[cusum.argmax()])
    lower, upper = sorted((np.percentile(part, [10, 50, 90]) for part in np.split(values, [frame])), key=lambda p: p[1])
    return frame if upper[1] - lower[1] > MIN_LEVEL_SHIFT_MM and upper[0] > lower[2] + 0.5 else None
