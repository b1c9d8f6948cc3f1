"""The tongue's midsagittal contour where there is no coil: in front of the first and behind the last.

At rest the contour is nearly a circular arc. It leaves the outermost coils with their own heading, and turns at a
nearly constant rate until the root is vertical. In motion, each of its points moves by a fixed linear function of the
two nearest coils, so a rig can follow it live. Points are in head-frame mm, and coils are listed from front to back.
"""

import numpy as np

from ...core.mesh import smoothstep
from ...core.recording import Array
from . import parameters as params

STEP_MM = 1.0
MAX_ROOT_LENGTH_MM, MIN_ROOT_LENGTH_MM = 110, 12
PITCH_UP = np.array([[0, 0, -1.0], [0, 0, 0], [1, 0, 0]])  # the derivative of a rotation that raises the front


def _chords(coils: Array) -> tuple[Array, Array]:
    """Returns the length of each chord between the coils, and its heading: 0 degrees is backwards and 90 is down."""
    x, _, z = np.diff(coils, axis=0).T
    return np.hypot(x, z), np.degrees(np.arctan2(-z, -x))


def _steps_back(headings: Array, step_mm: float) -> Array:
    """Returns the (n, 3) positions after each step at those headings, starting from the origin."""
    angles = np.radians(headings)
    return np.asarray(-step_mm * np.column_stack([np.cos(angles), 0 * angles, np.sin(angles)]).cumsum(0))


def _soft_minimum(values: Array, limit: float, ease: float = params.HEADING_EASE_DEG) -> Array:
    return np.asarray(limit - ease * np.logaddexp(0, (limit - values) / ease))


def behind_coils(coils: Array, tip_length_mm: float, root_z: float) -> Array:
    """Returns the (n, 3) contour behind the last of the (k, 3) coils, down to the height `root_z`.

    The first coil lies `tip_length_mm` behind the tip. Where the coils' own curve would make the tongue longer than
    tongues are, as when they all lie on its rising front, it turns down sooner.
    """
    lengths, headings = _chords(coils)
    curvature = params.USUAL_CURVATURE_DEG_PER_MM
    if len(headings) > 1:
        own = np.clip((headings[-1] - headings[-2]) / lengths[-2:].mean(), *params.OWN_CURVATURE_RANGE_DEG_PER_MM)
        curvature += params.OWN_CURVATURE_WEIGHT * (own - curvature)
    distances, heading = np.arange(STEP_MM / 2, MAX_ROOT_LENGTH_MM, STEP_MM), headings[-1] + curvature * lengths[-1] / 2

    def arc(tightening: float) -> Array:
        return _steps_back(_soft_minimum(heading + tightening * curvature * distances, 90), STEP_MM)

    run, to_last_coil = -arc(1)[-1, 0], tip_length_mm + coils[0, 0] - coils[-1, 0]
    allowed = _soft_minimum(to_last_coil + run, params.MAX_TONGUE_LENGTH_MM, params.LENGTH_EASE_MM) - to_last_coil
    line = coils[-1] + arc(float(np.clip(run / max(allowed, STEP_MM), 1, params.MAX_TIGHTENING)))
    return np.asarray(line[(line[:, 2] > root_z) | (distances < MIN_ROOT_LENGTH_MM)])


def before_coils(coils: Array, length_mm: float) -> Array:
    """Returns the (n, 3) contour from the tip to just before the first coil, which lies `length_mm` behind the tip."""
    lengths, headings = _chords(coils)
    count = int(np.ceil(length_mm / STEP_MM))
    distances = (np.arange(count) + 0.5) * length_mm / count
    # The blade slopes down alike in all speakers, and only the tip itself curls further.
    remembered = np.exp(-(lengths[0] / 2 + distances) / params.BLADE_RELAXATION_MM)
    slope = params.USUAL_BLADE_SLOPE_DEG - remembered * (params.USUAL_BLADE_SLOPE_DEG + headings[0])
    slope += params.TIP_CURL_DEG * smoothstep(length_mm - distances, params.TIP_CURL_LENGTH_MM, 0)
    return np.asarray(coils[0] - _steps_back(-slope, length_mm / count)[::-1])


def _turning_gains(points: Array, pivot: Array, neighbour: Array) -> Array:
    """Returns the (n, 3, 3) gains from a neighbour's displacement, relative to the pivot's, to that of each point,
    if the points turn about the pivot as the chord to the neighbour does."""
    chord = (neighbour - pivot) * (1, 0, 1)
    return np.asarray(
        ((points - pivot) @ PITCH_UP.T)[:, :, None] * (PITCH_UP @ chord) / max(chord @ chord, params.MIN_CHORD_MM**2)
    )


def front_gains(points: Array, coils: Array) -> Array:
    """Returns the (n, k, 3, 3) gains from each coil's displacement to that of each point before the first coil.

    The tip goes where its coil goes, and turns with the blade behind it. Far from the coil it turns more and rises
    less, since the body can rise without it.
    """
    farness = smoothstep(np.linalg.norm(points - coils[0], axis=1), *params.TIP_DISTANCE_RAMP_MM)
    turn, rise = (np.interp(farness, (0, 1), ends) for ends in (params.TIP_TURN_GAINS, params.TIP_RISE_GAINS))
    gains = np.zeros((len(points), len(coils), 3, 3))
    gains[:, 1] = turn[:, None, None] * _turning_gains(points, coils[0], coils[1])
    gains[:, 0] = np.eye(3) - gains[:, 1]
    gains[:, 0, 2, 2] -= 1 - rise
    return gains


def rear_gains(points: Array, coils: Array, hyoid_z: float) -> Array:
    """Returns the (n, k, 3, 3) gains from each coil's displacement to that of each point behind the last coil.

    The back moves and turns with the last two coils, and less so the nearer it is to the hyoid. Since the tongue keeps
    its volume, the root also advances as the body rises.
    """
    height = max(coils[-1, 2] - hyoid_z, MIN_ROOT_LENGTH_MM)
    depth = np.clip((coils[-1, 2] - points[:, 2]) / height, 0, 1)
    gains = np.zeros((len(points), len(coils), 3, 3))
    gains[:, -2] = params.BACK_TURN_GAIN * _turning_gains(points, coils[-1], coils[-2])
    gains[:, -1] = np.eye(3) - gains[:, -2]
    gains *= (1 - np.outer(depth, params.LOSS_AT_HYOID))[:, None, :, None]
    gains[:, -2:, 0, 2] += params.ROOT_ADVANCE_PER_RISE * depth[:, None] / 2
    return gains


def ends_at(coils: Array, medians: Array, tip_length_mm: float, root_z: float, hyoid_z: float) -> tuple[Array, Array]:
    """Returns the (n, 3) contours from the tip to the first of the `coils`, and from the last of them to the root.

    The speaker's shape comes from the coils' `medians`, so that it does not depend on the moment that is chosen.
    """
    front, rear = before_coils(medians, tip_length_mm), behind_coils(medians, tip_length_mm, root_z)
    front = front + np.einsum("nkij,kj->ni", front_gains(front, medians), coils - medians)
    rear = rear + np.einsum("nkij,kj->ni", rear_gains(rear, medians, hyoid_z), coils - medians)
    return np.concatenate([front, coils[:1]]), np.concatenate([coils[-1:], rear])
