"""The tongue's gestures: constrictions that are held for a time, and fade in and out."""

from dataclasses import dataclass

import numpy as np

from ...core.mesh import smoothstep
from ...core.recording import Array
from ...core.roles import MIDLINE_TONGUE
from ..anatomy.speaker import Speaker
from ..anatomy.tongue import midline_roles

KINDS = ("alveolar", "lateral", "sibilant", "postalveolar", "dental", "velar", "open")
ALVEOLAR, LATERAL, SIBILANT, POSTALVEOLAR, DENTAL, VELAR, OPEN = KINDS
CLOSURES = (ALVEOLAR, LATERAL, VELAR)
OPEN_KINDS = (SIBILANT, POSTALVEOLAR, OPEN)  # these keep a channel along the midline

# The origins in brackets are explained in solvers/anatomy/parameters.py.
RAMP_S = 0.055  # a gesture fades in and out over this time, so that it overlaps its neighbours [adult]
MIN_RAMP_S = 0.008  # the channel has only the time that a closure beside it leaves, but at least this [numerical]
MIN_CLOSURE_S = 0.042  # a frame of video, so that no closure falls between two [numerical]
PLATEAU_MM = 1.0  # a closure is held while the coil stays this near to its highest [by eye]
KEYS_PER_RAMP = 6  # [numerical]


@dataclass(frozen=True)
class Gesture:
    """A gesture of one of the tongue's or the lips' KINDS, held in full from `start` to `end` (seconds).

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
    closures = [gesture for gesture in gestures if gesture.kind in CLOSURES]
    starts, ends = np.sort([g.start for g in closures] + [np.inf]), np.sort([g.end for g in closures] + [-np.inf])
    curves = {}
    for kind in KINDS:
        if not (spans := [(g.start, g.end) for g in gestures if g.kind in (OPEN_KINDS if kind == OPEN else [kind])]):
            continue
        start, end = np.array(spans).T
        before = after = np.full(len(spans), RAMP_S)
        if kind == OPEN:
            before = np.clip(start - ends[np.searchsorted(ends, start, "right") - 1], MIN_RAMP_S, RAMP_S)
            after = np.clip(starts[np.searchsorted(starts, end)] - end, MIN_RAMP_S, RAMP_S)
        curves[kind] = trapezoids(np.round([start - before, start, end, end + after], 3))
    return curves


def trapezoids(corners: Array) -> tuple[Array, Array]:
    """Returns the keys of the highest of n smooth trapezoids, given the (4, n) times of their corners."""
    times = np.unique(np.linspace(corners[::2], corners[1::2], KEYS_PER_RAMP).round(3))
    values = np.zeros(len(times))
    for onset, start, end, release in corners.T:
        span = slice(*np.searchsorted(times, (onset, release)))
        height = smoothstep(times[span], onset, start) * smoothstep(times[span], release, end)
        values[span] = np.maximum(values[span], height)
    return times, values
