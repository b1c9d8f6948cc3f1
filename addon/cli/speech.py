"""The commands `speak`, `fit-speech` and `animate`."""

import argparse
from pathlib import Path
from typing import Any

from ..bake import outputs
from ..settings import READING_GROUPS
from ..settings.commands import COMMAND_SETTINGS
from .common import EXIT_OK, add_command, add_settings, conclude, echo, progress_printer, settings_of, warn


def add_commands(subparsers: Any) -> None:
    speak = add_command(
        subparsers,
        run_speak,
        "Bake a mouth that speaks a recorded line, timed phones or a text; also writes its coils as DIR/<stem>.csv",
    )
    speak.add_argument(
        "file", type=Path, nargs="?", metavar="FILE", help="A sound, TextGrid, .lab, .pho or Rhubarb's cues"
    )
    speak.add_argument("-o", "--output", type=Path, required=True, metavar="DIR", help="Where to write")
    add_settings(speak, *COMMAND_SETTINGS["speak"])

    fit_speech = add_command(subparsers, run_fit_speech, "Learn a speech model from one speaker's labelled recordings")
    fit_speech.add_argument("files", type=Path, nargs="+", metavar="FILE|DIR")
    fit_speech.add_argument("-o", "--output", type=Path, required=True, metavar="MODEL", help="The JSON file to write")
    add_settings(fit_speech, ("models", *READING_GROUPS), without=("alignment", "audio", "labels", "text", "language"))

    animate = add_command(subparsers, run_animate, "Write a copy of a character in which it speaks a line")
    animate.add_argument("file", type=Path, metavar="FILE", help="A sound, timed phones, or a recording of coils")
    animate.add_argument("character", type=Path, metavar="CHARACTER", help="A .blend, GLB, VRM or FBX file")
    animate.add_argument("-o", "--output", type=Path, required=True, metavar="OUT", help="A .blend, .glb or .fbx")
    animate.add_argument("--object", metavar="NAME", help="The character's top object, if there are several")
    groups = ("character", "strength", "speech", "cues", "models", *READING_GROUPS)
    add_settings(animate, groups, without=("visemes",))


def run_speak(arguments: argparse.Namespace) -> int:
    from ..bake.pipeline import speak

    settings = settings_of(arguments)
    report = speak(arguments.file, arguments.output, settings, progress_printer())
    stem = Path(report["file"]).stem
    conclude(report, [arguments.output / (stem + ending) for ending in (*outputs.endings(settings), ".csv")])
    return EXIT_OK


def run_fit_speech(arguments: argparse.Namespace) -> int:
    from ..speech.learning import fit_speech

    report = fit_speech(arguments.files, arguments.output, settings_of(arguments), progress_printer())
    warn(report["warnings"])
    echo(f"Wrote {arguments.output}: a {report['kind']} model of {report['units']} units, {report['origin']}.")
    return EXIT_OK


def run_animate(arguments: argparse.Namespace) -> int:
    from ..character.files import animate_file

    report = animate_file(
        arguments.file, arguments.character, arguments.object, arguments.output, settings_of(arguments)
    )
    warn(report["warnings"])
    for guess in report["guesses"]:
        echo(f"guess: {guess}")
    first, last = report["frames"]
    echo(f"Frames {first} to {last} move {', '.join(report['moved'])}.")
    echo(f"Wrote {', '.join(reversed(report['files']))}.")
    return EXIT_OK
