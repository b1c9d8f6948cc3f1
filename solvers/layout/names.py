"""What a coil's name can mean. Labs disagree (TR is tongue rear or tongue right), so a name gives candidates."""

import re

from ...core.recording import Coil
from ...core.roles import MIDLINE_TONGUE, REFERENCES, ROLES

MEANINGS = (
    (r"tr", (*MIDLINE_TONGUE, "tongue_right")),
    (r"tl|(tongue|t|tb|td)(left|l)|left(tongue|t)", ("tongue_left",)),
    (r"(tongue|t|tb|td)(right|r)|right(tongue|t)", ("tongue_right",)),
    (r"(tongue|t)(lat|lateral|side)", ("tongue_left", "tongue_right")),
    (r"tt|ttip|tip|tongueapex|apex", ("tongue_tip",)),
    (r"t[bdm]|t\d|tb[aoml]|(tongue|t)?(blade|body|dorsum|dors|back|mid|middle|rear|root|front)\d?", MIDLINE_TONGUE),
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
    return next((roles for pattern, roles in MEANINGS if re.fullmatch(pattern, _plain(name))), None)


def suggested(coil: Coil, chosen: dict[int, str | None]) -> tuple[str, ...] | None:
    """The role chosen for the coil's channel, or else its name's candidates."""
    role = chosen.get(coil.channel)
    return (role,) if role else candidates(coil.name)
