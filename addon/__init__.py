"""The pipeline, its settings and the command line."""

from typing import Any

_commands: list[Any] = []


def register() -> None:
    import bpy

    from . import cli, properties

    properties.register()
    _commands.append(bpy.utils.register_cli_command("artirig", cli.main))


def unregister() -> None:
    import bpy

    from . import properties

    bpy.utils.unregister_cli_command(_commands.pop())
    properties.unregister()
