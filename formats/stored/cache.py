"""A cache on disk for what takes long to work out. It only saves time, so a folder that cannot be used is no error."""

import hashlib
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

from ...core.errors import ArtirigError
from ..files import modification_stamp, replacing_private

VARIABLE = "ARTIRIG_CACHE"  # names the folder, or turns the cache off if it is empty
MAX_FILES = 60  # of at most some MB each
CODE_FOLDERS = ("core", "scene", "solvers")
extension_folder: Path | None = None  # where Blender wants an extension to keep its data


def folder() -> Path | None:
    if VARIABLE in os.environ:
        return Path(os.environ[VARIABLE]) if os.environ[VARIABLE] else None
    usual = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    home = os.path.expanduser("~/Library/Caches" if sys.platform == "darwin" else "~/.cache")
    return extension_folder or Path(usual or home, "artirig")


@cache
def _code_stamp() -> bytes:
    """Changes with the code, so that nothing is taken from the cache that another version put there."""
    paths = (path for name in CODE_FOLDERS for path in (Path(__file__).parents[2] / name).rglob("*.py"))
    return repr(sorted((str(path), modification_stamp(path)) for path in paths)).encode()


def path_for(ending: str, *inputs: bytes) -> Path | None:
    """Returns where the result of these inputs is or would be kept, or None if the cache is off."""
    place = folder()
    return place and place / f"cached-{hashlib.sha256(b''.join([_code_stamp(), *inputs])).hexdigest()[:32]}{ending}"


def keep(path: Path | None, write: Callable[[Path], object]) -> None:
    """Lets `write` fill the file, and removes the oldest ones if there are too many."""
    if path:
        with suppress(OSError, ArtirigError):
            with replacing_private(path) as scratch:
                write(scratch)
            for old in sorted(path.parent.glob("cached-" + "[0-9a-f]" * 32 + ".*"), key=os.path.getmtime)[:-MAX_FILES]:
                old.unlink()
