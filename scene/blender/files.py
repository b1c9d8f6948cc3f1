"""Starting and saving a .blend file, for the commands that run without a window."""

from pathlib import Path
from typing import Any

import bpy

from ...core.errors import ArtirigError
from .console import quiet


def empty_scene() -> Any:
    """Replaces the open file with an empty one, and returns its scene.

    It refuses if Blender has a window, since the user could have unsaved work there.
    """
    if not bpy.app.background:
        raise ArtirigError(
            "This function", "it would close the open file", "Use import_recording and build_mouth instead"
        )
    with quiet():
        bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    return bpy.context.scene


def save_copy(path: Path) -> None:
    """Writes the open file over the scratch file at `path`."""
    path.unlink()  # or Blender keeps it as a backup
    try:
        with quiet():
            bpy.ops.wm.save_as_mainfile(filepath=str(path.absolute()), copy=True, compress=True, relative_remap=False)
    except RuntimeError as error:
        raise OSError(0, str(error).strip()) from error
