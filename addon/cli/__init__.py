"""The `artirig` command, the same from pip and from `blender -c artirig`."""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ... import __version__
from ...core.errors import ArtirigError, MachineError
from ...core.notices import listening
from ...formats import windows
from ..batch import WORKER
from ..settings import stored
from . import analysis, bake, face, recording, render, speech
from .common import BAD_INPUT, FAILED, INTERRUPTED, say, warn


def parser(defaults: dict[str, Any] | None = None) -> argparse.ArgumentParser:
    """Each command takes those of the `defaults` that are among its settings."""
    top = argparse.ArgumentParser(
        prog="artirig", description="Turns EMA recordings into a rigged, animated mouth.", allow_abbrev=False
    )
    top.add_argument("--version", action="version", version=f"artirig {__version__}")
    choices = top.add_subparsers(required=True, metavar="COMMAND")
    for module in (bake, recording, render, analysis, speech, face):
        module.add(choices)
    for each in choices.choices.values():
        each.set_defaults(
            **{name: value for name, value in (defaults or {}).items() if name in each.get_default("takes")}
        )
    return top


def main(argv: Sequence[str]) -> int:
    words = list(argv)
    if words[:1] == [WORKER]:
        from ..batch.tasks import serve

        return serve(Path(words[1]))
    # argparse would take the value in `--axes -x,+z,+y` for a flag.
    for name in ("--axes", "--nudge", "--mri-nudge", "--seeds", "--hold"):
        if name in words[:-1]:
            at = words.index(name)
            words[at : at + 2] = [f"{name}={words[at + 1]}"]
    try:
        arguments = parser().parse_args(words)
        if getattr(arguments, "settings", None):
            arguments = parser(stored.values(arguments.settings)).parse_args(words)
        if hasattr(arguments, "files"):
            arguments.files = windows.expand_wildcards(arguments.files)
        with listening(lambda notice: warn([notice])):
            return int(arguments.run(arguments))
    except SystemExit as stop:
        return int(stop.code or 0)
    except ArtirigError as error:
        say(f"artirig: {error}", sys.stderr)
        return FAILED if isinstance(error, MachineError) else BAD_INPUT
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
