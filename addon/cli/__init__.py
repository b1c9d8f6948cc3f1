"""The `artirig` command, the same from pip and from `blender -c artirig`.

The entry point is `main` in this module. `parsing`, `short_help` and `common` serve all commands. Each of the other
modules adds the commands of one feature, and has a `run_...` function for each. They are imported only when they are
needed, since `run` must set the process up before NumPy is loaded.
"""

import gc
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...core.errors import ArtirigError, MachineError
from ...core.notices import listening
from ...core.version import ARTIRIG_VERSION
from ..batch import WORKER_COMMAND

if TYPE_CHECKING:
    from .parsing import Parser

GC_THRESHOLDS = (10_000, 100)  # At Python's defaults, collecting garbage takes a tenth of the time that the imports do.
# NumPy and SciPy each have idle BLAS threads, which spin for 2 to this power of clock cycles before they sleep. At the
# default of 28, they take the second core from each other and from Blender.
BLAS_SPIN_EXPONENT = "20"


def parser(defaults: dict[str, Any] | None = None, only: str | None = None) -> "Parser":
    """Builds the argument parser. Each command takes those of the `defaults` that are among its settings.

    If `only` is a command's name, the other commands get no flags for their settings, which saves time.
    """
    from . import analysis, bake, face, recording, render, speech
    from .common import add_setting_flags
    from .parsing import Parser

    top = Parser(prog="artirig", description="Turns EMA recordings and voices into a rigged, animated mouth.")
    top.add_argument("--version", action="version", version=f"artirig {ARTIRIG_VERSION}")
    subparsers = top.add_subparsers(required=True, metavar="COMMAND")
    for module in (bake, recording, render, analysis, speech, face):
        module.add_commands(subparsers)
    top.commands = subparsers.choices
    for command in [top.commands[only]] if only and only in top.commands else top.commands.values():
        add_setting_flags(command)
        command.set_defaults(
            **{name: value for name, value in (defaults or {}).items() if name in command.get_default("takes")}
        )
    return top


def main(argv: Sequence[str]) -> int:
    """Runs a command line, and returns its exit status."""
    from ...formats import windows
    from .common import EXIT_BAD_INPUT, EXIT_FAILED, EXIT_INTERRUPTED, echo, warn

    words = list(argv)
    if words[:1] == [WORKER_COMMAND]:
        from ..batch.tasks import serve

        return serve(Path(words[1]))
    try:
        top = parser(only=words[0] if words else None)
        words = top.respelled(words or ["--help"])
        arguments = top.parse_args(words)
        if getattr(arguments, "settings", None):
            from ..settings import stored

            arguments = parser(stored.read_values(arguments.settings), words[0]).parse_args(words)
        if hasattr(arguments, "files"):
            arguments.files = windows.expand_wildcards(arguments.files)
        with listening(lambda notice: warn([notice])):
            return int(arguments.run(arguments))
    except SystemExit as stop:
        return int(stop.code or 0) if argv else EXIT_BAD_INPUT
    except ArtirigError as error:
        echo(f"artirig: {error}", sys.stderr)
        return EXIT_FAILED if isinstance(error, MachineError) else EXIT_BAD_INPUT
    except KeyboardInterrupt:
        echo("Stopped. A batch or a video goes on from here if you run the same command again.", sys.stderr)
        return EXIT_INTERRUPTED
    except BrokenPipeError:
        return EXIT_FAILED


def run() -> None:
    """The entry point of the pip package."""
    gc.set_threshold(*GC_THRESHOLDS)
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", BLAS_SPIN_EXPONENT)
    if sys.platform != "win32":  # Blender's libraries name far more functions than a command calls.
        sys.setdlopenflags(os.RTLD_LAZY)
    status = main(sys.argv[1:])
    # Shutting Python down takes time, and the bpy module can crash or hang in it, which would spoil the exit status.
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            stream.flush()
    os._exit(status)
