"""Telling the user what in an inferred layout was assumed, and what is uncertain."""

import numpy as np

from ...core.recording import Coil, Note
from ...core.roles import MIDLINE_TONGUE, other_side, side
from ..preprocess.filters import is_frozen
from . import coil_names
from .head_pose import Cloud, Pose
from .role_choices import Choices

DOUBTFUL = 0.7


def conflicts(coils: list[Coil], likelier: dict[int, str], choices: Choices) -> list[Note]:
    """A warning for each coil whose name says one organ while it lies and moves like a role, in `likelier` by the
    coil's index, on another."""
    notes = []
    for index, role in sorted(likelier.items()):
        coil = coils[index]
        organ = coil_names.organ(coil.name)
        # A frozen coil gets a warning of its own.
        if organ in (None, coil_names.organ_of(role)) or coil.channel in choices.roles or is_frozen(coil.position):
            continue
        text = f"Channel {coil.channel} ({coil.name}) is named for {organ}, but lies and moves like {role}."
        notes.append(Note("warning", text + " The name was trusted. Check --coils."))
    return notes


def doubts(
    coils: list[Coil],
    roles: dict[int, tuple[str, float]],
    pose: Pose,
    cloud: Cloud,
    chosen: dict[int, str | None],
    mirrored: bool,
    upright: bool,
) -> list[Note]:
    notes, unnamed, sideless = [], [], False
    for coil in coils:
        role, confidence = roles.get(coil.channel, (None, 0.0))
        suggested = coil_names.suggested(coil, chosen)
        channel = f"Channel {coil.channel} ({coil.name})"
        if role is None and (organ := coil_names.organ(coil.name)) and suggested:
            text = f"{channel} is named for {organ}, but fits no role there and is not used. --coils gives it one."
            notes.append(Note("warning", text))
        elif role is None:
            notes.append(Note("guess", f"{channel} fits no role and is not used. --coils gives it one."))
        elif suggested is None:
            unnamed.append(str(coil.channel))
        elif role not in suggested and not (role in MIDLINE_TONGUE and set(suggested) <= set(MIDLINE_TONGUE)):
            notes.append(Note("warning", f"{channel} lies and moves like {role}, whatever its name. Check --coils."))
        if role and confidence < DOUBTFUL:
            notes.append(Note("warning", f"{channel} is only probably {role} ({confidence:.0%}). Check --coils."))
        sideless |= bool(role and side(role) and (suggested is None or other_side(role) in suggested))
    if unnamed:
        text = f"The roles of channels {', '.join(unnamed)} come from where they lie and how they move."
        notes.append(Note("guess", text + " --coils changes them."))
    if mirrored:
        notes.append(Note("guess", "The names of left and right coils show left-handed axes. --axes changes it."))
    elif sideless and cloud.planar:
        notes.append(Note("guess", "2-D data cannot tell left from right: a side was assumed. --coils changes it."))
    elif not upright and not cloud.planar and (sideless or unnamed):
        notes.append(Note("guess", "Nothing tells left from right: right-handed axes were assumed. --axes changes it."))
    forward = {
        roles[c.channel][0]: x
        for c, x in zip(coils, pose.apply(cloud.centres)[:, 0], strict=True)
        if c.channel in roles
    }
    if (np.diff([forward[role] for role in MIDLINE_TONGUE if role in forward]) > 0).any():
        notes.append(Note("warning", "The midline tongue coils are not in order from front to back. Check --coils."))
    return notes
