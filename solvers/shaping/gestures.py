"""The tongue's gestures: constrictions held for a time, as in a gestural score (Browman and Goldstein 1992)."""

from dataclasses import dataclass

import numpy as np

from ...core.mesh import smoothstep
from ...core.recording import Array
from ...core.roles import MIDLINE_TONGUE
from ..anatomy.speaker import Speaker
from ..anatomy.tongue import midline_roles

KINDS = ("alveolar", "lateral", "sibilant", "postalveolar", "dental", "velar", "vowel")
ALVEOLAR, LATERAL, SIBILANT, POSTALVEOLAR, DENTAL, VELAR, VOWEL = KINDS

# The origins in brackets are explained in solvers/anatomy/parameters.py.
RAMP_RANGE_S = (0.01, 0.04)  # a gesture fades in and out over the time that its neighbours leave [by eye]
MIN_CLOSURE_S = 0.042  # a frame of video, so that no closure falls between two [numerical]
PLATEAU_MM = 1.0  # a closure is held while the coil stays this near to its highest [by eye]
KEYS_PER_RAMP = 5  # [numerical]


@dataclass(frozen=True)
class Gesture:
    """A gesture of one of the KINDS, held in full from `start` to `end` (seconds).

    `phone` is the label that asked for it, or empty if it was inferred from the coils' motion.
    """

    kind: str
    start: float
    end: float
    phone: str = ""


@dataclass(frozen=True, eq=False)
class Apertures:
    """How far below the palate's midline the front coil and the highest of the rear coils are, in mm at `times`."""

    times: Array
    tip: Array
    dorsum: Array

    @classmethod
    def of(cls, speaker: Speaker, times: Array, tracks: dict[str, Array]) -> "Apertures":
        roof, roles = speaker.anatomy.landmarks["palate_midline"][::-1], midline_roles(tracks)
        gaps = {role: np.interp(tracks[role][:, 0], roof[:, 0], roof[:, 2]) - tracks[role][:, 2] for role in roles}
        rear = [role for role in roles if role in MIDLINE_TONGUE[2:]] or roles[-1:]
        return cls(times, gaps[roles[0]], np.min([gaps[role] for role in rear], 0))


def closure_span(times: Array, gaps: Array, peak: int) -> tuple[float, float]:
    """Returns the start and end, within `times`, of the plateau of the `gaps` about the sample `peak`."""
    away = np.flatnonzero(gaps > gaps[peak] + PLATEAU_MM)
    start, end = times[away[away < peak].max(initial=-1) + 1], times[away[away > peak].min(initial=len(times)) - 1]
    length = min(max(end - start, MIN_CLOSURE_S), times[-1] - times[0])
    start = np.clip((start + end - length) / 2, times[0], times[-1] - length)
    return float(start), float(start + length)


def activations(gestures: list[Gesture]) -> dict[str, tuple[Array, Array]]:
    """Returns, for each kind that occurs, the times (s) and the values from 0 to 1 of its piecewise linear curve."""
    starts, ends = np.sort([g.start for g in gestures] + [np.inf]), np.sort([g.end for g in gestures] + [-np.inf])
    curves = {}
    for kind in dict.fromkeys(gesture.kind for gesture in gestures):
        start, end = np.array([(g.start, g.end) for g in gestures if g.kind == kind]).T
        onset = start - np.clip(start - ends[np.searchsorted(ends, start, "right") - 1], *RAMP_RANGE_S)
        release = end + np.clip(starts[np.searchsorted(starts, end)] - end, *RAMP_RANGE_S)
        ramps = np.linspace([onset, end], [start, release], KEYS_PER_RAMP)
        times = np.unique(ramps.round(3))
        values = np.zeros(len(times))
        for a, b, c, d in np.round([onset, start, end, release], 3).T:
            span = slice(*np.searchsorted(times, (a, d)))
            values[span] = np.maximum(values[span], smoothstep(times[span], a, b) * smoothstep(times[span], d, c))
        curves[kind] = times, values
    return curves
