"""The names that the usual tools give to a mouth's shape keys, bones and drawings. The tables are model-labelled."""

import re
from collections.abc import Iterable

SIDE = "(l|r|left|right)?"
# For each set of names, the pattern of the shape keys in each role. `roles.SIGNALS_OF_ROLE` explains the roles.
SCHEMES: dict[str, dict[str, str]] = {
    "ARKit": {
        "jaw": "jawopen",
        "seal": "mouthclosed?",
        "round": f"mouthpucker(up|down)?{SIDE}",
        "funnel": f"mouthfunnel(up|down)?{SIDE}",
        "spread": f"mouthstretch{SIDE}",
        "smile": f"mouthsmile{SIDE}",
        "part": f"mouth(lowerdown|upperup|downlower|upupper){SIDE}",
        "roll": f"mouthroll(in)?lower{SIDE}",
        "tongue_out": "tongueout",
    },
    "the Oculus visemes": {
        "a": "aa", "e": "e", "spread": "ih?", "o": "oh?", "round": "o?u", "p": "pp", "f": "ff", "th": "th", "t": "dd",
        "l": "nn", "part": "ss", "sh": "ch",
    },
    "Character Creator": {
        "a": "open|ah", "e": "ae", "spread": "wide|ee", "o": "tighto|oh", "round": "tight|woo", "p": "explosive|bmp",
        "f": "dentallip|fv", "th": "th", "l": "tongueup|tldn", "part": "lipopen|sz", "sh": "affricate|chj",
    },
    "MPFB": {
        "a": "aa02|(ex)?mouthopen", "e": "eyehuh04", "spread": "yiyihix06|(ex)?mouthretraction", "o": "ow08",
        "round": "wuw07|(ex)?mouthpursing", "p": "pbm21|(ex)?mouthcompression", "f": "fv18", "th": "thdh17",
        "t": "dtn19", "l": "l14", "part": "sz15", "sh": "shchjhzh16",
    },
    "Preston Blair": {
        "a": "ai", "spread": "e", "o": "o", "round": "wq|u", "p": "mbp", "f": "fv", "l": "l", "part": "etc",
    },
    "Rhubarb's shapes": {"p": "a", "part": "b", "e": "c", "a": "d", "o": "e", "round": "f", "f": "g", "l": "h"},
    "VRM": {"a": "aa?|ah|あ", "spread": "ih?|い", "round": "uu?|ou|う", "e": "ee?|え", "o": "oh?|お"},
}  # fmt: skip
# The sets share short names, so each counts only if the character has one of these. VRM's needs none.
TELLTALES = {
    "the Oculus visemes": "pp|ff|ss",
    "Character Creator": "explosive|dentallip|bmp|woo",
    "Preston Blair": "ai|mbp|wq",
    "Rhubarb's shapes": "[bcdf]",
}
PREFIX = re.compile(r"(?i)^(aa_vi_\d+|.*fcl_mth|.*viseme|(vrc[._])?v|mouth|lips?|phoneme|shape)[\W_]+")
NUMBERED = re.compile(r"([A-Za-z]{1,2})_?\d+[\W_]")
# Preston Blair's names for Rhubarb's shapes, as Rhubarb's own export has them.
BLAIR_SHAPES = {"mbp": "A", "etc": "B", "e": "C", "ai": "D", "o": "E", "u": "F", "wq": "F", "fv": "G", "l": "H"}
JAW_BONE = re.compile(r"(?!.*upper).*(jaw|mandible|顎|あご)(master|root|bone|ctrl|control|jnt|joint|m|c|\d+|armature)?")
# The links for Rigify's face that needs no mesh: a bone, a signal, what is done to the bone, and a gain.
RIGIFY = (
    ("jaw_master", "jaw_open", "turn_down", 0.13),
    ("lip.B", "lips_close", "move_up", 0.08),
    ("lip.B", "lips_open", "move_up", -0.06),
    ("lip.B", "lower_lip_in", "move_back", 0.07),
    ("lip.T", "lips_close", "move_up", -0.03),
    ("lip.T", "lips_open", "move_up", 0.03),
    *((lip, "lips_round", "move_back", -0.07) for lip in ("lip.T", "lip.B")),
    *(
        (corner, signal, action, gain * (sign if action == "move_left" else 1))
        for corner, sign in (("lips.L", 1), ("lips.R", -1), ("lip_end.L.001", 1), ("lip_end.R.001", -1))
        for signal, action, gain in (
            ("lips_round", "move_left", -0.13),
            ("lips_round", "move_back", -0.09),
            ("lips_spread", "move_left", 0.06),
        )
    ),
    ("tongue_master", "tongue_tip_up", "move_up", 0.12),
)
RIGIFY_CORNERS = (("lips.L", "lips.R"), ("lip_end.L.001", "lip_end.R.001"))

Roles = dict[str, dict[str, float]]  # for each role, the share of each shape key in it


def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold()


def _spellings(name: str) -> set[str]:
    """Returns the name in lower case and without separators, with and without what exporters put before and after."""
    name = re.sub(r"\.\d{3}$", "", name)
    whole = {name, re.sub(r"^.*[.:|](?=\w{2,}|[A-KM-QS-Z]$)", "", name)}
    return set(map(_bare, whole | {PREFIX.sub("", each) for each in whole}))


def _matching(names: Iterable[str], pattern: str) -> list[str]:
    return [name for name in names if any(re.fullmatch(pattern, each) for each in _spellings(name))]


def _arkit_roles(keys: list[str]) -> Roles:
    """Returns all keys of each role, since ARKit splits a shape into sides, and over the face and the teeth.

    They may have any prefix. Of several numbered sets, such as Rocketbox's AK_25 and SR_21, only the fullest is used.
    """
    roles = {role: _matching(keys, f".*({pattern})") for role, pattern in SCHEMES["ARKit"].items()}
    sets = {key: (code[1] if (code := NUMBERED.match(key)) else "") for found in roles.values() for key in found}
    fullest = max(sorted(set(sets.values())), key=list(sets.values()).count, default="")
    return {role: {key: 1.0 for key in found if sets[key] == fullest} for role, found in roles.items()}


def roles_by_name(keys: list[str]) -> dict[str, Roles]:
    """Returns the roles that each set of names gives to these shape keys, the most trusted set first."""
    found: dict[str, Roles] = {}
    for scheme, patterns in SCHEMES.items():
        if scheme in TELLTALES and not _matching(keys, TELLTALES[scheme]):
            continue
        if scheme == "VRM" and found.keys() & {"Preston Blair", "Rhubarb's shapes"}:  # There A and E are other shapes.
            continue
        if scheme == "ARKit":
            roles = _arkit_roles(keys)
        else:  # A second match is a twin of the first.
            roles = {role: dict.fromkeys(_matching(keys, pattern)[:1], 1.0) for role, pattern in patterns.items()}
        if roles := {role: shares for role, shares in roles.items() if shares}:
            found[scheme] = roles
    return found


def roles_of_vrm(expressions: dict[str, dict[str, float]]) -> Roles:
    """Returns the roles of the vowels in a VRM file's own table, which gives each expression's shape keys."""
    return {
        role: expressions[name]
        for role, pattern in SCHEMES["VRM"].items()
        for name in _matching(expressions, pattern)
        if expressions[name]
    }


def jaw_bones(bones: list[str]) -> list[str]:
    """Returns the bones that are named like a jaw, with controls before the bones that they move."""
    named = [name for name in bones if JAW_BONE.fullmatch(_bare(name))]
    return sorted(named, key=lambda name: (not re.search("(?i)master|root|ctrl|control", name), len(name)))


def drawn_shapes(names: list[str]) -> dict[str, str]:
    """Returns the drawings, by Rhubarb's letter, among those with Rhubarb's or Preston Blair's names."""
    is_blair = bool(_matching(names, TELLTALES["Preston Blair"]))
    letters = BLAIR_SHAPES if is_blair else {letter: letter.upper() for letter in "abcdefgh"}
    return {
        shape: name
        for pattern, shape in (letters | {"x|rest|sil|idle": "X"}).items()
        for name in _matching(names, pattern)
    }
