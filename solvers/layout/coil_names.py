"""What a coil's name can mean. Labs disagree (TR is tongue rear or tongue right), so a name gives candidates."""

import re

from ...core.recording import Coil
from ...core.roles import JAW, LIPS, MIDLINE_TONGUE, REFERENCES, ROLES, TONGUE

ROLES_BY_PATTERN = (
    (r"tr", (*MIDLINE_TONGUE, "tongue_right")),
    (r"tl|(tongue|t|tb|td)(left|l)|left(tongue|t)", ("tongue_left",)),
    (r"(tongue|t|tb|td)(right|r)|right(tongue|t)", ("tongue_right",)),
    (r"(tongue|t)(lat|lateral|side)", ("tongue_left", "tongue_right")),
    (r"tt|ttip|tip|tongueapex|apex", ("tongue_tip",)),
    (
        r"t[bdmf]|t\d|tb[aoml]|(tongue|t)?(blade|body|dorsum|dors|dor|back|mid|middle|rear|root|front)\d?",
        MIDLINE_TONGUE,
    ),
    (r"tongue\d", MIDLINE_TONGUE),
    (r"ul|ulip|up(per)?lip|lipup(per)?", ("upper_lip",)),
    (r"ll|llip|low(er)?lip|liplow(er)?", ("lower_lip",)),
    (r"j|jw|ja|li|mni|mani|chin|mandible|low(er)?(incisors?|teeth|tooth|jaw)|incisorlower", ("jaw",)),
    (r"jawl|jl|leftjaw", ("jaw_left",)),
    (r"jawr|jr|rightjaw", ("jaw_right",)),
    (r"mnm|manm|(jaw)?molar|jawlat(eral)?", ("jaw_left", "jaw_right")),
    (r"ml|lcl?|left(lip|mouth)?(corner|lip)|(lip|mouth)?(corner)?(?<!^)(left|l)", ("lip_left",)),
    (r"mr|rl|rc|lcr|right(lip|mouth)?(corner|lip)|(lip|mouth)?(corner)?(?<!^)(right|r)", ("lip_right",)),
    (r"(lip|mouth)?corner|(side|lat(eral)?)lip", ("lip_left", "lip_right")),
    (r"v|ve|vel|softpalate", ("velum",)),
    (r"ui|maxilla|up(per)?(incisors?|teeth|tooth|jaw)", ("upper_incisor",)),
    (r"bn|n|nas|nasion|nosebridge|bridge|forehead", ("nose",)),
    (r"(head|ear|mastoid|ref)(left|l)|(left|l)(ear|mastoid|ma|ref)", ("ref_left",)),
    (r"(head|ear|mastoid|ref)(right|r)|(right|r)(ear|mastoid|ma|ref)", ("ref_right",)),
    (r"(ref|reference|head)\d?", REFERENCES),
    (r"(spare|unused|none|empty|probe|pal|palate|bite|biteplate|bp|os|ms|occ)\d?", ()),
)
ORGANS = {"the tongue": TONGUE, "the lips": LIPS, "the jaw": JAW, "the velum": ("velum",), "the head": REFERENCES}
ORGAN_WORDS = (
    (r"tongue|zunge|langue|lengua", "the tongue"),
    (r"(?<![cfs])lip(?!s[eo])", "the lips"),
    (r"(?<!upper)jaw|mandib", "the jaw"),
    (r"velum", "the velum"),
)
# These are too short to be sure of, so geometry may give them a role on any organ.
AMBIGUOUS_NAME = re.compile(r".|l|r|left|right|m[lr]|r[lc]|lc[lr]?|ve|ja")
# Labs add these words to a coil's name without changing its meaning, as in `Ch3_TT` or `TT_filt`.
NEUTRAL_AFFIX = re.compile(r"(ch|chan|channel|sensor|coil|ema|pos|position|raw|filt|filtered|smooth|smoothed|lp)?\d*")
MACHINE_NAME = re.compile(r"(.*ch|c|s|chan|channel|sensor|coil)?\d*")
# These patterns run from front to back. Labs agree on the order except for TB, which most put before TD.
MIDLINE_ORDER = (
    r"tt|.*tip|.*apex",
    r"tf|.*front|.*blade|tbl",
    r"tm|.*mid(dle)?",
    r"tb|tbo|.*body",
    r"td|.*dor.*",
    r".*",
)


def _normalise(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold()


ROLE_BY_NORMALISED_NAME = {_normalise(role): role for role in ROLES}


def exact_role(name: str) -> str | None:
    """Returns the role that the name spells out, in any case and with any separators, or else None."""
    return ROLE_BY_NORMALISED_NAME.get(_normalise(name))


def candidate_roles(name: str) -> tuple[str, ...] | None:
    """Returns the roles that the name suggests: () for a probe or spare channel, and None if the name says nothing."""
    if role := exact_role(name):
        return (role,)
    for spelling in (_normalise(name), _strip_affixes(name)):
        if spelling in ROLE_BY_NORMALISED_NAME:
            return (ROLE_BY_NORMALISED_NAME[spelling],)
        for pattern, roles in ROLES_BY_PATTERN:
            if re.fullmatch(pattern, spelling):
                return roles
    return None


def _strip_affixes(name: str) -> str:
    return "".join(word for word in re.split(r"[\W_]+", name.casefold()) if not NEUTRAL_AFFIX.fullmatch(word))


def organ_from_name(name: str) -> str | None:
    """Returns the key in ORGANS that the name clearly refers to, or else None."""
    if roles := candidate_roles(name):
        return None if AMBIGUOUS_NAME.fullmatch(_strip_affixes(name)) else organ_of_role(roles[0])
    return next((organ for pattern, organ in ORGAN_WORDS if re.search(pattern, _normalise(name))), None)


def organ_of_role(role: str) -> str:
    return next(organ for organ, roles in ORGANS.items() if role in roles)


def is_named_by_user(name: str) -> bool:
    """Whether a person named the channel for a coil. A machine also numbers the channels that nobody uses."""
    return not MACHINE_NAME.fullmatch(_normalise(name)) and candidate_roles(name) != ()


def midline_rank(name: str) -> tuple[int, str]:
    """Sorts the names of midline tongue coils from front to back. Numbered coils count from the front."""
    letters = _strip_affixes(name).rstrip("0123456789")
    return next(rank for rank, pattern in enumerate(MIDLINE_ORDER) if re.fullmatch(pattern, letters)), _normalise(name)


def suggested_roles(coil: Coil, chosen: dict[int, str | None]) -> tuple[str, ...] | None:
    """Returns the role that was chosen for the coil's channel, or else the candidates for its name."""
    role = chosen.get(coil.channel)
    return (role,) if role else candidate_roles(coil.name)
