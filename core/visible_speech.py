"""What a face shows of speech, and how that is mapped onto a character."""

from dataclasses import dataclass

# These are the six motion parameters of Fagel and Clemens (2003, section 2.1). Each has its lower limit, and the
# displacement of each handle (mm forward, left and up) when the parameter is 1.
MOTION_PARAMETERS: dict[str, tuple[int, dict[str, tuple[float, float, float]]]] = {
    "jaw_height": (0, {"jaw": (-3.8, 0, -10)}),
    "lip_width": (
        -1,
        {"upper_lip": (3, 0, 0), "lower_lip": (3.5, 0, 0), "lip_left": (4.5, -6.5, 0), "lip_right": (4.5, 6.5, 0)},
    ),
    "lip_height": (-1, {"upper_lip": (0, 0, -2.5), "lower_lip": (0, 0, 5)}),
    "lower_lip_retraction": (0, {"lower_lip": (-4, 0, 2)}),
    "tongue_tip_height": (0, {"tongue_tip": (2, 0, 9), "tongue_blade": (0, 0, 3)}),
    "tongue_back_height": (0, {"tongue_blade": (0, 0, 5), "tongue_dorsum": (0, 0, 10), "tongue_back": (0, 0, 10)}),
}
# The phone that each of the 15 Oculus visemes stands for.
VISEMES = {
    "sil": "_",
    "PP": "p",
    "FF": "f",
    "TH": "θ",
    "DD": "t",
    "kk": "k",
    "CH": "ʃ",
    "SS": "s",
    "nn": "l",
    "RR": "ɹ",
}
VISEMES |= {"aa": "a", "E": "ɛ", "ih": "ɪ", "oh": "o", "ou": "u"}
SHAPES = (
    "jaw_open",
    "lips_round",
    "lips_spread",
    "lips_close",
    "lips_open",
    "lower_lip_in",
    "tongue_tip_up",
    "tongue_back_up",
)
# A target with this signal is adjusted, within the link's limits, until the gap between the character's lips is right.
SOLVED_SIGNAL = "solved"
SIGNALS = (*SHAPES, *(f"viseme_{name}" for name in VISEMES), *(f"vowel_{name}" for name in "aiueo"), SOLVED_SIGNAL)
CUE_FORMATS = ("tsv", "json", "xml")
ACTIONS = ("shape_key", "move_left", "move_back", "move_up", "turn_down")
Control = tuple[str, str]  # a shape key or bone, and one of ACTIONS
JAW, LIPS, TONGUE = ARTICULATOR_GROUPS = ("Jaw", "Lips", "Tongue")  # Each has a strength slider.
MAX_STRENGTH = 2


@dataclass(frozen=True)
class Link:
    """A link from a speech signal, which runs from 0 to 1, to a shape key or bone of a character.

    `target` gets `gain` times the signal, clamped between `low` and `high`. A bone is moved by that many mouth widths,
    or turned by that many radians. Links to the same target add up.
    """

    signal: str
    target: str
    action: str = "shape_key"
    gain: float = 1.0
    low: float = -1.0
    high: float = 1.0

    @property
    def control(self) -> Control:
        return self.target, self.action
