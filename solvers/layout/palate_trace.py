"""Bringing a palate trace into the head frame, and checking that it is one."""

import numpy as np

from ...core.recording import MM_PER_UNIT, Array, Coil, Recording
from ...core.roles import MIDLINE_TONGUE
from .head_frame import HeadFrame
from .head_pose import CoilStatistics, subsample

MIN_TRACE_LENGTH_MM = 15
# The tongue coils, at their highest, must typically come this near the trace.
MAX_TONGUE_DISTANCE_MM = 12


def find_probe(sweep: Recording) -> Coil | None:
    """Returns the channel that moves most, which is taken to be the probe."""
    live = [coil for coil in sweep.coils if coil.is_shown]
    return live[int(CoilStatistics.of(live, sweep.planar).motion.argmax())] if live else None


def to_head_frame(points: Array, frame: HeadFrame, mm_per_unit: float, recording: Recording) -> Array | None:
    """Returns the (n, 3) trace in the head frame, or None if it does not arch over the tongue of `recording`.

    `recording` is still in the file's frame. An outline often has a unit of its own, so every unit is tried. If it has
    two columns, they are the two axes of the file that lie in the midsagittal plane.
    """
    points = points[np.isfinite(points).all(1)]
    tongue = [frame.apply(subsample(track)) for role, track in recording.tracks.items() if role in MIDLINE_TONGUE]
    if len(points) < 3 or not tongue:
        return None
    is_outline = not points[:, 2].any()
    if is_outline:
        points = np.insert(points[:, :2], np.abs(frame.rotation[1]).argmax(), 0, 1)
    tops = np.array([track[np.nanargmax(track[:, 2])] for track in tongue if not np.isnan(track).all()])
    for scale in (mm_per_unit, *MM_PER_UNIT.values()):
        trace = frame.apply(points * scale) * [1, not is_outline, 1]
        inside = trace[
            (trace[:, 0] > -100) & (trace[:, 0] < 3) & (np.abs(trace[:, 1]) < 30) & (np.abs(trace[:, 2]) < 45)
        ]
        if len(inside) >= max(3, len(trace) / 4) and np.ptp(inside[:, 0]) > MIN_TRACE_LENGTH_MM:
            distances = np.linalg.norm(inside[:, None, ::2] - tops[:, ::2], axis=2).min(0)
            if np.median(distances) < MAX_TONGUE_DISTANCE_MM:
                return inside[:: max(1, len(inside) // 3000)]
    return None
