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
from .files import PRIVATE_FOLDER, digest, is_system_file, read_bytes, replacing_private
from .text import decode

RECORDED_SUFFIXES = (*RECORDING_SUFFIXES, ".npy", ".wav", ".lab")
VERSIONS_REMEMBERED = 8


def check_place(path: Path, inputs: Iterable[Path]) -> None:
    """Refuses a place that no file may take."""
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise ArtirigError(path, "the output would overwrite an input", "Choose another name or folder")
    if path.exists() and not path.is_file():
        raise ArtirigError(path, "a folder or a device has this name", "Choose another name")


def must_be_kept(path: Path, draft: Path, maker: str) -> bool:
    """Whether what is at `path` must be set aside before `draft` takes its place. Refuses if it must stay.

    `maker` is the command that writes `draft` if that is a recording, or its sound or labels, and otherwise empty.
    """
    try:
        status = path.lstat()
    except OSError:
        return False
    is_empty = not frames_in(path) if path.is_dir() else stat.S_ISREG(status.st_mode) and status.st_size == 0
    if is_empty:
        return False
    found = _digest(path)
    makers = {each for version, each in _versions(path) if version == found}
    is_protected = not status.st_mode & stat.S_IWUSR
    if (makers & {maker, ""} or (maker and found == _digest(draft))) and not is_protected:
        return False
    if _could_be_recording(path, draft, maker):
        what = "a recording, or the sound or labels of one"
        if others := makers - {maker, ""}:
            cause = f"it is {what}, which `artirig {min(others)}` wrote"
        else:
            cause = f"it could be {what}, and {_why_not_ours(path)}"
        raise ArtirigError(path, cause, "Choose another name or output folder, or move that file away yourself")
    return True


def _could_be_recording(path: Path, draft: Path, maker: str) -> bool:
    if not path.is_file():
        return False
    if path.suffix.lower() == ".csv" and not maker and (columns := first_columns(draft)):
        # A table of results that starts like the new one is an earlier such table.
        return first_columns(path) != columns
    return path.suffix.lower() in RECORDED_SUFFIXES or contents.is_recorded(path)


def first_columns(table: Path) -> list[str]:
    """The first two headings, whichever delimiter and encoding a spreadsheet has saved them with."""
    try:
        return re.findall(r"\w+", decode(read_bytes(table, count=400)).partition("\n")[0])[:2]
    except ArtirigError:
        return []


def kept_path(path: Path) -> Path:
    """The first free name such as `take.kept-1.blend`. The ending stays, so that the file still opens."""
    names = (path.with_name(f"{path.stem}.kept-{number}{path.suffix}") for number in count(1))
    return next(name for name in names if not os.path.lexists(name))


def kept_notice(path: Path, kept: Path) -> str:
    return f"The earlier {path.name} was kept as {kept.name}, since {_why_not_ours(path)}."


def _why_not_ours(path: Path) -> str:
    if not (versions := _versions(path)):
        return "Artirig has no record of writing it"
    is_same = _digest(path) in dict(versions)
    return "it was write-protected" if is_same else "it was changed after Artirig wrote it"


def was_written(path: Path) -> bool:
    """Whether Artirig has ever written a file of this name here, or this is such a file that was kept."""
    return _record_of(path.with_stem(re.sub(r"(?<=.)\.kept-\d+$", "", path.stem))).exists()


def latest_version(path: Path) -> str:
    """The digest of what Artirig last wrote under this name, whatever is there now; empty if it wrote nothing."""
    return next((version for version, _ in reversed(_versions(path))), "")


def make_private_folder(folder: Path) -> None:
    (folder / PRIVATE_FOLDER).mkdir(exist_ok=True)
    windows.hide(folder / PRIVATE_FOLDER)


def remember(path: Path, draft: Path, maker: str) -> None:
    """Called before `draft` takes its place, so that a kill at any moment leaves a file that is known."""
    versions = [*_versions(path)[1 - VERSIONS_REMEMBERED :], (_digest(draft), maker)]
    with replacing_private(_record_of(path)) as scratch:
        scratch.write_text("".join(f"{version} {its_maker}\n" for version, its_maker in versions), "utf-8")


def _record_of(path: Path) -> Path:
    name = hashlib.sha256(os.fsencode(os.path.normcase(path.name))).hexdigest()[:12]
    return path.parent / PRIVATE_FOLDER / f"{name}.written"


def _versions(path: Path) -> list[tuple[str, str]]:
    """The digest and the maker of each, the oldest first."""
    try:
        return re.findall(r"([0-9a-f]{24}) ([a-z-]*)\n", _record_of(path).read_text("utf-8", "replace"))
    except OSError:
        return []


def frames_in(folder: Path) -> list[Path]:
    """Its files, without those that file browsers leave there."""
    return sorted(each for each in folder.iterdir() if not is_system_file(each.name))


def _digest(path: Path) -> str:
    """A folder of frames counts as one output."""
    if not path.is_dir():
        return digest(path)
    listing = [(each.name, digest(each)) for each in frames_in(path)]
    return hashlib.sha256(repr(listing).encode()).hexdigest()[:24]
