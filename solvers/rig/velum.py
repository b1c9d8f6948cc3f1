"""The velum's motion where it has no coil."""

import numpy as np

from ...core.mesh import smoothstep
from ...core.phonetics import phone_classes
from ...core.recording import Array, Recording

LOWERED_MM = np.array([4.5, 0, -4.5])  # the handle's displacement in a nasal; chosen by eye
LEAD_S, LAG_S = 0.1, 0.07  # the velum opens before a nasal and shuts after it; typical adult values
KEYS_PER_TRANSITION = 6  # enough to trace a smoothstep


def lowering_from_labels(recording: Recording) -> tuple[Array, Array] | None:
    """Returns times (s) and (n, 3) displacements (mm) that lower the velum for each labelled nasal, if there is any."""
    nasals = phone_classes.phones_in_class(recording, phone_classes.NASALS)
    if not nasals:
        return None
    times = np.unique(
        [
            t
            for nasal in nasals
            for start, end in ((nasal.start - LEAD_S, nasal.start), (nasal.end, nasal.end + LAG_S))
            for t in np.linspace(start, end, KEYS_PER_TRANSITION).round(2)
        ]
    )
    lowered = np.zeros(len(times))
    for nasal in nasals:
        lowered = np.maximum(
            lowered,
            smoothstep(times, nasal.start - LEAD_S, nasal.start) * smoothstep(times, nasal.end + LAG_S, nasal.end),
        )
    return times, np.outer(lowered, LOWERED_MM)
