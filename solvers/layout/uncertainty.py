"""Telling the user what in an inferred layout was assumed, and what is uncertain."""

import numpy as np

from ...core.recording import Coil, Note
from ...core.roles import MIDLINE_TONGUE, other_side, side
from ..preprocess.filters import is_frozen
from . import coil_names
from .head_pose import CoilStatistics, Pose
from .role_choices import RoleChoices

# A role with less confidence than this gets a warning.
MIN_CONFIDENCE = 0.7


def name_conflict_warnings(coils: list[Coil], likelier: dict[int, str], choices: RoleChoices) -> list[Note]:
    """Returns a warning for each coil that is named for one organ, but lies and moves like a coil on another.

    `likelier` holds the roles that geometry and motion suggest, by coil index.
    """
    notes = []
    for index, role in sorted(likelier.items()):
        coil = coils[index]
        organ = coil_names.organ_from_name(coil.name)
        # A frozen coil gets a warning of its own.
        if organ in (None, coil_names.organ_of_role(role)) or coil.channel in choices.roles or is_frozen(coil.position):
            continue
        text = f"Channel {coil.channel} ({coil.name}) is named for {organ}, but lies and moves like {role}."
        notes.append(Note("warning", text + " The name was trusted. Check --coils."))
    return notes


def uncertainty_notes(
    coils: list[Coil],
    roles: dict[int, tuple[str, float]],
    pose: Pose,
    stats: CoilStatistics,
    chosen: dict[int, str | None],
    mirrored: bool,
    upright: bool,
) -> list[Note]:
    """Returns notes on unused coils, on roles that were guessed or are uncertain, and on sides that were assumed."""
    notes, unnamed, is_side_assumed = [], [], False
    for coil in coils:
        role, confidence = roles.get(coil.channel, (None, 0.0))
        suggested = coil_names.suggested_roles(coil, chosen)
        channel = f"Channel {coil.channel} ({coil.name})"
        if role is None and (organ := coil_names.organ_from_name(coil.name)) and suggested:
            text = f"{channel} is named for {organ}, but fits no role there and is not used. --coils gives it one."
            notes.append(Note("warning", text))
        elif role is None:
            notes.append(Note("guess", f"{channel} fits no role and is not used. --coils gives it one."))
        elif suggested is None:
            unnamed.append(str(coil.channel))
        elif role not in suggested and not (role in MIDLINE_TONGUE and set(suggested) <= set(MIDLINE_TONGUE)):
            notes.append(Note("warning", f"{channel} lies and moves like {role}, whatever its name. Check --coils."))
        if role and confidence < MIN_CONFIDENCE:
            notes.append(Note("warning", f"{channel} is only probably {role} ({confidence:.0%}). --coils settles it."))
        is_side_assumed |= bool(role and side(role) and (suggested is None or other_side(role) in suggested))
    if unnamed:
        text = f"The roles of channels {', '.join(unnamed)} come from where they lie and how they move."
        notes.append(Note("guess", text + " --coils changes them."))
    if mirrored:
        notes.append(Note("guess", "The names of left and right coils show left-handed axes. --axes changes it."))
    elif is_side_assumed and stats.planar:
        notes.append(Note("guess", "2-D data cannot tell left from right: a side was assumed. --coils changes it."))
    elif not upright and not stats.planar and (is_side_assumed or unnamed):
        notes.append(Note("guess", "Nothing tells left from right: right-handed axes were assumed. --axes changes it."))
    x_by_role = {
        roles[c.channel][0]: x
        for c, x in zip(coils, pose.apply(stats.centres)[:, 0], strict=True)
        if c.channel in roles
    }
    if (np.diff([x_by_role[role] for role in MIDLINE_TONGUE if role in x_by_role]) > 0).any():
        notes.append(Note("warning", "The midline tongue coils are not in order from front to back. Check --coils."))
    return notes
