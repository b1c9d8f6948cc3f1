"""Handles the ways in which Windows treats files differently, according to Python's documentation."""

import ctypes
import glob
import os
import re
import sys
import time
from collections.abc import Iterable
from pathlib import Path

IS_WINDOWS = sys.platform == "win32"
MAX_PATH = 259  # characters, unless long paths are turned on
# ERROR_ACCESS_DENIED, ERROR_SHARING_VIOLATION and ERROR_LOCK_VIOLATION: a rename gets them for a file that is open.
IN_USE_ERRORS = (5, 32, 33)
RETRY_DELAYS_S = (0.02, 0.05, 0.1, 0.3, 0.5, 1.0)
DEVICE_NAME = re.compile(r"con|prn|aux|nul|(com|lpt)[0-9\u00b9\u00b2\u00b3]", re.IGNORECASE)
FILE_ATTRIBUTE_HIDDEN = 2
LONG_PATH_CURE = "Use a folder with a shorter path, or turn on long paths in Windows"


def is_in_use(error: OSError) -> bool:
    return getattr(error, "winerror", None) in IN_USE_ERRORS


def rename(source: Path, target: Path) -> None:
    """Renames like `os.replace`, but retries for a moment while a virus scanner or another reader has the file open."""
    for delay in RETRY_DELAYS_S:
        try:
            return os.replace(source, target)
        except OSError as error:
            if not is_in_use(error):
                raise
        time.sleep(delay)
    os.replace(source, target)


def hide(folder: Path) -> None:
    """Hides the folder from Windows Explorer, which a dot before its name does not do."""
    if sys.platform == "win32":
        ctypes.windll.kernel32.SetFileAttributesW(str(folder), FILE_ATTRIBUTE_HIDDEN)


def is_too_long(path: Path) -> bool:
    """Returns whether the path is over the length limit of Windows, which then reports it as missing."""
    return IS_WINDOWS and len(os.path.abspath(path)) > MAX_PATH


def portable_stem(stem: str) -> str:
    """Adds an underscore to a name that Windows reserves for a device.

    This is done on every system, since `con.blend` or `aux.csv` could not even be copied to Windows.
    """
    return stem + "_" if DEVICE_NAME.fullmatch(stem) else stem


def expand_wildcards(paths: Iterable[Path]) -> list[Path]:
    """Expands `*` and `?` on Windows, whose shells leave that to the program. A pattern without matches stays."""
    expanded: list[Path] = []
    for path in paths:
        is_pattern = IS_WINDOWS and re.search(r"[*?]", str(path))
        matches = sorted(glob.glob(str(path).replace("[", "[[]"))) if is_pattern else []
        expanded += [Path(match) for match in matches] or [path]
    return expanded
