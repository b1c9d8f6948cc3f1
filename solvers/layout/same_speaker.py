"""Whether two recordings are of one speaker in one session, judged by distances that speech hardly changes."""

from itertools import combinations, pairwise
from typing import Any

import numpy as np

from ...core.recording import Array, Recording
from ...core.roles import MIDLINE_TONGUE, REFERENCES
from .head_pose import median_position

# A coil's median may move this far from one sentence to the next.
POSITION_TOLERANCE_MM = (
    dict.fromkeys(REFERENCES, 1.25) | {"upper_lip": 3.5, "jaw": 4.5} | dict.fromkeys(MIDLINE_TONGUE, 3.5)
)


def speaker_signature(recording: Recording, tracks: dict[str, Array]) -> dict[str, Any]:
    """Returns the recording's kind and the distances in mm between its coils' medians, as plain values.

    `tracks` are the recording's usable trajectories, by role.
    """
    references = {
        coil.role: coil.position for coil in recording.coils if coil.role in REFERENCES and coil.present.any()
    }
    medians = {
        str(role): median_position(track)
        for role, track in {**references, **tracks}.items()
        if role in POSITION_TOLERANCE_MM
    }
    pairs = [*combinations(sorted(medians.keys() - set(MIDLINE_TONGUE)), 2)]
    pairs += pairwise(role for role in MIDLINE_TONGUE if role in medians)
    return {
        "kind": [recording.format, recording.planar, *sorted(tracks)],
        "distances": {f"{a} {b}": round(float(np.linalg.norm(medians[a] - medians[b])), 2) for a, b in pairs},
    }


def signatures_match(first: dict[str, Any], second: dict[str, Any]) -> bool:
    return first["kind"] == second["kind"] and all(
        abs(distance - second["distances"].get(pair, distance))
        <= sum(POSITION_TOLERANCE_MM[role] for role in pair.split())
        for pair, distance in first["distances"].items()
    )
