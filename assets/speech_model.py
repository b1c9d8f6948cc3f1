"""The default articulation model. It is model-labelled from phonetic knowledge and the template's geometry, and
fitted to no recording."""

from functools import cache

import numpy as np

from ..core.phonetics import ipa
from ..core.recording import Array
from ..core.speech_model import ArticulationModel
from .anatomy.maxilla import palate_midline

# Each virtual coil's rest position in the template, in the head frame.
REST_MM = {
    "tongue_tip": (-16, 0, 0),
    "tongue_blade": (-31, 0, 5),
    "tongue_dorsum": (-46, 0, 6.5),
    "jaw": (-4.4, 0, -14.8),
    "upper_lip": (11, 0, 7.8),
    "lower_lip": (8.2, 0, -14),
    "lip_left": (-2, 27, -2.4),
    "lip_right": (-2, -27, -2.4),
}
CHANNELS = [f"{role}_{axis}" for role in REST_MM for axis in ("xyz" if role.startswith("lip") else "xz")]
# The tongue's three coils, x and z, at the corners of the vowel space: close and open, front and back.
VOWEL_CORNERS_MM = (
    ((-12.5, 0, -25.5, 11.5, -40, 14), (-22, -2, -37, 7.5, -51, 12.5)),
    ((-16, -7, -30, -0.5, -45, 1.5), (-22, -8, -37, -3.5, -52, -0.5)),
)
TIP, BLADE, DORSUM = "tongue_tip", "tongue_blade", "tongue_dorsum"
# A target's strength (its dominance in coarticulation), where that of a vowel is 1.
FREE, WEAK, FIRM, STRONG = 0.08, 0.4, 2.0, 7.0
SILENCE_STRENGTH, SCHWA_STRENGTH, H_STRENGTH = 0.5, 0.5, 1e-3
# Each consonant's targets, each followed by its strength: x and z in mm for a coil, a drop in mm for "jaw", and the
# lips' rounding for "round".
CONSONANTS: dict[str, dict[str, tuple[float, ...]]] = {
    "p": {"jaw": (1.5, WEAK), "upper_lip": (11, 5.9, STRONG), "lower_lip": (9, -9.2, STRONG)},
    "f": {"jaw": (0.5, FIRM), "upper_lip": (10.8, 9.2, FIRM), "lower_lip": (4.2, -9.6, STRONG)},
    "θ": {"jaw": (2.5, FIRM), TIP: (-6.5, 1.5, STRONG), BLADE: (-22, 4, FIRM)},
    "t": {"jaw": (0.3, FIRM), TIP: (-11.5, 7.9, STRONG), BLADE: (-27, 8, WEAK)},
    "s": {"jaw": (-1, STRONG), TIP: (-11, 4.5, STRONG), BLADE: (-26, 6, FIRM), DORSUM: (-42, 6, WEAK)},
    "l": {"jaw": (3, WEAK), TIP: (-12.5, 8.2, STRONG), BLADE: (-30, 3, FIRM), DORSUM: (-47, 4, WEAK)},
    "ɹ": {"jaw": (1.5, WEAK), TIP: (-21, 7, FIRM), BLADE: (-35, 6.5, FIRM), "round": (0.4, WEAK)},
    "ʃ": {
        "jaw": (-1, STRONG),
        TIP: (-16, 7.5, STRONG),
        BLADE: (-29, 12.5, FIRM),
        DORSUM: (-44, 10, WEAK),
        "round": (0.55, FIRM),
    },
    "ç": {"jaw": (1, WEAK), TIP: (-13, 0.5, WEAK), BLADE: (-25.5, 13.3, FIRM), DORSUM: (-40, 15, FIRM)},
    "k": {"jaw": (2.5, WEAK), TIP: (-19, -2, WEAK), BLADE: (-32, 11.5, FIRM), DORSUM: (-46, 17.2, STRONG)},
    "x": {"jaw": (3, WEAK), BLADE: (-38, 6, WEAK), DORSUM: (-53, 13.5, STRONG)},
    "w": {"jaw": (1.5, WEAK), BLADE: (-37, 6, WEAK), DORSUM: (-52, 12, FIRM), "round": (1.15, STRONG)},
}
# The channels that must reach their targets in full, since they make the closure.
CLOSURES = {
    "p": ["upper_lip_z", "lower_lip_z"],
    "f": ["lower_lip_x", "lower_lip_z"],
    "t": ["tongue_tip_x", "tongue_tip_z"],
    "l": ["tongue_tip_x", "tongue_tip_z"],
    "k": ["tongue_dorsum_z"],
}
FADE_S = 0.024  # the time over which a phone's influence fades before and after it
EARLY_ROUNDING_S = 0.055  # the same before a rounded phone, since the lips anticipate it
CLOSE_VOWEL_DROP_MM = 0.8  # of the jaw
OPEN_VOWEL_DROP_MM = 8  # added to that for the most open vowel
OPENNESS_EXPONENT = 1.3
FRONT_VOWEL_ROUNDING = -0.7  # a close front vowel spreads the lips
ROUNDING_CHANNELS = [name for name in CHANNELS if "lip" in name and not name.endswith("z")]


def _jaw_and_lips(drop: float, rounding: float) -> dict[str, Array]:
    """Returns the jaw and lip coils for a jaw `drop` mm below nearly closed, and lips rounded (1) or spread (-1).

    Each coordinate is a position in mm, plus its change for each mm of drop and for full rounding.
    """
    corner = np.array([-2 + 4.5 * rounding, 27 - (6.5 if rounding > 0 else 3) * rounding, -1.8 - 0.4 * drop])
    tight = max(rounding, 0)
    return {
        "jaw": np.array([-3.8 - 0.38 * drop, 0, -13.2 - drop]),
        "upper_lip": np.array([11 + 2.8 * rounding, 0, 8.6 + 0.05 * drop - 1.1 * tight]),
        "lower_lip": np.array([8.4 - 0.38 * drop + 3.6 * rounding, 0, -14 - 1.15 * drop + 2.6 * tight]),
        "lip_left": corner,
        "lip_right": corner * (1, -1, 1),
    }


def _phone_targets(name: str) -> tuple[list[float], list[float]]:
    """Returns a phone's target in mm and its strength, for each of CHANNELS."""
    places = {role: np.array(place, float) for role, place in REST_MM.items()}
    strengths = dict.fromkeys(CHANNELS, {ipa.SILENCE: SILENCE_STRENGTH, "h": H_STRENGTH}.get(name, FREE))
    if name in ipa.VOWELS:
        height, back, rounding = ipa.VOWELS[name]
        tongue = np.einsum("i,j,ijk->k", (height, 1 - height), (1 - back, back), VOWEL_CORNERS_MM).reshape(3, 2)
        places |= dict(zip(REST_MM, np.insert(tongue, 1, 0, 1), strict=False))
        drop = CLOSE_VOWEL_DROP_MM + OPEN_VOWEL_DROP_MM * (1 - height) ** OPENNESS_EXPONENT
        places |= _jaw_and_lips(drop, rounding or FRONT_VOWEL_ROUNDING * height * max(1 - 2 * back, 0))
        strengths = {
            c: SCHWA_STRENGTH if name == ipa.SCHWA else 1 + 2 * rounding * (c in ROUNDING_CHANNELS) for c in CHANNELS
        }
    elif targets := CONSONANTS.get(name):
        places |= _jaw_and_lips(targets["jaw"][0], targets.get("round", (0,))[0])
        for part, (*place, strength) in targets.items():
            channels = ROUNDING_CHANNELS if part == "round" else [c for c in CHANNELS if c.startswith(part)]
            strengths |= dict.fromkeys(channels, strength)
            if len(place) == 2:
                places[part] = np.insert(place, 1, 0)
        for channel in ("lower_lip_z", "upper_lip_z", "lip_left_z", "lip_right_z"):  # These go with the jaw.
            strengths[channel] = max(strengths[channel], targets["jaw"][1] / 2)
        if name == "p":  # The lips can close while they are rounded.
            strengths |= {"upper_lip_x": WEAK, "lower_lip_x": WEAK}
    return [float(places[c[:-2]]["xyz".index(c[-1])]) for c in CHANNELS], [strengths[c] for c in CHANNELS]


@cache
def default_speech_model() -> ArticulationModel:
    """Returns the model that speaks when no other is given."""
    units = [ipa.SILENCE, "h", *ipa.VOWELS, *CONSONANTS]
    ideal, strength = np.array([_phone_targets(name) for name in units]).swapaxes(0, 1)
    is_rounding = np.outer(
        [ipa.VOWELS.get(name, (0, 0, name == "w"))[2] > 0.5 for name in units], np.isin(CHANNELS, ROUNDING_CHANNELS)
    )
    tables = {
        "ideal": ideal,
        "strength": strength,
        "left": np.where(is_rounding, EARLY_ROUNDING_S, FADE_S),
        "right": np.full(ideal.shape, FADE_S),
    }
    rest = {role: np.array(place, float) for role, place in REST_MM.items()}
    return ArticulationModel(
        "timed", CHANNELS, rest, units, tables, np.zeros(len(CHANNELS)), True, palate_midline(), CLOSURES, "the default"
    )
