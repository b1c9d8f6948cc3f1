"""Named coils that have no sample. Each keeps its role vacant, so that no other coil slips into it."""

from ...core.recording import Coil, Note, Recording
from ...core.roles import MIDLINE_TONGUE
from . import coil_names


def empty_coils(recording: Recording, chosen: dict[int, str | None]) -> list[Coil]:
    """Returns the coils with no sample, except the machine's unused channels and those that the user left out."""
    return [
        c for c in recording.coils if chosen.get(c.channel, coil_names.is_named_by_user(c.name)) and not c.present.any()
    ]


def vacant_roles(recording: Recording, chosen: dict[int, str | None]) -> set[str]:
    """Returns the roles that the empty coils would have had, as far as their names tell."""
    candidates_by_channel = {
        c.channel: coil_names.suggested_roles(c, chosen) or () for c in recording.coils if chosen.get(c.channel, True)
    }
    has_left = ("tongue_left",) in candidates_by_channel.values()
    # TR is the tongue's right where there is a left, and otherwise its rear.
    midline = [
        coil
        for coil in recording.coils
        if (roles := candidates_by_channel.get(coil.channel)) and roles[0] in MIDLINE_TONGUE
        if roles[-1] in MIDLINE_TONGUE or not has_left
    ]
    midline.sort(key=lambda coil: coil_names.midline_rank(coil.name))
    in_order = {coil.channel: role for coil, role in zip(midline, MIDLINE_TONGUE, strict=False)}
    vacant = set()
    for coil in empty_coils(recording, chosen):
        if len(roles := candidates_by_channel[coil.channel]) == 1:
            vacant.add(roles[0])
        elif coil.channel in in_order:
            vacant.add(in_order[coil.channel])
    return vacant - {chosen.get(coil.channel) for coil in recording.coils if coil.present.any()}


def empty_coil_warnings(recording: Recording, chosen: dict[int, str | None]) -> tuple[Note, ...]:
    return tuple(
        Note("warning", f"Channel {coil.channel} ({coil.name}) has no sample, so that coil is not used.")
        for coil in empty_coils(recording, chosen)
    )
