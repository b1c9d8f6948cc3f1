"""The `artirig` command, the same from pip and from `blender -c artirig`."""

import argparse
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from .. import __version__
from ..core.errors import ArtirigError
from . import commands
from .commands import BAD_INPUT, FAILED, INTERRUPTED, say
from .settings import BUILDING, DEFAULTS, OPTIONS, flag

READING = ("layout", "companions", "preparation")


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="artirig", description="Turns EMA recordings into a rigged, animated mouth.", allow_abbrev=False
    )
    top.add_argument("--version", action="version", version=f"artirig {__version__}")
    choices = top.add_subparsers(required=True, metavar="COMMAND")

    def command(run: Callable[[argparse.Namespace], int], summary: str) -> argparse.ArgumentParser:
        made = choices.add_parser(
            run.__name__.removeprefix("run_").replace("_", "-"), help=summary, description=summary, allow_abbrev=False
        )
        made.set_defaults(run=run)
        return made

    demo = command(commands.run_demo, "Bake a synthetic sample to a .blend and a video")
    demo.add_argument(
        "-o", "--output", type=Path, default=Path("out"), metavar="DIR", help="Where to write (default: out)"
    )

    info = command(commands.run_info, "Show a recording's format, channels, roles and warnings")
    info.add_argument("file", type=Path, metavar="FILE")
    info.add_argument("--json", action="store_true", help="Print JSON instead of a table")
    info.add_argument("--picture", type=Path, metavar="OUT.svg", help="Draw the coils' paths with their roles")
    info.add_argument("--save-preset", type=Path, metavar="OUT.json", help="Save the layout, for --preset")
    _add_settings(info, READING)

    convert = command(commands.run_convert, "Write a recording, prepared and in the head frame, as CSV or BVH")
    convert.add_argument("file", type=Path, metavar="FILE")
    convert.add_argument("output", type=Path, metavar="OUT.csv|OUT.bvh")
    _add_settings(convert, READING)

    check = command(commands.run_check, "Find dead, loose and reglued coils in a speaker's recordings")
    check.add_argument("files", type=Path, nargs="+", metavar="FILE|DIR")
    check.add_argument("--json", action="store_true", help="Print each file's warnings as JSON")
    _add_settings(check, ("layout", "preparation"))

    bake = command(commands.run_bake, "Make DIR/<stem>.blend and the report DIR/<stem>.json from each recording")
    bake.add_argument("files", type=Path, nargs="+", metavar="FILE|DIR")
    bake.add_argument("-o", "--output", type=Path, required=True, metavar="DIR", help="Where to write")
    _add_settings(bake, ("output", *BUILDING, *READING))

    segment = command(commands.run_segment, "Bake the elastic tongue, and find the parts of it that move as one")
    segment.add_argument("file", type=Path, metavar="FILE")
    segment.add_argument("-o", "--output", type=Path, required=True, metavar="DIR", help="Where to write")
    _add_settings(
        segment, ("segments", "time", "syllables", "output", *BUILDING, *READING), without=("engine", "colour")
    )

    compare = command(
        commands.run_compare, "Draw recordings' elastic energy on the standard tongue, and morph between them"
    )
    compare.add_argument("files", type=Path, nargs="+", metavar="FILE|DIR")
    compare.add_argument("-o", "--output", type=Path, required=True, metavar="DIR", help="Where to write")
    _add_settings(
        compare, ("comparison", "time", "syllables", "fem", *READING), without=("at", "alignment", "bake_error")
    )

    speaker = command(commands.run_speaker, "Fit one speaker to all of their recordings and scans, for --speaker")
    speaker.add_argument("files", type=Path, nargs="+", metavar="FILE|DIR")
    speaker.add_argument("-o", "--output", type=Path, required=True, metavar="FILE", help="The speaker file to write")
    _add_settings(speaker, (*BUILDING, *READING), without=("engine", "colour", "contact", "alignment"))

    speak = command(
        commands.run_speak, "Bake a mouth that speaks timed phones or a text; also writes its coils as DIR/<stem>.csv"
    )
    speak.add_argument("file", type=Path, nargs="?", metavar="LABELS", help="TextGrid, .lab, .pho or Rhubarb's cues")
    speak.add_argument("-o", "--output", type=Path, required=True, metavar="DIR", help="Where to write")
    _add_settings(speak, ("speech", "models", "output", *BUILDING), without=("visemes", "bind"))
    speak.add_argument("--audio", type=Path, metavar="FILE", help="The sound, if it is not beside the labels")

    fit_speech = command(commands.run_fit_speech, "Learn a speech model from one speaker's labelled recordings")
    fit_speech.add_argument("files", type=Path, nargs="+", metavar="FILE|DIR")
    fit_speech.add_argument("-o", "--output", type=Path, required=True, metavar="MODEL", help="The JSON file to write")
    _add_settings(fit_speech, ("models", *READING), without=("alignment", "audio", "labels"))

    animate = command(commands.run_animate, "Write a copy of a character's .blend in which it speaks a recording")
    animate.add_argument("file", type=Path, metavar="FILE", help="A recording, or the CSV that speak wrote")
    animate.add_argument("character", type=Path, metavar="CHARACTER.blend")
    animate.add_argument("-o", "--output", type=Path, required=True, metavar="OUT.blend", help="Where to write")
    animate.add_argument("--object", metavar="NAME", help="The character's top object, if there are several")
    _add_settings(animate, ("character", *READING))
    return top


def _add_settings(command: argparse.ArgumentParser, groups: Sequence[str], without: Sequence[str] = ()) -> None:
    for title in groups:
        group = command.add_argument_group(title)
        for name, option in OPTIONS.items():
            default = DEFAULTS[name]
            if option.group != title or name in without:
                continue
            if option.kind is not bool:
                text = option.help + ("" if default is None else f" (default: {default})")
                choices, metavar = option.choices or None, option.metavar or None
                group.add_argument(
                    flag(name), type=option.kind, default=default, choices=choices, metavar=metavar, help=text
                )
            elif default:
                text = f"Do not {option.help[0].lower()}{option.help[1:]}"
                group.add_argument(flag(f"no_{name}"), dest=name, action="store_false", help=text)
            else:
                group.add_argument(flag(name), action="store_true", help=option.help)


def main(argv: Sequence[str]) -> int:
    words = list(argv)
    # argparse would take the value in `--axes -x,+z,+y` for a flag.
    for name in ("--axes", "--nudge", "--mri-nudge", "--seeds", "--hold"):
        if name in words[:-1]:
            at = words.index(name)
            words[at : at + 2] = [f"{name}={words[at + 1]}"]
    try:
        arguments = parser().parse_args(words)
        return int(arguments.run(arguments))
    except SystemExit as stop:
        return int(stop.code or 0)
    except ArtirigError as error:
        say(f"artirig: {error}", sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        return FAILED


def run() -> None:
    """The entry point of the pip package."""
    status = main(sys.argv[1:])
    if "bpy" not in sys.modules:
        sys.exit(status)
    # The bpy module can crash or hang while Python shuts down, which would spoil the exit status.
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status)
