"""The one rule for what may be replaced: only what Artirig wrote and nobody has changed.

Anything else at an output's place is kept under another name, unless it could be a recording or belong to one. Such a
file stays where it is, since other files and programs find it by its name, and the work is refused.

What Artirig wrote is known from a record in the hidden folder beside it, with a line for each recent version: the
digest of its content and, for a recording, the command that wrote it. A record that is lost or damaged only makes the
file unknown, which is the safe side.
"""

import hashlib
import os
import re
import stat
from collections.abc import Iterable
from itertools import count
from pathlib import Path

from ..core.errors import ArtirigError
from . import contents, windows
from .companions import RECORDING_SUFFIXES
from .files import PRIVATE_FOLDER, content_digest, is_system_file, read_bytes, replacing_private
from .text import decode

PROTECTED_SUFFIXES = (*RECORDING_SUFFIXES, ".npy", ".wav", ".lab")
MAX_RECORDED_VERSIONS = 8


def check_output_path(path: Path, inputs: Iterable[Path]) -> None:
    """Refuses an output path that is one of the inputs, a folder or a device."""
    try:
        status = path.stat()  # only once, since another process may replace the file at any moment
    except OSError:
        return
    if any(source.exists() and os.path.samestat(status, source.stat()) for source in inputs):
        raise ArtirigError(path, "the output would overwrite an input", "Choose another name or folder")
    if not stat.S_ISREG(status.st_mode):
        raise ArtirigError(path, "a folder or a device has this name", "Choose another name")


def must_be_moved_aside(path: Path, draft: Path, maker: str) -> bool:
    """Returns whether the file at `path` must be moved aside before `draft` takes its place.

    It raises `ArtirigError` if that file must stay where it is. `maker` is the command that writes `draft` if the draft
    is a recording, or the audio or labels of one, and is otherwise empty.
    """
    try:
        status = path.lstat()
    except OSError:
        return False
    is_empty = not frames_in(path) if path.is_dir() else stat.S_ISREG(status.st_mode) and status.st_size == 0
    if is_empty:
        return False
    current_version = _output_digest(path)
    makers = {version_maker for version, version_maker in _recorded_versions(path) if version == current_version}
    is_protected = not status.st_mode & stat.S_IWUSR
    if (makers & {maker, ""} or (maker and current_version == _output_digest(draft))) and not is_protected:
        return False
    if _could_be_recording(path, draft, maker):
        what = "a recording, or the sound or labels of one"
        if others := makers - {maker, ""}:
            cause = f"it is {what}, which `artirig {min(others)}` wrote"
        else:
            cause = f"it could be {what}, and {_reason_to_keep(path)}"
        raise ArtirigError(path, cause, "Choose another name or output folder, or move that file away yourself")
    return True


def _could_be_recording(path: Path, draft: Path, maker: str) -> bool:
    if not path.is_file():
        return False
    if path.suffix.lower() == ".csv" and not maker and (columns := first_headings(draft)):
        # A table of results that starts like the new one is an earlier such table.
        return first_headings(path) != columns
    return path.suffix.lower() in PROTECTED_SUFFIXES or contents.is_recorded_data(path)


def first_headings(table: Path) -> list[str]:
    """Returns the first two words of a table's header, whichever delimiter and encoding it was saved with."""
    try:
        return re.findall(r"\w+", decode(read_bytes(table, count=400)).partition("\n")[0])[:2]
    except ArtirigError:
        return []


def kept_path(path: Path) -> Path:
    """Returns the first free name such as `take.kept-1.blend`. The ending stays, so that the file still opens."""
    names = (path.with_name(f"{path.stem}.kept-{number}{path.suffix}") for number in count(1))
    return next(name for name in names if not os.path.lexists(name))


def kept_notice(path: Path, kept: Path) -> str:
    return f"The earlier {path.name} was kept as {kept.name}, since {_reason_to_keep(path)}."


def _reason_to_keep(path: Path) -> str:
    if not (versions := _recorded_versions(path)):
        return "Artirig has no record of writing it"
    is_same = _output_digest(path) in dict(versions)
    return "it was write-protected" if is_same else "it was changed after Artirig wrote it"


def was_written(path: Path) -> bool:
    """Returns whether Artirig has ever written a file of this name here, or this is a kept copy of such a file."""
    return _record_path(path.with_stem(re.sub(r"(?<=.)\.kept-\d+$", "", path.stem))).exists()


def latest_version(path: Path) -> str:
    """Returns the digest of what Artirig last wrote under this name, or an empty string if it wrote nothing."""
    return next((version for version, _ in reversed(_recorded_versions(path))), "")


def make_private_folder(folder: Path) -> None:
    (folder / PRIVATE_FOLDER).mkdir(exist_ok=True)
    windows.hide(folder / PRIVATE_FOLDER)


def record_version(path: Path, draft: Path, maker: str) -> None:
    """Adds the draft's digest to the record of `path`.

    It is called before the draft takes its place, so that a kill at any moment leaves a file that is on record.
    """
    versions = [*_recorded_versions(path)[1 - MAX_RECORDED_VERSIONS :], (_output_digest(draft), maker)]
    with replacing_private(_record_path(path)) as scratch:
        scratch.write_text("".join(f"{version} {version_maker}\n" for version, version_maker in versions), "utf-8")


def _record_path(path: Path) -> Path:
    name = hashlib.sha256(os.fsencode(os.path.normcase(path.name))).hexdigest()[:12]
    return path.parent / PRIVATE_FOLDER / f"{name}.written"


def _recorded_versions(path: Path) -> list[tuple[str, str]]:
    """Returns the digest and the maker of each recorded version, oldest first."""
    try:
        return re.findall(r"([0-9a-f]{24}) ([a-z-]*)\n", _record_path(path).read_text("utf-8", "replace"))
    except OSError:
        return []


def frames_in(folder: Path) -> list[Path]:
    """Returns the folder's files in order, without those that file browsers leave there."""
    return sorted(file for file in folder.iterdir() if not is_system_file(file.name))


def _output_digest(path: Path) -> str:
    """Returns the digest of a file, or of a folder of frames, which counts as one output."""
    if not path.is_dir():
        return content_digest(path)
    listing = [(file.name, content_digest(file)) for file in frames_in(path)]
    return hashlib.sha256(repr(listing).encode()).hexdigest()[:24]
