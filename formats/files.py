"""Reading of input files, scratch files for atomic writes, and the size limits that hold for every format."""

import errno
import hashlib
import os
import uuid
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..core.errors import ArtirigError, MachineError
from . import windows

MAX_BINARY_BYTES = 16 * 2**30
MAX_TEXT_BYTES = 2 * 2**30
MAX_CHANNELS = 512
MAX_NESTING = 64
MAX_FRAMES = 50_000_000
MAX_SECONDS = 24 * 3600
RATE_LIMITS_HZ = (0.1, 100_000)
# The user can mend these errors by choosing another path. All others are faults of the machine.
BAD_PATH_ERRNOS = (
    *(errno.EACCES, errno.EPERM, errno.EROFS),
    *(errno.ENOENT, errno.ENOTDIR, errno.EEXIST, errno.ENAMETOOLONG, errno.EINVAL),
)
PRIVATE_NAME_LENGTH = 30  # the characters that a scratch file or a record adds to the path of its folder
PRIVATE_FOLDER = ".artirig"  # It lies beside the outputs, and holds Artirig's records of them.


def read_bytes(path: Path, limit: int = MAX_BINARY_BYTES, count: int = -1) -> bytes:
    """Returns the first `count` bytes, or all. It refuses a file that is missing, empty or over `limit` bytes."""
    try:
        if not path.exists() and windows.is_too_long(path):
            raise ArtirigError(path, "it is missing, or its path is too long for Windows", windows.LONG_PATH_CURE)
        if not path.exists():
            raise ArtirigError(path, "there is no such file", "Check the path")
        if not path.is_file():
            raise ArtirigError(path, "this is a folder or a device, not a file", "Name a file")
        size = path.stat().st_size
        if size == 0:
            raise ArtirigError(path, "the file is empty", "Copy or export it again")
        if size > limit:
            cause = f"the file has {size / 2**20:,.0f} MiB, over the limit of {limit / 2**20:,.0f} MiB"
            raise ArtirigError(path, cause, "Split it into shorter parts")
        with path.open("rb") as stream:
            return stream.read(count)
    except OSError as error:
        raise ArtirigError(path, f"it cannot be read ({error.strerror})", "Check its permissions") from error


def is_system_file(name: str) -> bool:
    """Returns whether the file is hidden, or is one that Windows keeps in folders for itself."""
    return name.startswith(".") or name.casefold() in ("thumbs.db", "desktop.ini")


def modification_stamp(path: Path) -> tuple[int, int, int] | None:
    """Returns a value that changes whenever the file is written or replaced, or None if there is no file."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def check_size(path: Path, frames: float, channels: int) -> None:
    """Refuses a file that declares no channels, or more channels or frames than the limits allow."""
    if not 0 < channels <= MAX_CHANNELS:
        cause = f"it declares {channels} channels, and the limit is 1 to {MAX_CHANNELS}"
        raise ArtirigError(path, cause, "Export only the channels in use")
    if frames > MAX_FRAMES:
        cause = f"it declares {frames:,.0f} frames, over the limit of {MAX_FRAMES:,}"
        raise ArtirigError(path, cause, "Split it into shorter sweeps")


def content_digest(path: Path) -> str:
    """Returns the first 24 hex digits of the content's SHA-256, or an empty string if the file cannot be read."""
    try:
        if not path.is_file():
            return ""
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()[:24]
    except OSError:
        return ""


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Turns an `OSError` in the block, for example from a full disk, into a message about `path` for the user."""
    try:
        yield
    except OSError as error:
        cause = f"it cannot be written ({error.strerror or error})"
        cure = "Choose a folder that you may write to and that has room"
        longest = path.parent / path.name.ljust(PRIVATE_NAME_LENGTH, "_")
        if windows.is_in_use(error):
            cure = "Close it in the program that has it open, or choose a folder that you may write to"
        elif error.errno == errno.ENOENT and windows.is_too_long(longest):
            cause, cure = "its path is too long for Windows", windows.LONG_PATH_CURE
        elif error.errno in (errno.ENAMETOOLONG, errno.EINVAL):
            cure = "Choose a shorter or plainer name"
        raise (ArtirigError if error.errno in BAD_PATH_ERRNOS else MachineError)(path, cause, cure) from error


def scratch_path(path: Path, suffix: str = "") -> Path:
    """Returns an unused hidden path beside `path`.

    Its name is short however long that of `path` is, and `remove_stale_scratch` can find it.
    """
    return path.with_name(f".{_name_checksum(path.name)}-{uuid.uuid4().hex[:8]}.part{suffix}")


def _name_checksum(name: str) -> str:
    return f"{zlib.crc32(os.fsencode(name)):08x}"


def remove_stale_scratch(folder: Path, names: Iterable[str]) -> None:
    """Removes the scratch files that a killed process left for outputs of those names."""
    tags = {f".{_name_checksum(name)}" for name in names}
    with suppress(OSError):
        for scratch in folder.glob(".*-*.part*"):
            if scratch.name.partition("-")[0] in tags:
                scratch.unlink(missing_ok=True)


@contextmanager
def replacing_private(path: Path) -> Iterator[Path]:
    """Yields a scratch path, which atomically replaces whatever is at `path` if the block succeeds.

    This is only for Artirig's own hidden folders. Files that users see are written through `outputs`.
    """
    with writing_to(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch = scratch_path(path, path.suffix)
        try:
            yield scratch
            windows.rename(scratch, path)
        finally:
            scratch.unlink(missing_ok=True)
