"""From coil trajectories to the six motion parameters of Fagel and Clemens (2003)."""

import numpy as np

from ...core.recording import Array
from ...core.visible_speech import MOTION_PARAMETERS


def motion_parameters(tracks: dict[str, Array], hinge: Array) -> dict[str, Array]:
    """Returns the (frames,) motion parameters by name, from head-frame trajectories (after the paper's equation 3).

    Each is scaled to the range that the recording uses, or to a usual range if that is larger. The paper's constants
    belong to its speaker. Here the fraction of the jaw's motion in a coil's height follows from its distance to the
    `hinge`.
    """
    jaw_drop = np.percentile(tracks["jaw"][:, 2], 99) - tracks["jaw"][:, 2]

    def height_relative_to_jaw(role: str) -> Array:
        return np.asarray(
            tracks[role][:, 2]
            + jaw_drop * (tracks[role][:, 0].mean() - hinge[0]) / (tracks["jaw"][:, 0].mean() - hinge[0])
        )

    def normalise(values: Array, zero_percentile: float, min_range_mm: float, low: float) -> Array:
        values = values - np.percentile(values, zero_percentile)
        return np.asarray(
            np.clip(values / max(np.percentile(values if low == 0 else np.abs(values), 99.5), min_range_mm), low, 1)
        )

    tongue = [role for role in ("tongue_tip", "tongue_blade", "tongue_back", "tongue_dorsum") if role in tracks]
    retraction = tracks["upper_lip"][:, 0] - tracks["lower_lip"][:, 0] - 0.38 * jaw_drop
    raw = (
        (jaw_drop, 1, 7),
        (tracks["upper_lip"][:, 0], 50, 2),
        (height_relative_to_jaw("lower_lip") - tracks["upper_lip"][:, 2], 50, 4),
        (retraction, 75, 3.5),
        (height_relative_to_jaw(tongue[0]), 25, 6),
        (height_relative_to_jaw(tongue[-1]), 25, 6),
    )
    return {
        name: normalise(*arguments, low)
        for (name, (low, _)), arguments in zip(MOTION_PARAMETERS.items(), raw, strict=True)
    }
