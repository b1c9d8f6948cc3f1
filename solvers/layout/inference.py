"""Roles, unit and rough pose of a recording, from its names, header, geometry and motion."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...core.recording import MM_PER_UNIT, Array, Coil, Note, Recording
from ...core.roles import MIDLINE_TONGUE, REFERENCES, ROLES, TONGUE, as_left_side, other_side, side
from ..preprocess import filters
from . import axes, coil_names, empty_coils
from .head_pose import HEAD_SIZE_SPREAD, CoilStatistics
from .role_choices import RoleChoices
from .role_search import COST_OF_NO_ROLE, FORBIDDEN_COST, Hypothesis, RoleSearch
from .uncertainty import name_conflict_warnings, uncertainty_notes

# A coil is usually this far from its nearest neighbour, which gives the scale of a file that states no unit.
USUAL_SPACING_MM = 16
# This is the standard deviation of the logarithm of that scale.
UNKNOWN_SCALE_SPREAD = 0.3
MAX_COILS = 48
# Fewer coils than this fit too many assignments.
MIN_COILS_TO_DOUBT_NAMES = 5
# Costs are negative log likelihoods, as in `role_search`.
NAME_MISMATCH_COST = 7.0
DROPPED_FROZEN_COIL_COST = 20.0
GOOD_COST_PER_COIL, MAX_COST_PER_COIL = 4.5, 6.2
MIN_TONGUE_MOTION_MM = 1.5
MAX_HEAD_SIZE_RATIO = 1.6
FULL_CONFIDENCE = 1.0


@dataclass(frozen=True, eq=False)
class CoilLayout:
    """What was inferred about a recording's coils.

    `roles` holds a role and its confidence for each channel. `rotation` takes the file's axes roughly to the head's,
    and may include a reflection; it is None if no mouth was found. `is_fixed` says whether the coils determine that
    rotation, or were too few, so that the usual axes were preferred.
    """

    roles: dict[int, tuple[str, float]]
    mm_per_unit: float
    rotation: Array | None
    is_fixed: bool
    notes: tuple[Note, ...]


def infer_layout(recording: Recording, choices: RoleChoices, upright: bool, expected_unit: str | None) -> CoilLayout:
    """Infers the roles, the unit and the rough pose of a recording whose head motion has been removed.

    `upright` says that the axes are already the head's. Finding the `expected_unit` is not reported as a guess.
    """
    chosen = _fixed_roles(recording, choices)
    layout = _search_layout(recording, chosen, choices, upright, expected_unit)
    return replace(layout, notes=empty_coils.empty_coil_warnings(recording, chosen) + layout.notes)


def _search_layout(
    recording: Recording, chosen: dict[int, str | None], choices: RoleChoices, upright: bool, expected_unit: str | None
) -> CoilLayout:
    vacant = empty_coils.vacant_roles(recording, chosen)
    absent = choices.absent | vacant
    coils = [
        coil
        for coil in recording.coils
        if chosen.get(coil.channel, coil.hint != "pose" and coil_names.candidate_roles(coil.name) != ())
        and coil.present.any()
    ]
    given = {
        channel: (role, FULL_CONFIDENCE)
        for channel, role in chosen.items()
        if role and channel in {c.channel for c in coils}
    }
    unit_mm = MM_PER_UNIT.get(recording.unit or "")
    stats = CoilStatistics.of(coils, recording.planar) if 2 <= len(coils) <= MAX_COILS else None
    if stats is None or not stats.spacing > 0:
        return _layout_without_mouth(given, unit_mm)
    penalties = np.array([_name_penalties(coil, chosen, absent, _is_dead(coil, recording)) for coil in coils])
    scale, spread = (unit_mm, HEAD_SIZE_SPREAD) if unit_mm else (USUAL_SPACING_MM / stats.spacing, UNKNOWN_SCALE_SPREAD)
    search = RoleSearch(stats, penalties, scale, spread, upright)
    named = {
        suggested[0]: i
        for i, coil in enumerate(coils)
        if len(suggested := coil_names.suggested_roles(coil, chosen) or ()) == 1
    }
    hypotheses, is_fixed = _search_hypotheses(search, named)
    # If geometry put a coil on another organ than its name says, the search is repeated with the name enforced.
    barred = np.array([_barred_roles(coil, chosen) for coil in coils])
    search = replace(search, penalties=penalties + FORBIDDEN_COST * barred)
    overruled = _barred_assignments(hypotheses[0], barred) if hypotheses else {}
    hypotheses = [hypothesis for hypothesis in hypotheses if not _barred_assignments(hypothesis, barred)]
    if overruled:
        hypotheses, is_fixed = _search_hypotheses(search, named)
    are_all_given = all(coil.channel in given for coil in coils)
    if not hypotheses or not (are_all_given or _is_mouth(hypotheses[0], stats, coils, chosen)):
        return _layout_without_mouth(given, unit_mm)
    best = hypotheses[0]
    hypotheses += search.alternatives(best, [i for i, coil in enumerate(coils) if coil.channel not in given])
    best = min(hypotheses, key=lambda hypothesis: hypothesis.cost) if is_fixed else best
    mirrored = not upright and _is_mirrored(best, coils, chosen, recording.planar)
    empty_count = len(vacant.intersection(MIDLINE_TONGUE))
    roles = _roles_with_confidence(
        best,
        hypotheses,
        coils,
        given,
        mirrored,
        lambda hypothesis: _roles_by_coil(hypothesis, coils, given, absent, empty_count),
    )
    mm_per_unit, notes = (unit_mm, []) if unit_mm else _infer_unit(best.pose.scale, expected_unit)
    if (
        is_fixed
        and len(coils) >= MIN_COILS_TO_DOUBT_NAMES
        and any(coil_names.organ_from_name(coil.name) for coil in coils)
    ):
        overruled = search.roles_without_names(best) or overruled
    notes += name_conflict_warnings(coils, overruled, choices)
    notes += uncertainty_notes(coils, roles, best.pose, stats, chosen, mirrored, upright)
    if unit_mm and abs(np.log(USUAL_SPACING_MM / stats.spacing / unit_mm)) > np.log(4):
        text = f"In {recording.unit}, neighbouring coils are {stats.spacing * unit_mm:.3g} mm apart. Check --units."
        notes.append(Note("warning", text))
    rotation = np.diag([1, -1 if mirrored else 1, 1]) @ best.pose.rotation
    return CoilLayout(roles, mm_per_unit, rotation, is_fixed, tuple(notes))


def _layout_without_mouth(given: dict[int, tuple[str, float]], mm_per_unit: float | None) -> CoilLayout:
    text = "The channels do not lie or move like coils in a mouth, so no roles were inferred. --coils gives them."
    notes = [Note("warning", text)]
    if not mm_per_unit:
        notes.append(Note("guess", "The file states no unit: assumed mm. --units changes it."))
    return CoilLayout(given, mm_per_unit or 1.0, None, False, tuple(notes))


def _fixed_roles(recording: Recording, choices: RoleChoices) -> dict[int, str | None]:
    """Returns the roles that need no search, by channel.

    These are the user's choices, and then channels that are named exactly like a role which is still free. For a frozen
    coil, whose motion tells nothing, any name with one meaning is enough.
    """
    chosen = dict(choices.roles)
    for coil in recording.coils:
        role = coil_names.exact_role(coil.name)
        if len(named_roles := coil_names.candidate_roles(coil.name) or ()) == 1 and _is_dead(coil, recording):
            role = named_roles[0]
        if role and coil.channel not in chosen and role not in {*chosen.values(), *choices.absent}:
            chosen[coil.channel] = role
    return chosen


def _is_dead(coil: Coil, recording: Recording) -> bool:
    """Whether a coil that is named for an articulator is frozen while another coil moves."""
    if coil_names.organ_from_name(coil.name) in (None, "the head") or not filters.is_frozen(coil.position):
        return False
    return any(other.present.any() and not filters.is_frozen(other.position) for other in recording.coils)


def _name_penalties(coil: Coil, chosen: dict[int, str | None], absent: set[str], is_dead: bool) -> Array:
    """Returns the cost that the coil's name and the user's choices add to each role, and lastly to having none.

    A name's side is not held against a role, since the file's axes may be mirrored.
    """
    suggested = coil_names.suggested_roles(coil, chosen)
    is_chosen = coil.channel in chosen
    matching = {as_left_side(role) for role in suggested or ()}
    weight = FORBIDDEN_COST if is_chosen else NAME_MISMATCH_COST * (suggested is not None)
    row = [weight * (as_left_side(role) not in matching) for role in ROLES]
    for index, role in enumerate(ROLES):
        if role in absent or (coil.hint == "reference" and not is_chosen and role not in REFERENCES):
            row[index] += FORBIDDEN_COST
    # A dead coil moves like no articulator, but its name still says what it is.
    return np.array([*row, weight / 2 + DROPPED_FROZEN_COIL_COST * is_dead])


def _barred_roles(coil: Coil, chosen: dict[int, str | None]) -> list[bool]:
    """Returns whether the coil's name rules out each role, and lastly whether it rules out having none."""
    organ = None if coil.channel in chosen else coil_names.organ_from_name(coil.name)
    return [organ is not None and role not in coil_names.ORGANS[organ] for role in ROLES] + [False]


def _barred_assignments(hypothesis: Hypothesis, barred: Array) -> dict[int, str]:
    return {index: role for role, index in hypothesis.roles.items() if barred[index, ROLES.index(role)]}


def _search_hypotheses(search: RoleSearch, named: dict[str, int]) -> tuple[list[Hypothesis], bool]:
    """Returns the hypotheses, the best first, and whether the coils determine the head's orientation."""
    count = len(search.stats.centres)
    off_tongue = (search.penalties[:, [role not in TONGUE for role in ROLES] + [False]] == 0).any(1).sum()
    if count < 3 or not off_tongue:
        return search.from_axes(axes.RIGHT_HANDED[: 1 if search.upright else None]), False
    midline = {role: index for role, index in named.items() if not side(role)}
    hypotheses = search.from_names(midline) if len(midline) >= 3 else []
    if not hypotheses or hypotheses[0].cost > GOOD_COST_PER_COIL * count:
        hypotheses = sorted(hypotheses + search.from_geometry(), key=lambda hypothesis: hypothesis.cost)
    if hypotheses and (len(hypotheses[0].roles) < 3 or hypotheses[0].roles.keys() <= set(MIDLINE_TONGUE)):
        return search.from_axes(axes.RIGHT_HANDED[: 1 if search.upright else None]), False
    return hypotheses, True


def _is_mouth(best: Hypothesis, stats: CoilStatistics, coils: list[Coil], chosen: dict[int, str | None]) -> bool:
    """Whether the best hypothesis is believable.

    Two or three points fit almost any sites, so without names it takes more coils and a good fit.
    """
    agreeing = sum(
        role in (coil_names.suggested_roles(coils[index], chosen) or ()) for role, index in best.roles.items()
    )
    cost = best.cost - COST_OF_NO_ROLE * (len(coils) - len(best.roles))
    tongue_motions = [stats.motion[index] * best.pose.scale for role, index in best.roles.items() if role in TONGUE]
    # Among many still sensors some will fit by chance, so then nearly all must.
    min_fraction = 0.2 if min(tongue_motions, default=0) > MIN_TONGUE_MOTION_MM else 0.8
    fits = cost < MAX_COST_PER_COIL * len(best.roles) and len(best.roles) >= min_fraction * len(coils)
    return agreeing >= 2 or (fits and len(best.roles.keys() - set(REFERENCES)) >= 4)


def _is_mirrored(best: Hypothesis, coils: list[Coil], chosen: dict[int, str | None], planar: bool) -> bool:
    """Whether most coils that are named for a side were found on the other, as with left-handed axes."""
    votes = 0
    for role, index in best.roles.items():
        suggested = coil_names.suggested_roles(coils[index], chosen) or ()
        votes += (other_side(role) in suggested) - (role in suggested) if side(role) else 0
    return votes > 0 and not planar


def _roles_by_coil(
    hypothesis: Hypothesis, coils: list[Coil], given: dict[int, tuple[str, float]], absent: set[str], empty_count: int
) -> dict[int, str]:
    """Returns the hypothesis's roles by coil index.

    Three or four midline tongue coils, counting the empty ones, take the midline roles in order from the front, unless
    the user says otherwise.
    """
    roles = {index: role for role, index in hypothesis.roles.items()}
    midline = [hypothesis.roles[role] for role in MIDLINE_TONGUE if role in hypothesis.roles]
    ordered = dict(zip(midline, (role for role in MIDLINE_TONGUE if role not in absent), strict=False))
    if len(midline) + empty_count > 2 and all(
        given.get(coils[i].channel, (role,))[0] == role for i, role in ordered.items()
    ):
        roles.update(ordered)
    return roles


def _roles_with_confidence(
    best: Hypothesis,
    hypotheses: list[Hypothesis],
    coils: list[Coil],
    given: dict[int, tuple[str, float]],
    mirrored: bool,
    roles_of: Callable[[Hypothesis], dict[int, str]],
) -> dict[int, tuple[str, float]]:
    """Returns each channel's role and confidence, which is the fraction of the likelihood that agrees on that role."""
    likelihoods: dict[tuple[tuple[int, str], ...], float] = {}
    for hypothesis in hypotheses:
        key = tuple(sorted((i, as_left_side(role)) for i, role in roles_of(hypothesis).items()))
        # The log likelihood is halved, because the sites are rough and their errors not independent.
        likelihoods[key] = max(likelihoods.get(key, 0), np.exp(min(0, best.cost - hypothesis.cost) / 2))
    roles = dict(given)
    for index, role in roles_of(best).items():
        support = sum(weight for key, weight in likelihoods.items() if (index, as_left_side(role)) in key)
        role = other_side(role) if mirrored else role
        if coils[index].channel not in roles and role not in {taken for taken, _ in roles.values()}:
            roles[coils[index].channel] = role, min(0.99, round(float(support / sum(likelihoods.values())), 2))
    return roles


def _infer_unit(scale: float, expected: str | None) -> tuple[float, list[Note]]:
    """Returns the mm per unit that give an ordinary head size. Inches are rare, so they must fit clearly better."""
    misfit = {unit: abs(np.log(scale / mm)) + 0.25 * (unit == "in") for unit, mm in MM_PER_UNIT.items()}
    unit = min(misfit, key=lambda name: misfit[name])
    if misfit[unit] > np.log(MAX_HEAD_SIZE_RATIO):
        text = f"No usual unit fits: scaled by {scale:.3g} to an average mouth, so lengths are rough. --units sets it."
        return scale, [Note("warning", text)]
    text = f"The file states no unit: {unit} gives a mouth of ordinary size. --units changes it."
    return MM_PER_UNIT[unit], [Note("guess", text)] if unit != expected else []


def assign_roles(recording: Recording, layout: CoilLayout) -> Recording:
    """Returns the recording with the layout's roles and notes."""
    coils = []
    for coil in recording.coils:
        role, confidence = layout.roles.get(coil.channel, (None, 0.0))
        coils.append(replace(coil, role=role, confidence=confidence))
    return replace(recording, coils=tuple(coils), notes=recording.notes + layout.notes)
