"""What each shape key is for in speech, from its name where that holds true and else from what it does to the lips."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ...core.visible_speech import SOLVED_SIGNAL, Link
from .lips import LOWER, UPPER, Effect, Lips
from .names import Roles
from .surface import Motion

# The signal that drives each role, and the gain where the character's geometry gives none.
SIGNALS_OF_ROLE = {
    "jaw": ("jaw_open", 0.45),  # lowers the jaw alone
    "seal": ("lips_close", 0.35),  # closes the lips over an open jaw
    "part": ("lips_open", 0.3),  # bares the teeth
    "round": ("lips_round", 0.8),
    "funnel": ("lips_round", 0.25),
    "spread": ("lips_spread", 0.7),
    "smile": ("lips_spread", 0.25),
    "roll": ("lower_lip_in", 0.8),  # draws the lower lip in
    "tongue_out": ("viseme_TH", 0.2),
    # The others are whole visemes, named after a sound.
    "a": ("vowel_a", 1.0),
    "e": ("vowel_e", 0.6),
    "o": ("vowel_o", 0.7),
    "p": ("viseme_PP", 0.8),
    "f": ("lower_lip_in", 0.8),
    "th": ("viseme_TH", 0.7),
    "t": ("viseme_DD", 0.5),
    "l": ("viseme_nn", 0.7),
    "sh": ("viseme_CH", 0.6),
}
OPENING_ROLES = ("jaw", "a")
# A role is left out if the character has this better one.
SUPERSEDED = {"a": "jaw", "e": "jaw", "o": "jaw", "smile": "spread", "roll": "f", "tongue_out": "th"}
NEEDS_JAW = ("seal", "funnel")
TITLES = {"jaw": "opens the jaw", "round": "rounds the lips", "spread": "spreads them", "seal": "closes them"}
TITLES |= {"part": "bares the teeth", "roll": "draws the lower lip in"}
# How far a role moves the lips at a signal of 1, in mm.
OPENING_MM, SEAL_MM, PART_MM, SPREAD_MM, TONGUE_OUT_MM = 18, 4, 3.5, 5, 7
MIN_MOTION_MM, MIN_OPENING_MM, MAX_ELSEWHERE = 0.4, 5, 0.2
MIN_NARROWING_MM = 6
MAX_ASYMMETRY = 0.3  # of a motion's size


@dataclass(frozen=True)
class Survey:
    """A character's lips, and the motion and effect of each of its shape keys."""

    lips: Lips
    motions: dict[str, Motion]
    effects: dict[str, Effect]

    def motion_of(self, shares: dict[str, float]) -> Motion:
        count = len(self.lips.points)
        total = sum(share * self.motions[key].dense(count) for key, share in shares.items())
        return Motion.of_dense(np.asarray(total))

    def effect_of(self, shares: dict[str, float]) -> Effect:
        return self.lips.effect_of(self.motion_of(shares))


def _moves_mouth(effect: Effect) -> bool:
    return max(effect.size, float(np.linalg.norm(effect.inner))) > MIN_MOTION_MM


def _holds_true(role: str, shares: dict[str, float], survey: Survey) -> bool:
    """Returns whether the shape keys do what their name says. Converters leave many empty."""
    effect, lips = survey.effect_of(shares), survey.lips
    if role in OPENING_ROLES:
        return lips.opening(effect) > MIN_OPENING_MM
    if effect.asymmetry > 2 * MAX_ASYMMETRY * effect.size + MIN_MOTION_MM:  # as when one side is missing
        return False
    if role in ("t", "l") and lips.is_inner.any():  # Without the tongue, they would only part the lips.
        return bool(np.linalg.norm(effect.inner) > MIN_MOTION_MM)
    return _moves_mouth(effect)


def merge_named(schemes: dict[str, Roles], survey: Survey | None) -> tuple[Roles, list[str]]:
    """Returns each role from the first set of names that has it, and the sets that were used.

    The first set that opens the mouth comes before all others.
    """
    valid = {
        scheme: {role: shares for role, shares in roles.items() if not survey or _holds_true(role, shares, survey)}
        for scheme, roles in schemes.items()
    }
    chosen: dict[str, str] = {}
    for scheme in sorted(valid, key=lambda scheme: not valid[scheme].keys() & OPENING_ROLES):
        chosen = dict.fromkeys(valid[scheme], scheme) | chosen
    kept = [
        role for role in chosen if SUPERSEDED.get(role) not in chosen and (role not in NEEDS_JAW or "jaw" in chosen)
    ]
    used = [scheme for scheme in schemes if any(chosen[role] == scheme for role in kept)]
    return {role: valid[chosen[role]][role] for role in SIGNALS_OF_ROLE if role in kept}, used


def _symmetric_shapes(survey: Survey) -> dict[tuple[str, ...], Effect]:
    """Returns the symmetric motions of the mouth alone, each made by one shape key or by a left and a right one."""
    local = {key: each for key, each in survey.effects.items() if each.size > 1 and each.elsewhere < MAX_ELSEWHERE}
    shapes: dict[tuple[str, ...], Effect] = {(key,): effect for key, effect in local.items()}
    is_sided = {key: _is_one_sided(survey.motions[key], survey.lips) for key in local}
    sided = [key for key in local if is_sided[key]]
    shapes |= {(left, right): local[left] + local[right] for left, right in combinations(sided, 2)}
    return {
        keys: effect
        for keys, effect in shapes.items()
        if effect.asymmetry < MAX_ASYMMETRY * effect.size
        and (_are_mirror_images(keys, survey) if len(keys) == 2 else not is_sided[keys[0]])
    }


def _sideways_centre(motion: Motion, lips: Lips) -> float:
    volumes = motion.swept_volumes(lips.surface)
    return float(volumes @ lips.points[motion.vertices, 1] / (volumes.sum() or 1))


def _is_one_sided(motion: Motion, lips: Lips) -> bool:
    return abs(_sideways_centre(motion, lips)) > 3


def _are_mirror_images(keys: tuple[str, ...], survey: Survey) -> bool:
    first, second = (_sideways_centre(survey.motions[key], survey.lips) for key in keys)
    sizes = [survey.effects[key].size for key in keys]
    return abs(first + second) < 0.25 * abs(first - second) and min(sizes) > 0.7 * max(sizes)


# Each score is in mm, of a shape's effect and how far it parts the lips: what the role wants, less what it does not.
SCORES: dict[str, Callable[[Effect, float], float]] = {
    "jaw": lambda e, gap: gap + 2 * e.chin_drop - 2 * abs(e.widening) if gap > MIN_OPENING_MM else 0,
    "round": lambda e, gap: -e.widening + 0.7 * e.protrusion - 0.6 * abs(gap) - 1.5 * abs(e.corner_lift),
    "spread": lambda e, gap: min(e.widening, 12) - 2 * abs(e.corner_lift) - 1.5 * abs(gap) - abs(e.chin_drop),
    "seal": lambda e, gap: -gap - abs(e.widening),
    "part": lambda e, gap: min(gap, 8) - abs(e.widening) - abs(e.chin_drop) - abs(e.protrusion) - abs(e.corner_lift),
    "roll": lambda e, gap: (
        -e.landmarks[LOWER, 0] + 0.3 * e.landmarks[LOWER, 2] - float(np.abs(e.landmarks[UPPER]).sum()) - abs(e.widening)
    ),
}
MIN_SCORE_MM = 1.5
# Many shapes push shut lips together a little. One that seals them reaches across an open jaw, or their gap at rest.
MIN_SEAL_MM, MIN_PARTED_MM = 9.5, 2


def guess_roles(survey: Survey, wanted: list[str], taken: set[str]) -> Roles:
    """Returns the best shape keys for those of the `wanted` roles that any fit. None of the `taken` keys is used."""
    shapes, guessed = _symmetric_shapes(survey), {}
    for role in wanted:
        least = MIN_SEAL_MM if role == "seal" and survey.lips.gap() < MIN_PARTED_MM else MIN_SCORE_MM
        free = {keys: effect for keys, effect in shapes.items() if not taken.intersection(keys)}
        scores = {keys: SCORES[role](effect, survey.lips.opening(effect)) for keys, effect in free.items()}
        if scores and scores[best := max(scores, key=scores.__getitem__)] > least:
            guessed[role], taken = dict.fromkeys(best, 1.0), taken | set(best)
    return guessed


def rounds_too_little(named: Roles, survey: Survey) -> bool:
    """Returns whether the keys that are named for rounding hardly narrow the mouth, while others do."""
    if "round" not in named or -survey.effect_of(named["round"]).widening > MIN_NARROWING_MM:
        return False
    other = guess_roles(survey, ["round"], {key for shares in named.values() for key in shares})
    return bool(other) and -survey.effect_of(other["round"]).widening > 1.5 * MIN_NARROWING_MM


def followers(survey: Survey, opening: Motion) -> dict[str, float]:
    """Returns the shape keys that lower the teeth or the tongue where the `opening` leaves those behind."""
    lips, found = survey.lips, {}
    drop = -lips.effect_of(opening).landmarks[LOWER, 2]
    is_carried = lips.offsets_of(opening)[:, 2] < -0.15 * drop
    by_fit = sorted(survey.effects, key=lambda key: abs(survey.effects[key].inner[2] + drop))
    for key in by_fit:
        effect, vertices = survey.effects[key], survey.motions[key].vertices
        forward, left, up = effect.inner
        inner = vertices[lips.is_inner[vertices]]
        sinks = -2 * drop < up < -0.2 * drop and abs(left) < 0.1 * -up and up * 1.2 < forward < 0.2 * -up
        if sinks and effect.size < MIN_MOTION_MM and is_carried[inner].mean() < 0.2:
            found[key], is_carried[inner] = 1.0, True
    return found


def _gain(role: str, effect: Effect, lips: Lips) -> float:
    """Returns the gain that gives the role its usual reach on this character."""
    gap, default = lips.opening(effect), SIGNALS_OF_ROLE[role][1]
    reach, wanted, most = {
        "jaw": (gap, OPENING_MM, 1.0),
        "seal": (-gap, SEAL_MM, 0.5),
        "part": (gap, PART_MM, 0.7),
        "spread": (effect.widening, SPREAD_MM, default),
        "smile": (effect.widening, SPREAD_MM, default),
        "tongue_out": (float(effect.inner[0]), TONGUE_OUT_MM, 0.5),
    }.get(role, (0, 0, default))
    return min(wanted / reach, most) if reach > 0 else most


def links_of(roles: Roles, survey: Survey | None) -> list[Link]:
    """Returns the links for the roles. With a survey they are calibrated, and those that open or close are solved."""
    links = []
    for role, shares in roles.items():
        signal, gain = SIGNALS_OF_ROLE[role]
        if survey:
            gain = _gain(role, survey.effect_of(shares), survey.lips)
        for key, share in shares.items():
            links.append(Link(signal, key, gain=round(gain * share, 3), low=0))
            if role == "round" and "o" in roles:  # That viseme is round already.
                links.append(Link("vowel_o", key, gain=-0.5 * share, high=0))
            if survey and (role in OPENING_ROLES or role == ("seal" if "seal" in roles else "p")):
                links.append(Link(SOLVED_SIGNAL, key, low=0, high=share))
    return links
