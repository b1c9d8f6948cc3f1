"""F-curves that an animator can edit: as few keys as keep the motion, and a strength that changes no key."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.recording import Array
from ..blender import arrays

EXACT_FRACTION = 0.1  # of a curve's tolerance, on the frames that must be exact


@dataclass(frozen=True)
class Curve:
    """A channel's (frames,) `offsets` from its `rest` value, in the F-curve `group` that a strength slider scales.

    Its keys may miss them by `tolerance`. With a tolerance of None it is stepped, as for drawings.
    """

    group: str
    offsets: Array
    rest: float
    tolerance: float | None


def _put_keys(fcurve: Any, frames: Array, values: Array, interpolation: str) -> None:
    points = fcurve.keyframe_points
    points.add(len(frames) - len(points))
    for name in ("co", "handle_left", "handle_right"):
        arrays.put(points, name, np.column_stack([frames, values]))
    for name, choice in {
        "interpolation": interpolation,
        "handle_left_type": "AUTO_CLAMPED",
        "handle_right_type": "AUTO_CLAMPED",
    }.items():
        arrays.put(points, name, np.full(len(points), points[0].bl_rna.properties[name].enum_items[choice].value))
    fcurve.update()


def key_steps(fcurve: Any, frames: Array, values: Array) -> None:
    """Keys each change of the values, and both ends, with constant interpolation."""
    is_kept = np.r_[True, np.diff(values) != 0]
    is_kept[-1] = True
    _put_keys(fcurve, frames[is_kept], values[is_kept], "CONSTANT")


def key_smoothly(fcurve: Any, frames: Array, values: Array, tolerance: float, is_exact: Array) -> None:
    """Keys the values' peaks and troughs, and then the worst frame between any two keys until all are in tolerance."""
    from scipy.signal import find_peaks  # here, since the sidebar imports this module

    fcurve.auto_smoothing = "NONE"  # so that editing one key changes only the curve next to it
    allowed = np.where(is_exact, EXACT_FRACTION * tolerance, tolerance)
    peaks = [find_peaks(sign * values, prominence=2 * tolerance, plateau_size=1)[1] for sign in (1, -1)]
    edges = [found[side] for found in peaks for side in ("left_edges", "right_edges")]
    kept = np.unique(np.concatenate([[0, len(frames) - 1], *edges]))
    while True:
        _put_keys(fcurve, frames[kept], values[kept], "BEZIER")
        errors = np.abs(np.array([fcurve.evaluate(frame) for frame in frames.tolist()]) - values) / allowed
        errors[kept] = 0
        missed = np.flatnonzero(errors > 1)
        if not len(missed):
            return
        worst_first = missed[np.argsort(-errors[missed])]
        kept = np.union1d(kept, worst_first[np.unique(np.searchsorted(kept, worst_first), return_index=True)[1]])


def set_strength(fcurve: Any, strength: float) -> None:
    """Scales the curve about its first key with an Envelope modifier, which Blender plays without the add-on."""
    for modifier in [each for each in fcurve.modifiers if each.type == "ENVELOPE"]:
        fcurve.modifiers.remove(modifier)
    if strength != 1 and len(fcurve.keyframe_points):
        frame, rest = fcurve.keyframe_points[0].co
        modifier = fcurve.modifiers.new("ENVELOPE")
        modifier.reference_value, modifier.default_min, modifier.default_max = rest, -1, 1
        modifier.control_points.add(frame)
        # Setting a control point's properties one by one can crash Blender 5.3.
        modifier.control_points.foreach_set("min", [rest - strength])
        modifier.control_points.foreach_set("max", [rest + strength])
    fcurve.mute = fcurve.mute  # makes the depsgraph evaluate the action again
