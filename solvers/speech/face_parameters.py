"""From any recording to the paper's six parameters (equation 3), and to the signals that drive a character."""

import numpy as np
from scipy.special import softmax

from ...core.phonetics import ipa
from ...core.recording import Array
from ...core.speech_model import Model
from ...core.visible_speech import PARAMETERS, SHAPES, VISEMES
from ..anatomy.speaker import Speaker
from . import synthesis

# The lips' channels count most, since they show most.
LOOKS = np.array([1.0, 1.2, 1.2, 1.0, 0.35, 0.25, 2.0])
SOFTNESS = 0.3
VOWEL_VISEMES = {"a": "aa", "i": "ih", "u": "ou", "e": "E", "o": "oh"}


def parameters(tracks: dict[str, Array], hinge: Array) -> dict[str, Array]:
    """Each over the range that the recording uses, or a usual one if that is larger. The paper's constants were its
    speaker's; here each coil's share of the jaw's motion comes from its distance to the hinge."""
    drop = np.percentile(tracks["jaw"][:, 2], 99) - tracks["jaw"][:, 2]

    def on_jaw(role: str) -> Array:
        return np.asarray(
            tracks[role][:, 2] + drop * (tracks[role][:, 0].mean() - hinge[0]) / (tracks["jaw"][:, 0].mean() - hinge[0])
        )

    def scaled(values: Array, zero: float, usual: float, low: float) -> Array:
        values = values - np.percentile(values, zero)
        return np.asarray(
            np.clip(values / max(np.percentile(values if low == 0 else np.abs(values), 99.5), usual), low, 1)
        )

    tongue = [role for role in ("tongue_tip", "tongue_blade", "tongue_back", "tongue_dorsum") if role in tracks]
    behind = tracks["upper_lip"][:, 0] - tracks["lower_lip"][:, 0] - 0.38 * drop
    raw = (
        (drop, 1, 7),
        (tracks["upper_lip"][:, 0], 50, 2),
        (on_jaw("lower_lip") - tracks["upper_lip"][:, 2], 50, 4),
        (behind, 75, 3.5),
        (on_jaw(tongue[0]), 25, 6),
        (on_jaw(tongue[-1]), 25, 6),
    )
    return {name: scaled(*each, low) for (name, (low, _)), each in zip(PARAMETERS.items(), raw, strict=True)}


def _look(tracks: dict[str, Array], hinge: Array, touching: float) -> Array:
    """(frames, 7): the parameters, and how nearly the lips are shut."""
    shut = np.clip(1 - (tracks["upper_lip"][:, 2] - tracks["lower_lip"][:, 2] - touching) / 3, 0, 1)
    return np.column_stack([*parameters(tracks, hinge).values(), shut])


def of_speaker(speaker: Speaker, coils: dict[str, Array], usual: Model) -> tuple[dict[str, Array], Array]:
    """Every signal but the solved one; and the lips' geometry, (frames, 4) in mm: how far the jaw is open, the lips are
    apart and forward, and the mouth is wider than at rest."""
    tracks = speaker.tracks(coils)
    hinge, touching = (
        speaker.anatomy.landmarks["hinge"],
        (speaker.handles["upper_lip"].rest - speaker.handles["lower_lip"].rest)[2],
    )
    look = _look(tracks, hinge, touching)
    jaw, width, height, back, tip, dorsum, shut = look.T
    shapes = jaw, width, -width, np.maximum(height, shut * jaw), -height, back, tip, dorsum
    found = {name: values.clip(0, 1) for name, values in zip(SHAPES, shapes, strict=True)}
    # Visemes are weighted by how like the default model's each frame looks, so they work for EMA too.
    ideals = synthesis.tracks(
        usual, usual.tables["ideal"][[usual.units.index(ipa.viseme(p)) for p in VISEMES.values()]]
    )
    apertures = ideals["upper_lip"][:, 2] - ideals["lower_lip"][:, 2]
    squared = (((look[:, None] - _look(ideals, hinge, apertures.min() + 1)) * LOOKS) ** 2).sum(2)
    found |= {f"viseme_{name}": column for name, column in zip(VISEMES, softmax(-squared / SOFTNESS, 1).T, strict=True)}
    aperture = np.maximum(tracks["upper_lip"][:, 2] - tracks["lower_lip"][:, 2] - touching, 0)
    vowels = softmax(-squared[:, [list(VISEMES).index(name) for name in VOWEL_VISEMES.values()]] / SOFTNESS, 1)
    vowels *= np.clip(aperture / 8, 0, 1)[:, None]
    found |= {f"vowel_{name}": column for name, column in zip(VOWEL_VISEMES, vowels.T, strict=True)}
    across = tracks["lip_left"][:, 1] - tracks["lip_right"][:, 1]
    forward = (tracks["upper_lip"][:, 0] + tracks["lower_lip"][:, 0]) / 2
    drop = np.percentile(tracks["jaw"][:, 2], 99) - tracks["jaw"][:, 2]
    return found, np.column_stack([drop.clip(0), aperture, forward - np.median(forward), across - np.median(across)])
