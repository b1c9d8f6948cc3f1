"""Saving settings to a TOML file, and loading them."""

from pathlib import Path
from typing import Any

from ...core.errors import ArtirigError, quoted
from ...formats.outputs import replacing
from ...formats.stored import settings_file
from . import OPTIONS, ORGANS, Settings, flag, object_name, spelling

TYPE_DESCRIPTIONS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text in quotes",
    Path: "a path in quotes",
}


def load_settings(path: Path | str) -> Settings:
    """Reads settings from a TOML file, as the sidebar writes it. Paths in it are relative to its folder."""
    return Settings(**read_values(Path(path)))


def read_values(path: Path) -> dict[str, Any]:
    """Returns the checked values of only those settings that the file names."""
    parsed = {}
    for written, value in settings_file.read(path).items():
        if (name := _setting_name(path, written)) in parsed:
            raise ArtirigError(path, f"it sets {quoted(name)} twice", "Keep one of them")
        parsed[name] = _parse_value(path, name, value)
    try:
        Settings(**{"engine": "fem"} | parsed)  # the engine may come from a flag
    except ArtirigError as error:
        raise ArtirigError(path, f"in it, {error.source} {error.cause}", error.cure) from error
    return parsed


def _setting_name(path: Path, written: str) -> str:
    if name := spelling.meant(written, OPTIONS):
        return name
    close = spelling.suggestion(written, OPTIONS)
    cure = f"Did you mean {close}?" if close else "`artirig bake --help-all` lists them; a flag --no-x is x = false"
    raise ArtirigError(path, f"{quoted(written)} is no setting", cure)


def _parse_value(path: Path, name: str, value: Any) -> Any:
    kind = OPTIONS[name].kind
    if kind is str and isinstance(value, list) and all(type(item) in (str, int, float) for item in value):
        value = ",".join(map(str, value))
    if type(value) not in {Path: (str,), float: (int, float)}.get(kind, (kind,)):
        raise ArtirigError(path, f"{name} has a value of the wrong kind", f"Give {TYPE_DESCRIPTIONS[kind]}")
    return path.absolute().parent / Path(value).expanduser() if kind is Path else kind(value)


def save_settings(path: Path, settings: Settings) -> None:
    for name in (name for name in ORGANS if object_name(getattr(settings, name))):
        cure = "Export it to a file, or use Save Speaker and name that"
        raise ArtirigError(flag(name), "it is an object in this scene, which a batch cannot reach", cure)
    with replacing(path, settings.files()) as scratch:
        settings_file.write(scratch, settings.stored(), {name: option.help for name, option in OPTIONS.items()})
