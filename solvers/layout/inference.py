"""Roles, unit and rough pose of a recording, from its names, header, geometry and motion."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...core.recording import MM_PER_UNIT, Array, Coil, Note, Recording
from ...core.roles import MIDLINE_TONGUE, REFERENCES, ROLES, TONGUE, either_side, other_side, side
from ..preprocess import filters
from . import axes, coil_names, empty_coils
from .head_pose import HEAD_SIZE_SPREAD, Cloud
from .role_choices import Choices
from .role_search import COST_OF_NO_ROLE, FORBIDDEN, Hypothesis, Search
from .uncertainty import conflicts, doubts

USUAL_SPACING_MM = 16
UNKNOWN_SCALE_SPREAD = 0.3
MOST_COILS = 48
FEWEST_TO_DOUBT_NAMES = 5  # fewer coils fit too many readings
AGAINST_A_NAME = 7.0
AGAINST_DROPPING_FROZEN = 20.0
GOOD_COST_A_COIL, WORST_COST_A_COIL = 4.5, 6.2
SPEAKING_TONGUE_MM = 1.5
HEAD_SIZE_RANGE = 1.6
SURE = 1.0


@dataclass(frozen=True, eq=False)
class Layout:
    """Role and confidence by channel. `rotation` takes the file's axes roughly to the head's, and may mirror;
    it is None where no mouth was found. `is_fixed` says whether the coils, not a habit, decide it."""

    roles: dict[int, tuple[str, float]]
    mm_per_unit: float
    rotation: Array | None
    is_fixed: bool
    notes: tuple[Note, ...]


def infer(recording: Recording, choices: Choices, upright: bool, expected_unit: str | None) -> Layout:
    """Head motion must have been taken out. `upright` says that the axes are already the head's; finding the
    `expected_unit` does not count as a guess."""
    chosen = _chosen(recording, choices)
    layout = _inferred(recording, chosen, choices, upright, expected_unit)
    return replace(layout, notes=empty_coils.warnings(recording, chosen) + layout.notes)


def _inferred(
    recording: Recording, chosen: dict[int, str | None], choices: Choices, upright: bool, expected_unit: str | None
) -> Layout:
    vacant = empty_coils.vacant_roles(recording, chosen)
    absent = choices.absent | vacant
    coils = [
        coil
        for coil in recording.coils
        if chosen.get(coil.channel, coil.hint != "pose" and coil_names.candidates(coil.name) != ())
        and coil.present.any()
    ]
    given = {
        channel: (role, SURE) for channel, role in chosen.items() if role and channel in {c.channel for c in coils}
    }
    stated = MM_PER_UNIT.get(recording.unit or "")
    cloud = Cloud.of(coils, recording.planar) if 2 <= len(coils) <= MOST_COILS else None
    if cloud is None or not cloud.spacing > 0:
        return _no_mouth(given, stated)
    penalties = np.array([_penalties(coil, chosen, absent, _is_dead(coil, recording)) for coil in coils])
    scale, spread = (stated, HEAD_SIZE_SPREAD) if stated else (USUAL_SPACING_MM / cloud.spacing, UNKNOWN_SCALE_SPREAD)
    search = Search(cloud, penalties, scale, spread, upright)
    named = {meant[0]: i for i, coil in enumerate(coils) if len(meant := coil_names.suggested(coil, chosen) or ()) == 1}
    hypotheses, is_fixed = _hypotheses(search, named)
    # Geometry has had its say. A coil that it put on another organ than its name's is sought again on that one.
    barred = np.array([_barred(coil, chosen) for coil in coils])
    search = replace(search, penalties=penalties + FORBIDDEN * barred)
    overruled = _against_names(hypotheses[0], barred) if hypotheses else {}
    hypotheses = [each for each in hypotheses if not _against_names(each, barred)]
    if overruled:
        hypotheses, is_fixed = _hypotheses(search, named)
    by_name = all(coil.channel in given for coil in coils)
    if not hypotheses or not (by_name or _is_mouth(hypotheses[0], cloud, coils, chosen)):
        return _no_mouth(given, stated)
    best = hypotheses[0]
    hypotheses += search.rivals(best, [i for i, coil in enumerate(coils) if coil.channel not in given])
    best = min(hypotheses, key=lambda hypothesis: hypothesis.cost) if is_fixed else best
    mirrored = not upright and _is_mirrored(best, coils, chosen, recording.planar)
    empty = len(vacant.intersection(MIDLINE_TONGUE))
    roles = _settled(best, hypotheses, coils, given, mirrored, lambda each: _by_coil(each, coils, given, absent, empty))
    mm_per_unit, notes = (stated, []) if stated else _unit(best.pose.scale, expected_unit)
    if is_fixed and len(coils) >= FEWEST_TO_DOUBT_NAMES and any(coil_names.organ(coil.name) for coil in coils):
        overruled = search.without_names(best) or overruled
    notes += conflicts(coils, overruled, choices)
    notes += doubts(coils, roles, best.pose, cloud, chosen, mirrored, upright)
    if stated and abs(np.log(USUAL_SPACING_MM / cloud.spacing / stated)) > np.log(4):
        text = f"In {recording.unit}, neighbouring coils are {cloud.spacing * stated:.3g} mm apart. Check --units."
        notes.append(Note("warning", text))
    rotation = np.diag([1, -1 if mirrored else 1, 1]) @ best.pose.rotation
    return Layout(roles, mm_per_unit, rotation, is_fixed, tuple(notes))


def _no_mouth(given: dict[int, tuple[str, float]], mm_per_unit: float | None) -> Layout:
    text = "The channels do not lie or move like coils in a mouth, so no roles were inferred. --coils gives them."
    notes = [Note("warning", text)]
    if not mm_per_unit:
        notes.append(Note("guess", "The file states no unit: assumed mm. --units changes it."))
    return Layout(given, mm_per_unit or 1.0, None, False, tuple(notes))


def _chosen(recording: Recording, choices: Choices) -> dict[int, str | None]:
    """The user's choices, then channels that are named exactly like a role which is still free. For a frozen
    coil, whose motion tells nothing, any name with one meaning is enough."""
    chosen = dict(choices.roles)
    for coil in recording.coils:
        role = coil_names.exact_role(coil.name)
        if len(meant := coil_names.candidates(coil.name) or ()) == 1 and _is_dead(coil, recording):
            role = meant[0]
        if role and coil.channel not in chosen and role not in {*chosen.values(), *choices.absent}:
            chosen[coil.channel] = role
    return chosen


def _is_dead(coil: Coil, recording: Recording) -> bool:
    """Whether a coil that is named for an articulator is frozen while another coil moves."""
    if coil_names.organ(coil.name) in (None, "the head") or not filters.is_frozen(coil.position):
        return False
    return any(other.present.any() and not filters.is_frozen(other.position) for other in recording.coils)


def _penalties(coil: Coil, chosen: dict[int, str | None], absent: set[str], is_dead: bool) -> Array:
    """A name's side is not held against a role, since the file's axes may be mirrored."""
    suggested = coil_names.suggested(coil, chosen)
    is_chosen = coil.channel in chosen
    fitting = {either_side(role) for role in suggested or ()}
    weight = FORBIDDEN if is_chosen else AGAINST_A_NAME * (suggested is not None)
    row = [weight * (either_side(role) not in fitting) for role in ROLES]
    for index, role in enumerate(ROLES):
        if role in absent or (coil.hint == "reference" and not is_chosen and role not in REFERENCES):
            row[index] += FORBIDDEN
    # A dead coil moves like no articulator, but its name still says what it is.
    return np.array([*row, weight / 2 + AGAINST_DROPPING_FROZEN * is_dead])


def _barred(coil: Coil, chosen: dict[int, str | None]) -> list[bool]:
    """For each role, and lastly for none, whether the coil's name rules it out."""
    organ = None if coil.channel in chosen else coil_names.organ(coil.name)
    return [organ is not None and role not in coil_names.ORGANS[organ] for role in ROLES] + [False]


def _against_names(hypothesis: Hypothesis, barred: Array) -> dict[int, str]:
    return {index: role for role, index in hypothesis.roles.items() if barred[index, ROLES.index(role)]}


def _hypotheses(search: Search, named: dict[str, int]) -> tuple[list[Hypothesis], bool]:
    count = len(search.cloud.centres)
    off_tongue = (search.penalties[:, [role not in TONGUE for role in ROLES] + [False]] == 0).any(1).sum()
    if count < 3 or not off_tongue:
        return search.from_axes(axes.RIGHT_HANDED[: 1 if search.upright else None]), False
    midline = {role: index for role, index in named.items() if not side(role)}
    found = search.from_names(midline) if len(midline) >= 3 else []
    if not found or found[0].cost > GOOD_COST_A_COIL * count:
        found = sorted(found + search.from_geometry(), key=lambda hypothesis: hypothesis.cost)
    if found and (len(found[0].roles) < 3 or found[0].roles.keys() <= set(MIDLINE_TONGUE)):
        return search.from_axes(axes.RIGHT_HANDED[: 1 if search.upright else None]), False
    return found, True


def _is_mouth(best: Hypothesis, cloud: Cloud, coils: list[Coil], chosen: dict[int, str | None]) -> bool:
    """Two or three points fit almost any sites, so without names it takes more, and a good fit."""
    agreeing = sum(role in (coil_names.suggested(coils[index], chosen) or ()) for role, index in best.roles.items())
    cost = best.cost - COST_OF_NO_ROLE * (len(coils) - len(best.roles))
    tongue = [cloud.motion[index] * best.pose.scale for role, index in best.roles.items() if role in TONGUE]
    # Among many still sensors some will fit by chance, so then nearly all must.
    needed = 0.2 if min(tongue, default=0) > SPEAKING_TONGUE_MM else 0.8
    fits = cost < WORST_COST_A_COIL * len(best.roles) and len(best.roles) >= needed * len(coils)
    return agreeing >= 2 or (fits and len(best.roles.keys() - set(REFERENCES)) >= 4)


def _is_mirrored(best: Hypothesis, coils: list[Coil], chosen: dict[int, str | None], planar: bool) -> bool:
    votes = 0
    for role, index in best.roles.items():
        suggested = coil_names.suggested(coils[index], chosen) or ()
        votes += (other_side(role) in suggested) - (role in suggested) if side(role) else 0
    return votes > 0 and not planar


def _by_coil(
    hypothesis: Hypothesis, coils: list[Coil], given: dict[int, tuple[str, float]], absent: set[str], empty: int
) -> dict[int, str]:
    """Three or four midline tongue coils, `empty` ones included, take the midline roles in order, unless the user
    says otherwise."""
    roles = {index: role for role, index in hypothesis.roles.items()}
    midline = [hypothesis.roles[role] for role in MIDLINE_TONGUE if role in hypothesis.roles]
    ordered = dict(zip(midline, (role for role in MIDLINE_TONGUE if role not in absent), strict=False))
    if len(midline) + empty > 2 and all(given.get(coils[i].channel, (role,))[0] == role for i, role in ordered.items()):
        roles.update(ordered)
    return roles


def _settled(
    best: Hypothesis,
    hypotheses: list[Hypothesis],
    coils: list[Coil],
    given: dict[int, tuple[str, float]],
    mirrored: bool,
    by_coil: Callable[[Hypothesis], dict[int, str]],
) -> dict[int, tuple[str, float]]:
    """A coil's confidence is the share of the likelihood that lies with hypotheses which agree on it."""
    distinct: dict[tuple[tuple[int, str], ...], float] = {}
    for hypothesis in hypotheses:
        key = tuple(sorted((i, either_side(role)) for i, role in by_coil(hypothesis).items()))
        # Halved, because the sites are rough and their errors not independent.
        distinct[key] = max(distinct.get(key, 0), np.exp(min(0, best.cost - hypothesis.cost) / 2))
    roles = dict(given)
    for index, role in by_coil(best).items():
        share = sum(weight for key, weight in distinct.items() if (index, either_side(role)) in key)
        role = other_side(role) if mirrored else role
        if coils[index].channel not in roles and role not in {taken for taken, _ in roles.values()}:
            roles[coils[index].channel] = role, min(0.99, round(float(share / sum(distinct.values())), 2))
    return roles


def _unit(scale: float, expected: str | None) -> tuple[float, list[Note]]:
    """The unit that makes the head an ordinary size. Inches are rare, so they must fit clearly better."""
    misfit = {unit: abs(np.log(scale / mm)) + 0.25 * (unit == "in") for unit, mm in MM_PER_UNIT.items()}
    unit = min(misfit, key=lambda name: misfit[name])
    if misfit[unit] > np.log(HEAD_SIZE_RANGE):
        text = f"No usual unit fits: scaled by {scale:.3g} to an average mouth, so lengths are rough. --units sets it."
        return scale, [Note("warning", text)]
    text = f"The file states no unit: {unit} gives a mouth of ordinary size. --units changes it."
    return MM_PER_UNIT[unit], [Note("guess", text)] * (unit != expected)


def assigned(recording: Recording, layout: Layout) -> Recording:
    """The recording with the layout's roles and notes."""
    coils = []
    for coil in recording.coils:
        role, confidence = layout.roles.get(coil.channel, (None, 0.0))
        coils.append(replace(coil, role=role, confidence=confidence))
    return replace(recording, coils=tuple(coils), notes=recording.notes + layout.notes)
