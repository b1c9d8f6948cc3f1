"""A lock that lets one process at a time write into a folder, for example among the shards of a batch."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from .files import PRIVATE_FOLDER

if sys.platform == "win32":
    import msvcrt

    def _lock(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_LOCK, 1)

else:
    import fcntl

    def _lock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX)


@contextmanager
def folder_lock(folder: Path) -> Iterator[None]:
    """Holds the folder's lock during the block. The system releases it even if the process is killed.

    The block runs without the lock if Artirig has not written here yet, or if the file system has no locks.
    """
    with ExitStack() as stack:
        with suppress(OSError):
            _lock(stack.enter_context((folder / PRIVATE_FOLDER / "lock").open("ab")).fileno())
        yield
