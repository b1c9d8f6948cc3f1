"""The velum's motion where it has no coil."""

import numpy as np

from ...core.mesh import ramp
from ...core.phonetics import phone_classes
from ...core.recording import Array, Recording

LOWERED_MM = np.array([4.5, 0, -4.5])
LEAD_S, LAG_S = 0.1, 0.07  # it opens before a nasal and shuts after it


def from_labels(recording: Recording) -> tuple[Array, Array] | None:
    """Times and (n, 3) displacements that lower it for each labelled nasal; None if there is none."""
    nasals = phone_classes.of_class(recording, phone_classes.NASALS)
    if not nasals:
        return None
    times = np.unique(
        [
            t
            for p in nasals
            for a, b in ((p.start - LEAD_S, p.start), (p.end, p.end + LAG_S))
            for t in np.linspace(a, b, 6).round(2)
        ]
    )
    lowered = np.zeros(len(times))
    for nasal in nasals:
        lowered = np.maximum(
            lowered, ramp(times, nasal.start - LEAD_S, nasal.start) * ramp(times, nasal.end + LAG_S, nasal.end)
        )
    return times, np.outer(lowered, LOWERED_MM)
