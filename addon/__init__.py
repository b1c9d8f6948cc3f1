"""The pipeline, its settings and the command line."""

import signal
from typing import Any

_commands: list[Any] = []


def _command(words: list[str]) -> int:
    from . import cli

    signal.signal(signal.SIGINT, signal.default_int_handler)  # Blender's own would wait for a second Ctrl-C
    return cli.main(words)


def register() -> None:
    import bpy

    from .settings import properties

    properties.register()
    _commands.append(bpy.utils.register_cli_command("artirig", _command))


def unregister() -> None:
    import bpy

    from .settings import properties

    bpy.utils.unregister_cli_command(_commands.pop())
    properties.unregister()
