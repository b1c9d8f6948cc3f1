"""Saving a recording's layout for a lab's other files, and applying it to them."""

from dataclasses import replace
from pathlib import Path

from ...core.errors import ArtirigError, quoted
from ...core.recording import Recording
from ...formats.outputs import replacing
from ...formats.stored import preset
from ..settings import DEFAULTS, OPTIONS, Settings

PRESET_SETTINGS = [
    name
    for name, option in OPTIONS.items()
    if option.group in ("layout", "preparation") and name not in ("preset", "select")
]


def format_coil_roles(roles: dict[int, str | None]) -> str:
    """Returns roles by channel as the text that `--coils` takes."""
    return ",".join(f"{role or 'none'}={channel}" for channel, role in roles.items())


def apply_preset(settings: Settings) -> Settings:
    """Returns the settings with the preset's values wherever they have their default."""
    if not settings.preset:
        return settings
    path = Path(settings.preset)
    stored = preset.read(path)
    for name, value in stored.items():
        kind = OPTIONS[name].kind if name in PRESET_SETTINGS else None
        if type(value) is not kind and not (kind is float and type(value) is int):
            raise ArtirigError(path, f"the preset's {quoted(name)} is unknown or has the wrong type", preset.CURE)
    try:
        return replace(
            settings, **{name: value for name, value in stored.items() if getattr(settings, name) == DEFAULTS[name]}
        )
    except ArtirigError as error:
        raise ArtirigError(path, f"in the preset, {error.source} {error.cause}", error.cure) from error


def save_preset(path: Path | str, recording: Recording, settings: Settings | None = None) -> None:
    """Stores the roles, unit and axes found for `recording`, and the settings that it was read with."""
    settings = apply_preset(settings or Settings())
    stored = {name: value for name, value in settings.stored().items() if name in PRESET_SETTINGS}
    stored["coils"] = format_coil_roles({coil.channel: coil.role for coil in recording.coils if coil.present.any()})
    stored |= {name: value for name, value in recording.found.items() if name not in stored}
    with replacing(Path(path), recording.files) as scratch:
        preset.write(scratch, stored)
