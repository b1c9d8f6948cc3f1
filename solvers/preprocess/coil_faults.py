"""Coils that are dead, loose or were glued on again, within one recording."""

import itertools
from collections.abc import Iterable

import numpy as np

from ...core.recording import Array, Coil, Note, Recording
from ...core.roles import ARTICULATORS, JAW, LATERAL_TONGUE, MIDLINE_TONGUE
from . import filters

SAMPLES_A_SECOND = 100
SPEAKING_MM, DEAD_MM = 2.0, 0.12
FROZEN_MM, FROZEN_SECONDS = 1e-4, 0.5
# Tongue tissue between two coils shortens and stretches no further than this; the jaw not at all.
STRETCH, JAW_PLAY_MM = (0.3, 1.8), 4.0
DEAD = "seems dead: it does not move while the others do"
STEP_MM, STEP_SECONDS = 3.0, 3.0  # a resting posture can last a second or two


def frozen_channels(recording: Recording) -> set[int]:
    """Those that hold one position throughout. Head correction makes such a coil move, so ask before it."""
    return {coil.channel for coil in recording.coils if filters.is_frozen(coil.position)}


def faults(recording: Recording, frozen_as_read: Iterable[int] = ()) -> tuple[Note, ...]:
    """`frozen_as_read` is what `frozen_channels` found before the recording was prepared."""
    frozen = {*frozen_as_read, *frozen_channels(recording)}
    live = [coil for coil in recording.coils if coil.present.any()]
    articulators = [coil for coil in live if coil.role in ARTICULATORS]
    if (judged := articulators or live) and all(c.channel in frozen or _is_at_rest(c, recording.rate) for c in judged):
        return (Note("warning", "Nothing moves: every coil stays in one place throughout the recording."),)
    dead = {str(coil.role): DEAD for coil in articulators if coil.channel in frozen}
    return tuple(Note("warning", f"{role} {text}.") for role, text in (dead | _faults_in_speech(recording)).items())


def _is_at_rest(coil: Coil, rate: float) -> bool:
    points = coil.position[coil.present]
    return len(points) > FROZEN_SECONDS * rate and bool(np.linalg.norm(points.std(0)) < DEAD_MM)


def _faults_in_speech(recording: Recording) -> dict[str, str]:
    step = max(1, int(recording.rate / SAMPLES_A_SECOND))
    times, rate = recording.times[::step], recording.rate / step
    tracks = {
        role: filters.bridged(track[::step]).astype(float)
        for role, track in recording.tracks.items()
        if role in ARTICULATORS and filters.missing(track[::step]).mean() < 0.5
    }
    offsets = {role: np.linalg.norm(track - np.median(track, 0), axis=1) for role, track in tracks.items()}
    found: dict[str, str] = {}
    if max((offset.mean() for offset in offsets.values()), default=0) < SPEAKING_MM:
        return found
    for role, track in tracks.items():
        still = np.linalg.norm(np.diff(track, axis=0), axis=1) < FROZEN_MM
        still &= ~filters.missing(recording.tracks[role][::step])[1:]
        gaps = filters.runs(filters.long_gaps(still, int(FROZEN_SECONDS * rate)))
        frozen = [a for a, b in gaps if max(np.ptp(offset[a:b]) for offset in offsets.values()) > SPEAKING_MM]
        if offsets[role].mean() < DEAD_MM:
            found[role] = DEAD
        elif frozen:
            found[role] = f"seems dead from {times[frozen[0]]:.2f} s: its position is frozen"
    for pair in _neighbours([role for role in tracks if role not in found]):
        apart = np.linalg.norm(tracks[pair[0]] - tracks[pair[1]], axis=1)
        usual = np.median(apart)
        low, high = (usual - JAW_PLAY_MM, usual + JAW_PLAY_MM) if pair[0] in JAW else usual * np.array(STRETCH)
        astray = (apart < low) | (apart > high)
        if (frame := _step(apart, int(STEP_SECONDS * rate))) is not None:
            shifts = {
                r: np.linalg.norm(np.median(tracks[r][frame:], 0) - np.median(tracks[r][:frame], 0)) for r in pair
            }
            text = f"seems to have shifted, or been glued on again, at {times[frame]:.2f} s"
            found.setdefault(max(pair, key=lambda role: float(shifts[role])), text)
        elif astray.sum() > 1:
            culprit = max(pair, key=lambda role: offsets[role][astray].mean())
            worst = int(np.abs(apart - usual).argmax())
            text = f"seems loose or mistracked at {times[worst]:.2f} s: it is {apart[worst]:.0f} mm from its neighbour"
            found.setdefault(culprit, f"{text}, and usually {usual:.0f} mm")
    return found


def _neighbours(roles: list[str]) -> list[tuple[str, str]]:
    midline = [role for role in MIDLINE_TONGUE if role in roles]
    lateral = [(role, midline[0]) for role in LATERAL_TONGUE if role in roles and midline]
    return [*itertools.pairwise(midline), *lateral, *itertools.pairwise(role for role in JAW if role in roles)]


def _step(values: Array, shortest: int) -> int | None:
    """Where the values move to a new level for good, if they do."""
    if len(values) <= 2 * shortest or shortest < 2:
        return None
    before = np.arange(shortest, len(values) - shortest)
    drift = np.abs((values - values.mean()).cumsum()[before - 1]) / np.sqrt(before * (len(values) - before))
    frame = int(before[drift.argmax()])
    lower, upper = sorted((np.percentile(part, [10, 50, 90]) for part in np.split(values, [frame])), key=lambda p: p[1])
    return frame if upper[1] - lower[1] > STEP_MM and upper[0] > lower[2] + 0.5 else None
