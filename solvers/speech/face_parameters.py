"""From coil trajectories to the six motion parameters of Fagel and Clemens (2003), and to a character's signals."""

import numpy as np
from scipy.special import softmax

from ...core.phonetics import ipa
from ...core.recording import Array
from ...core.speech_model import ArticulationModel
from ...core.visible_speech import MOTION_PARAMETERS, SHAPES, VISEMES
from ..anatomy.speaker import Speaker
from . import synthesis

# These weight the columns of `_viseme_features`. The lips count most, since they show most.
FEATURE_WEIGHTS = np.array([1.0, 1.2, 1.2, 1.0, 0.35, 0.25, 2.0])
SOFTMAX_TEMPERATURE = 0.3
VOWEL_VISEMES = {"a": "aa", "i": "ih", "u": "ou", "e": "E", "o": "oh"}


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


def _viseme_features(tracks: dict[str, Array], hinge: Array, closed_aperture: float) -> Array:
    """Returns (frames, 7) features: the motion parameters, and how nearly the lips are closed."""
    closure = np.clip(1 - (tracks["upper_lip"][:, 2] - tracks["lower_lip"][:, 2] - closed_aperture) / 3, 0, 1)
    return np.column_stack([*motion_parameters(tracks, hinge).values(), closure])


def character_signals(
    speaker: Speaker, coils: dict[str, Array], default_model: ArticulationModel
) -> tuple[dict[str, Array], Array]:
    """Returns every (frames,) signal except the solved one, by name, and the (frames, 4) geometry of the lips.

    The geometry is in mm: the jaw's opening, the lip aperture, and the protrusion and mouth width less their medians.
    """
    tracks = speaker.handle_tracks(coils)
    hinge, closed_aperture = (
        speaker.anatomy.landmarks["hinge"],
        (speaker.handles["upper_lip"].rest - speaker.handles["lower_lip"].rest)[2],
    )
    features = _viseme_features(tracks, hinge, closed_aperture)
    jaw, width, height, retraction, tip, dorsum, closure = features.T
    shapes = jaw, width, -width, np.maximum(height, closure * jaw), -height, retraction, tip, dorsum
    signals = {name: values.clip(0, 1) for name, values in zip(SHAPES, shapes, strict=True)}
    # A viseme's weight comes from how near each frame is to its target in the default model, so EMA needs no labels.
    ideals = synthesis.channels_to_tracks(
        default_model,
        default_model.tables["ideal"][[default_model.units.index(ipa.viseme(p)) for p in VISEMES.values()]],
    )
    apertures = ideals["upper_lip"][:, 2] - ideals["lower_lip"][:, 2]
    squared_distances = (
        ((features[:, None] - _viseme_features(ideals, hinge, apertures.min() + 1)) * FEATURE_WEIGHTS) ** 2
    ).sum(2)
    signals |= {
        f"viseme_{name}": column
        for name, column in zip(VISEMES, softmax(-squared_distances / SOFTMAX_TEMPERATURE, 1).T, strict=True)
    }
    aperture = np.maximum(tracks["upper_lip"][:, 2] - tracks["lower_lip"][:, 2] - closed_aperture, 0)
    vowels = softmax(
        -squared_distances[:, [list(VISEMES).index(name) for name in VOWEL_VISEMES.values()]] / SOFTMAX_TEMPERATURE, 1
    )
    vowels *= np.clip(aperture / 8, 0, 1)[:, None]
    signals |= {f"vowel_{name}": column for name, column in zip(VOWEL_VISEMES, vowels.T, strict=True)}
    mouth_width = tracks["lip_left"][:, 1] - tracks["lip_right"][:, 1]
    protrusion = (tracks["upper_lip"][:, 0] + tracks["lower_lip"][:, 0]) / 2
    jaw_drop = np.percentile(tracks["jaw"][:, 2], 99) - tracks["jaw"][:, 2]
    return signals, np.column_stack(
        [jaw_drop.clip(0), aperture, protrusion - np.median(protrusion), mouth_width - np.median(mouth_width)]
    )
