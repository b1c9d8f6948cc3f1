"""Whether two recordings are of one speaker in one sitting, by distances that speech hardly changes."""

from itertools import combinations, pairwise
from typing import Any

import numpy as np

from ...core.recording import Array, Recording
from ...core.roles import MIDLINE_TONGUE, REFERENCES
from .head_pose import centre

# How far, in mm, a coil's median may wander from one sentence to the next.
LEEWAY_MM = dict.fromkeys(REFERENCES, 1.25) | {"upper_lip": 3.5, "jaw": 4.5} | dict.fromkeys(MIDLINE_TONGUE, 3.5)


def signs(recording: Recording, tracks: dict[str, Array]) -> dict[str, Any]:
    """Plain values. `tracks` are its usable ones."""
    fixed = {coil.role: coil.position for coil in recording.coils if coil.role in REFERENCES and coil.present.any()}
    places = {str(role): centre(track) for role, track in {**fixed, **tracks}.items() if role in LEEWAY_MM}
    pairs = [*combinations(sorted(places.keys() - set(MIDLINE_TONGUE)), 2)]
    pairs += pairwise(role for role in MIDLINE_TONGUE if role in places)
    return {
        "kind": [recording.format, recording.planar, *sorted(tracks)],
        "distances": {f"{a} {b}": round(float(np.linalg.norm(places[a] - places[b])), 2) for a, b in pairs},
    }


def are_alike(first: dict[str, Any], second: dict[str, Any]) -> bool:
    return first["kind"] == second["kind"] and all(
        abs(distance - second["distances"].get(pair, distance)) <= sum(LEEWAY_MM[role] for role in pair.split())
        for pair, distance in first["distances"].items()
    )
