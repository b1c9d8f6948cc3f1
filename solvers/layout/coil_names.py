"""What a coil's name can mean. Labs disagree (TR is tongue rear or tongue right), so a name gives candidates."""

import re

from ...core.recording import Coil
from ...core.roles import JAW, LIPS, MIDLINE_TONGUE, REFERENCES, ROLES, TONGUE

MEANINGS = (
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
UNCLEAR = re.compile(r".|l|r|left|right|m[lr]|r[lc]|lc[lr]?|ve|ja")
# What a lab adds to a coil's name without changing its meaning, as in `Ch3_TT` or `TT_filt`.
ADDITION = re.compile(r"(ch|chan|channel|sensor|coil|ema|pos|position|raw|filt|filtered|smooth|smoothed|lp)?\d*")
MACHINE_NAME = re.compile(r"(.*ch|c|s|chan|channel|sensor|coil)?\d*")
# From front to back. Labs agree on this order except for TB, which most put before TD.
MIDLINE_ORDER = (
    r"tt|.*tip|.*apex",
    r"tf|.*front|.*blade|tbl",
    r"tm|.*mid(dle)?",
    r"tb|tbo|.*body",
    r"td|.*dor.*",
    r".*",
)


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold()


EXACT = {_plain(role): role for role in ROLES}


def exact_role(name: str) -> str | None:
    """The role, if the name spells it out in any case and with any separators."""
    return EXACT.get(_plain(name))


def candidates(name: str) -> tuple[str, ...] | None:
    """The roles that the name suggests: none for a probe or spare channel, None if the name says nothing."""
    if role := exact_role(name):
        return (role,)
    for spelling in (_plain(name), _bare(name)):
        if spelling in EXACT:
            return (EXACT[spelling],)
        for pattern, roles in MEANINGS:
            if re.fullmatch(pattern, spelling):
                return roles
    return None


def _bare(name: str) -> str:
    return "".join(word for word in re.split(r"[\W_]+", name.casefold()) if not ADDITION.fullmatch(word))


def organ(name: str) -> str | None:
    """The key in ORGANS that the name clearly speaks of."""
    if roles := candidates(name):
        return None if UNCLEAR.fullmatch(_bare(name)) else organ_of(roles[0])
    return next((organ for pattern, organ in ORGAN_WORDS if re.search(pattern, _plain(name))), None)


def organ_of(role: str) -> str:
    return next(organ for organ, roles in ORGANS.items() if role in roles)


def is_given(name: str) -> bool:
    """Whether a person named the channel for a coil. A machine also numbers the channels that nobody uses."""
    return not MACHINE_NAME.fullmatch(_plain(name)) and candidates(name) != ()


def midline_rank(name: str) -> tuple[int, str]:
    """Sorts the names of midline tongue coils from front to back. Numbered coils count from the front."""
    letters = _bare(name).rstrip("0123456789")
    return next(rank for rank, pattern in enumerate(MIDLINE_ORDER) if re.fullmatch(pattern, letters)), _plain(name)


def suggested(coil: Coil, chosen: dict[int, str | None]) -> tuple[str, ...] | None:
    """The role chosen for the coil's channel, or else its name's candidates."""
    role = chosen.get(coil.channel)
    return (role,) if role else candidates(coil.name)
