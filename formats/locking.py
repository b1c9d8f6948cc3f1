"""One process at a time among those that write into a folder, such as the shards of a batch."""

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
def locked(folder: Path) -> Iterator[None]:
    """The system releases the lock when its file is closed, also by a kill.

    The block runs without it if Artirig has not written here yet, or if the file system has no locks.
    """
    with ExitStack() as stack:
        with suppress(OSError):
            _lock(stack.enter_context((folder / PRIVATE_FOLDER / "lock").open("ab")).fileno())
        yield
