"""A cache on disk for what takes long to work out. It only saves time, so a folder that cannot be used is no error."""

import hashlib
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from ...core.errors import ArtirigError
from ..files import modification_stamp, replacing_private

VARIABLE = "ARTIRIG_CACHE"  # names the folder, or turns the cache off if it is empty
MAX_FILES = 60  # of at most some MB each
CODE_FOLDERS = ("addon/mouth", "assets", "core", "formats/scans", "scene", "solvers")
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
    root = Path(__file__).parents[2]
    return repr(sorted(stamp for name in CODE_FOLDERS for stamp in _source_stamps(str(root / name)))).encode()


def _source_stamps(place: str) -> Iterator[tuple[str, object]]:
    for entry in os.scandir(place):
        if entry.name.endswith(".py"):
            yield entry.path, modification_stamp(Path(entry.path))
        elif entry.is_dir() and entry.name != "__pycache__":
            yield from _source_stamps(entry.path)


def path_for(ending: str, *inputs: bytes) -> Path | None:
    """Returns where the result of these inputs is or would be kept, or None if the cache is off."""
    place = folder()
    return place and place / f"cached-{hashlib.sha256(b''.join([_code_stamp(), *inputs])).hexdigest()[:32]}{ending}"


def has(path: Path) -> bool:
    """Returns whether the file is there, and if so makes it the last to be removed."""
    with suppress(OSError):
        os.utime(path)
    return os.path.isfile(path)


def keep(path: Path | None, write: Callable[[Path], object]) -> None:
    """Lets `write` fill the file, and removes those that were used longest ago if there are too many."""
    if path:
        with suppress(OSError, ArtirigError):
            with replacing_private(path) as scratch:
                write(scratch)
            for old in sorted(path.parent.glob("cached-" + "[0-9a-f]" * 32 + ".*"), key=os.path.getmtime)[:-MAX_FILES]:
                old.unlink()
