"""The velum's motion where no coil measures it: all of it, or else its knee, which shuts the way to the nose."""

import numpy as np

from ...core.mesh import smoothstep
from ...core.phonetics import phone_classes
from ...core.recording import Array, Recording
from ..shaping.gestures import trapezoids

LOWERED_MM = np.array([4.5, 0, -4.5])  # the handle's displacement in a nasal; chosen by eye
LEAD_S, LAG_S = 0.1, 0.07  # the velum opens before a nasal and shuts after it; typical adult values
# A velum coil moves only some 2 mm between oral and nasal sounds. These were chosen on MOCHA's training sentences.
RANGE_PERCENTILES, MIN_RANGE_MM = (5, 95), 3  # of its height, from breathing to the firmest closure
OPENING_RAMP = (0.4, 0.62)  # the port opens over this part of the way down that range
LABEL_RAMP_S = 0.04  # a label opens or shuts the port over this time
KEY_STEP_S = 0.01


def lowering_from_labels(recording: Recording) -> tuple[Array, Array] | None:
    """Returns times (s) and (n, 3) displacements (mm) that lower the velum for each labelled nasal, if there is any."""
    nasals = phone_classes.phones_in_class(recording, phone_classes.NASALS)
    if not nasals:
        return None
    corners = np.array([(nasal.start - LEAD_S, nasal.start, nasal.end, nasal.end + LAG_S) for nasal in nasals])
    times = np.unique(
        [
            t
            for onset, *_, release in corners
            for t in np.arange(onset - KEY_STEP_S, release + 2 * KEY_STEP_S, KEY_STEP_S).round(2)
        ]
    )
    lowered = _overruled(np.interp(times, *trapezoids(corners.T)), times, recording)
    return times, np.outer(lowered, LOWERED_MM)


def _overruled(opening: Array, times: Array, recording: Recording) -> Array:
    """Returns the port's `opening` at `times`, from 0 to 1, made shut in oral obstruents and open in nasals."""
    opening = opening.copy()
    for members, target in ((phone_classes.ORAL_OBSTRUENTS, 0), (phone_classes.NASALS, 1)):
        for phone in phone_classes.phones_in_class(recording, members):
            span = slice(*np.searchsorted(times, (phone.start - LABEL_RAMP_S, phone.end + LABEL_RAMP_S)))
            inside = np.minimum(times[span] - phone.start, phone.end - times[span])
            opening[span] += (target - opening[span]) * smoothstep(inside, -LABEL_RAMP_S / 2, LABEL_RAMP_S / 2)
    return opening


def knee_offsets(times: Array, coil: Array, rest: Array, labelled: Recording | None) -> tuple[Array, Array]:
    """Returns times (s) and the (n, 3) mm that the knee adds to the motion of a velum `coil`, which is (times, 3).

    The port is shut while the coil is high, and open while it is low. If there is a `labelled` recording, it is also
    open in its nasals and shut in its oral obstruents.
    """
    keys = np.linspace(times[0], times[-1], 2 + int(np.ptp(times) / KEY_STEP_S))
    forward, _, height = (np.interp(keys, times, axis) for axis in (coil - rest).T)
    low, high = np.percentile(height, RANGE_PERCENTILES)
    opening = smoothstep((high - height) / max(high - low, MIN_RANGE_MM), *OPENING_RAMP)
    opening = _overruled(opening, keys, labelled) if labelled else opening
    return keys, np.outer(opening * np.maximum(LOWERED_MM[0], forward) - forward, (1, 0, 0))
