"""Writing the files that users see: whole or not at all, and by the rule in `ownership`."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from ..core.notices import announce
from . import ownership, windows
from .files import scratch_path, writing_to
from .locking import locked


@dataclass(frozen=True)
class Output:
    """`draft` is written first, and then takes the place `path`. `ownership.must_be_kept` explains `maker`."""

    path: Path
    draft: Path
    maker: str = ""

    @property
    def is_ready_to_check(self) -> bool:
        """The rule compares a table or a recording with the file that it would replace, so those are written first."""
        return not (self.maker or self.path.suffix.lower() == ".csv") or self.draft.stat().st_size > 0

    def check(self) -> tuple[Path, str] | None:
        """The name under which the file that is there now must be kept, and the notice of that. Refuses if it must
        stay."""
        with writing_to(self.path):
            if not ownership.must_be_kept(self.path, self.draft, self.maker):
                return None
            kept = ownership.kept_path(self.path)
            return kept, ownership.kept_notice(self.path, kept)


@contextmanager
def replacing(path: Path, inputs: Iterable[Path] = (), maker: str = "") -> Iterator[Path]:
    """A scratch path beside `path`, which takes its place only if the block succeeds."""
    with writing_to(path):
        ownership.check_place(path, inputs)
        path.parent.mkdir(parents=True, exist_ok=True)
        output = Output(path, scratch_path(path, path.suffix), maker)
        output.draft.touch()
        try:
            if output.is_ready_to_check:
                with locked(path.parent):
                    output.check()  # refuses before the long work
            yield output.draft
            put_in_place([output])
        finally:
            output.draft.unlink(missing_ok=True)


class OutputSet:
    """Files that appear together. Called with an ending, it gives the path to which that file is to be written."""

    def __init__(self, folder: Path, stem: str, inputs: Iterable[Path], drafts: Path) -> None:
        self._folder, self._stem, self._inputs, self._drafts = folder, stem, inputs, drafts
        self.outputs: dict[Path, Output] = {}

    def __call__(self, ending: str, maker: str = "") -> Path:
        return self.draft_of(self._folder / (self._stem + ending), maker)

    def draft_of(self, path: Path, maker: str = "") -> Path:
        if path not in self.outputs:
            with writing_to(path):
                ownership.check_place(path, self._inputs)
                path.parent.mkdir(parents=True, exist_ok=True)
            self.outputs[path] = Output(path, self._drafts / f"{len(self.outputs)}{path.suffix}", maker)
            self.outputs[path].draft.touch()
        return self.outputs[path].draft

    def preview(self) -> list[str]:
        """Refuses now what would be refused at the end. Returns the notices that the end would give."""
        with locked(self._folder):
            return [found[1] for each in self.outputs.values() if each.is_ready_to_check and (found := each.check())]


@contextmanager
def replacing_all(folder: Path, stem: str = "", inputs: Iterable[Path] = ()) -> Iterator[OutputSet]:
    """The files take their places only when all are whole and on the folder's disk, so even a kill leaves nothing
    there that looks like a result and is not."""
    with writing_to(folder / stem), ExitStack() as cleanup:
        drafts = cleanup.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
        outputs = OutputSet(folder, stem, inputs, Path(drafts))
        yield outputs
        copies = []
        for each in outputs.outputs.values():
            copies.append(Output(each.path, scratch_path(each.path), each.maker))
            cleanup.callback(copies[-1].draft.unlink, missing_ok=True)
            with writing_to(each.path):
                shutil.copyfile(each.draft, copies[-1].draft)
        put_in_place(copies)


def put_in_place(outputs: list[Output]) -> None:
    """Renames the drafts, which are on the same disk. If one rename fails, as it does on Windows for a file that is
    open, the earlier ones are undone."""
    with ExitStack() as locks:
        for folder in sorted({each.path.parent.resolve() for each in outputs}):
            ownership.make_private_folder(folder)
            locks.enter_context(locked(folder))
        to_keep = {each.path: found for each in outputs if (found := each.check())}
        for each in outputs:
            with writing_to(each.path):
                ownership.remember(each.path, each.draft, each.maker)
        _rename_all(outputs, {path: kept for path, (kept, _) in to_keep.items()})
    for _, notice in to_keep.values():
        announce(notice)


def _rename_all(outputs: list[Output], kept_paths: dict[Path, Path]) -> None:
    outdated = []
    with ExitStack() as undo:

        def rename(source: Path, target: Path) -> None:
            windows.rename(source, target)
            undo.callback(_rename_back, target, source)

        for each in outputs:
            with writing_to(each.path):
                if kept := kept_paths.get(each.path):
                    # Claiming the name first means that no file is renamed over, even where there are no locks.
                    kept.touch(exist_ok=False)
                    undo.callback(_remove_if_empty, kept)
                    rename(each.path, kept)
                elif each is not outputs[-1]:  # the last file needs no way back, and so is replaced in one step
                    outdated.append(scratch_path(each.path))
                    with suppress(FileNotFoundError):
                        rename(each.path, outdated[-1])
                rename(each.draft, each.path)
        undo.pop_all()
    for path in outdated:
        with suppress(OSError):
            path.unlink()


def _remove_if_empty(path: Path) -> None:
    with suppress(OSError):
        if path.lstat().st_size == 0:
            path.unlink()


def _rename_back(source: Path, target: Path) -> None:
    """Never over a file, which is there if an earlier step of undoing has failed."""
    with suppress(OSError):
        if not os.path.lexists(target):
            windows.rename(source, target)


def put_frames_in_place(folder: Path, draft: Path) -> None:
    """Moves the files of `draft` into `folder`, whose earlier frames are replaced or kept as one output."""
    found = Output(folder, draft).check()
    with writing_to(folder):
        ownership.make_private_folder(folder.parent)
        ownership.remember(folder, draft, "")
        folder.mkdir(exist_ok=True)
        if found:
            found[0].mkdir()
            announce(found[1])
        for frame in ownership.frames_in(folder):
            if found:
                windows.rename(frame, found[0] / frame.name)
            else:
                frame.unlink()
        for frame in ownership.frames_in(draft):
            windows.rename(frame, folder / frame.name)
