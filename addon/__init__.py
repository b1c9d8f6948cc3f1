"""The pipeline, with one sub-package for each feature. Operators, commands and scripts all call into it.

`settings` lies below the features and `cli` above them. This module registers the scene's properties and the command
`blender -c artirig`.
"""

import signal
from contextlib import suppress
from pathlib import Path
from typing import Any

_cli_handles: list[Any] = []


def _run_cli(argv: list[str]) -> int:
    from . import cli

    signal.signal(signal.SIGINT, signal.default_int_handler)  # Blender's own would wait for a second Ctrl-C
    return cli.main(argv)


def register() -> None:
    import bpy

    from ..formats.stored import cache
    from .character import sidebar as character_sidebar
    from .mouth import sidebar as mouth_sidebar
    from .settings import properties

    with suppress(ValueError):  # as it is when the package is not installed as an extension
        cache.extension_folder = Path(bpy.utils.extension_path_user(str(__package__).removesuffix(".addon")))
    for module in (properties, character_sidebar, mouth_sidebar):
        module.register()
    _cli_handles.append(bpy.utils.register_cli_command("artirig", _run_cli))


def unregister() -> None:
    import bpy

    from .character import sidebar as character_sidebar
    from .mouth import sidebar as mouth_sidebar
    from .settings import properties

    bpy.utils.unregister_cli_command(_cli_handles.pop())
    for module in (mouth_sidebar, character_sidebar, properties):
        module.unregister()
