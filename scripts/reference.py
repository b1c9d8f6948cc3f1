"""Writes docs/reference.md from the commands, the settings and the docstrings: make docs"""

import inspect
import os
import sys
from pathlib import Path

import artirig
from artirig.addon.cli import parser
from artirig.addon.settings import DEFAULTS, GROUP_TITLES, OPTIONS, flag, properties
from artirig.operators import CLASSES

PAGE = Path(__file__).resolve().parent.parent / "docs/reference.md"
OPENING = """# Reference

This page lists every command, setting, Python function and Blender operator. `make docs` writes it from the code.
"""
SETTINGS = """## Settings

Each setting has three names. The flag `--max-gap 0.2` is `max_gap=0.2` in Python's `Settings`, in a
[settings file](batch.md#settings-in-a-file) and on Blender's `scene.artirig`, and `--no-despike` is `despike=False`.
The sidebar shows its label. A setting without a default is found by Artirig, or is not used.

In `--coils`, a channel is its name, or its number from 1 (in older NDI exports, the sensor's number). Roles that
you do not give are still inferred, and `velum=none` keeps a role vacant. For `--axes`, 2-D data has z = 0. Settings
that differ from their default win over a `--preset`. Every sample is keyed, whatever `--fps` is.
"""
PYTHON = """## Python

These names are the public interface of the package `artirig`. A `recording` is a path or what `read` returned, an `obj`
is any object of a mouth, and `progress` is called with a step's name and the fraction of it that is done.
"""
OPERATORS = """## Operators

These are under `bpy.ops.artirig`. They take their settings from `scene.artirig`, except that `import_recording` has the
settings for reading a file as arguments.
"""


def table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "".join(f"| {' | '.join(cell.replace('|', ' or ') for cell in cells)} |\n" for cells in lines)


def plain(text):
    """Keeps the words of a help text from being taken for markup."""
    return " ".join(text.split()).replace("<", "&lt;").replace("*", r"\*")


def commands():
    yield "## Commands\n"
    for name, command in parser().commands.items():
        yield f"### artirig {name}\n\n{plain(command.description)}.\n\n```text\n{command.format_usage()}\n```\n"
        own = [each for each in command.arguments if each.help and each.dest not in (*OPTIONS, "help", "help_all")]
        spelled = [" ".join(filter(None, [*each.option_strings[:1], each.metavar])) for each in own]
        yield table(("Argument", "Meaning"), [(f"`{a}`", plain(b.help)) for a, b in zip(spelled, own, strict=True)])
        if groups := dict.fromkeys(GROUP_TITLES[OPTIONS[each].group] for each in command.get_default("takes")):
            links = (f"[{title.lower()}](#{title.lower().replace(' ', '-').replace(chr(39), '')})" for title in groups)
            yield f"It takes settings from these groups: {', '.join(links)}.\n"


def settings():
    yield SETTINGS
    for group, title in GROUP_TITLES.items():
        rows = []
        for name, option in ((name, option) for name, option in OPTIONS.items() if option.group == group):
            default, meaning = DEFAULTS[name], plain(option.help) + "."
            if option.choices:
                meaning += f" {'Any' if option.several else 'One'} of `{'`, `'.join(option.choices)}`."
            written = f"{flag('no_' * (default is True) + name)} {option.metavar}".strip()
            shown = {True: "On", False: "Off"}[default] if option.kind is bool else str(default or "")
            rows.append((f"`{written}`", option.label, shown.replace(",", ", "), meaning))
        yield f"### {title}\n\n" + table(("Flag", "Label", "Default", "Meaning"), rows)


def python():
    yield PYTHON
    for name in sorted(artirig.__all__, key=lambda name: (name.islower(), name)):
        value, call = getattr(artirig, name), ""
        if inspect.isfunction(value):
            bare = [each.replace(annotation=each.empty) for each in inspect.signature(value).parameters.values()]
            call = f"```text\nartirig.{name}{inspect.Signature(bare)}\n```\n\n"
        yield f"### `{name}`\n\n{call}{inspect.getdoc(value).replace('<', '&lt;')}\n"


def operators():
    rows, of_settings = [], properties.property_definitions(properties.SCENE_SETTINGS, set())
    for cls in sorted((cls for cls in CLASSES if "_OT_" in cls.__name__), key=lambda cls: cls.bl_idname):
        names = [name for name in vars(cls).get("__annotations__", ()) if name not in ("check_existing", "filter_glob")]
        names = [name for name in names if name not in of_settings or cls.bl_idname != "artirig.import_recording"]
        arguments = ", ".join(f"`{name}`" for name in names)
        rows.append((f"`{cls.bl_idname.partition('.')[2]}`", cls.bl_label, arguments, plain(cls.__doc__) + "."))
    yield OPERATORS + "\n" + table(("Operator", "Label", "Arguments", "What it does"), rows)


def page():
    return "\n".join([OPENING, *commands(), *settings(), *python(), *operators()])


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
    sys.stdout.flush()
    os._exit(0)  # bpy can hang while Python shuts down
