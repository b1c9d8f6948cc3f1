"""The user's `--coils`: `tongue_tip=7,jaw=JAW`, with `none=5` to leave a channel out and `velum=none` a role."""

import difflib
import re
from dataclasses import dataclass, field

from ...core.errors import ArtirigError, quoted
from ...core.recording import Coil, Recording
from ...core.roles import ROLES
from .coil_names import exact_role


@dataclass(frozen=True)
class RoleChoices:
    """`roles` maps a channel to its role, or to None if it is left out. No coil may take a role that is `absent`."""

    roles: dict[int, str | None] = field(default_factory=dict)
    absent: set[str] = field(default_factory=set)


def parse(text: str, recording: Recording) -> RoleChoices:
    """Parses the text of `--coils`, and checks it against the recording's channels."""
    choices = RoleChoices()
    for entry in filter(str.strip, re.split("[,;]", text)):
        written, equals, channel = (part.strip() for part in entry.partition("="))
        role = exact_role(written)
        if not equals or (role is None and written.lower() != "none"):
            close = difflib.get_close_matches(written, ROLES, 1)
            cure = f"Write ROLE=CHANNEL, such as {close[0]}=3" if close else f"The roles are {', '.join(ROLES)}"
            raise ArtirigError(recording.source, f"--coils has {quoted(entry)}, which gives no role a channel", cure)
        if role and channel.lower() == "none":
            choices.absent.add(role)
            continue
        coil = _find_coil(channel, recording)
        if coil.channel in choices.roles or (role and role in choices.roles.values()):
            cause = f"--coils uses the role or the channel of {quoted(entry)} twice"
            raise ArtirigError(recording.source, cause, "Give each role one channel of its own")
        if role and not coil.present.any():
            cause = f"channel {coil.channel}, chosen for {role}, holds no samples"
            raise ArtirigError(recording.source, cause, "See the channels in use with `artirig info`")
        choices.roles[coil.channel] = role
    return choices


def _find_coil(channel: str, recording: Recording) -> Coil:
    coils = recording.coils
    matches = (
        [coil for coil in coils if str(coil.channel) == channel.lstrip("0")]
        or [coil for coil in coils if coil.name == channel]
        or [coil for coil in coils if coil.name.casefold() == channel.casefold()]
    )
    if len(matches) != 1:
        cause = f"it has {'several channels called' if matches else 'no channel'} {quoted(channel)}"
        listed = ", ".join(f"{coil.channel} {quoted(coil.name)}" for coil in coils[:30])
        raise ArtirigError(recording.source, cause, f"Use one of {listed}")
    return matches[0]
