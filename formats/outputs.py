"""Writes the files that users see. Each appears whole or not at all, and `ownership` decides what it may replace."""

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
from .locking import folder_lock


@dataclass(frozen=True)
class Output:
    """A file that is first written to `draft` and then renamed to `path`. `maker` is explained in `ownership`."""

    path: Path
    draft: Path
    maker: str = ""

    @property
    def is_ready_to_check(self) -> bool:
        """A table or a recording is compared with the file that it would replace, so it must be written first."""
        return not (self.maker or self.path.suffix.lower() == ".csv") or self.draft.stat().st_size > 0

    def check(self) -> tuple[Path, str] | None:
        """Returns the path to which the existing file must be moved and a notice for the user, or None if none must.

        It raises `ArtirigError` if the existing file must stay where it is.
        """
        with writing_to(self.path):
            if not ownership.must_be_moved_aside(self.path, self.draft, self.maker):
                return None
            kept = ownership.kept_path(self.path)
            return kept, ownership.kept_notice(self.path, kept)


@contextmanager
def replacing(path: Path, inputs: Iterable[Path] = (), maker: str = "") -> Iterator[Path]:
    """Yields a scratch path beside `path`, which atomically takes its place only if the block succeeds.

    None of the `inputs` may be overwritten. `ownership.must_be_moved_aside` explains `maker`.
    """
    with writing_to(path):
        ownership.check_output_path(path, inputs)
        path.parent.mkdir(parents=True, exist_ok=True)
        output = Output(path, scratch_path(path, path.suffix), maker)
        output.draft.touch()
        try:
            if output.is_ready_to_check:
                with folder_lock(path.parent):
                    output.check()  # This refuses before the long work begins.
            yield output.draft
            commit_outputs([output])
        finally:
            output.draft.unlink(missing_ok=True)


class OutputSet:
    """Files that appear together. Calling it with an ending returns the draft path to write that file to."""

    def __init__(self, folder: Path, stem: str, inputs: Iterable[Path], drafts: Path) -> None:
        self._folder, self._stem, self._inputs, self._drafts = folder, stem, inputs, drafts
        self.outputs: dict[Path, Output] = {}

    def __call__(self, ending: str, maker: str = "") -> Path:
        return self.draft_path(self._folder / (self._stem + ending), maker)

    def draft_path(self, path: Path, maker: str = "") -> Path:
        """Adds `path` to the set, and returns the temporary path to which its content is to be written."""
        if path not in self.outputs:
            with writing_to(path):
                ownership.check_output_path(path, self._inputs)
                path.parent.mkdir(parents=True, exist_ok=True)
            self.outputs[path] = Output(path, self._drafts / f"{len(self.outputs)}{path.suffix}", maker)
            self.outputs[path].draft.touch()
        return self.outputs[path].draft

    def preview(self) -> list[str]:
        """Raises now any refusal that committing the files would raise, and returns the notices that it would give."""
        with folder_lock(self._folder):
            return [
                kept[1] for output in self.outputs.values() if output.is_ready_to_check and (kept := output.check())
            ]


@contextmanager
def replacing_all(folder: Path, stem: str = "", inputs: Iterable[Path] = ()) -> Iterator[OutputSet]:
    """Yields an `OutputSet`, whose files are committed together if the block succeeds.

    They take their places only when all are complete and on the folder's disk, so even a killed process leaves no
    partial file that looks like a result.
    """
    with writing_to(folder / stem), ExitStack() as cleanup:
        drafts = cleanup.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
        outputs = OutputSet(folder, stem, inputs, Path(drafts))
        yield outputs
        copies = []
        for output in outputs.outputs.values():
            copies.append(Output(output.path, scratch_path(output.path), output.maker))
            cleanup.callback(copies[-1].draft.unlink, missing_ok=True)
            with writing_to(output.path):
                shutil.copyfile(output.draft, copies[-1].draft)
        commit_outputs(copies)


def commit_outputs(outputs: list[Output]) -> None:
    """Renames the drafts to their final paths, which must be on the same disk.

    If one rename fails, as it does on Windows for a file that is open, the earlier ones are undone.
    """
    with ExitStack() as locks:
        for folder in sorted({output.path.parent.resolve() for output in outputs}):
            ownership.make_private_folder(folder)
            locks.enter_context(folder_lock(folder))
        to_keep = {output.path: kept for output in outputs if (kept := output.check())}
        for output in outputs:
            with writing_to(output.path):
                ownership.record_version(output.path, output.draft, output.maker)
        _rename_all(outputs, {path: kept for path, (kept, _) in to_keep.items()})
    for _, notice in to_keep.values():
        announce(notice)


def _rename_all(outputs: list[Output], kept_paths: dict[Path, Path]) -> None:
    outdated = []
    with ExitStack() as undo:

        def rename(source: Path, target: Path) -> None:
            windows.rename(source, target)
            undo.callback(_rename_back, target, source)

        for output in outputs:
            with writing_to(output.path):
                if kept := kept_paths.get(output.path):
                    # Claiming the name first means that no file is renamed over, even where there are no locks.
                    kept.touch(exist_ok=False)
                    undo.callback(_remove_if_empty, kept)
                    rename(output.path, kept)
                elif output is not outputs[-1]:  # The last file needs no undoing, so it is replaced in one step.
                    outdated.append(scratch_path(output.path))
                    with suppress(FileNotFoundError):
                        rename(output.path, outdated[-1])
                rename(output.draft, output.path)
        undo.pop_all()
    for path in outdated:
        with suppress(OSError):
            path.unlink()


def _remove_if_empty(path: Path) -> None:
    with suppress(OSError):
        if path.lstat().st_size == 0:
            path.unlink()


def _rename_back(source: Path, target: Path) -> None:
    """Undoes a rename, but never over a file. One is there if an earlier step of undoing has failed."""
    with suppress(OSError):
        if not os.path.lexists(target):
            windows.rename(source, target)


def commit_frames(folder: Path, draft: Path) -> None:
    """Moves the frames in the folder `draft` into `folder`, whose earlier frames are replaced or kept as one output."""
    kept_folder, notice = Output(folder, draft).check() or (None, "")
    with writing_to(folder):
        ownership.make_private_folder(folder.parent)
        ownership.record_version(folder, draft, "")
        folder.mkdir(exist_ok=True)
        if kept_folder:
            kept_folder.mkdir()
            announce(notice)
        for frame in ownership.frames_in(folder):
            if kept_folder:
                windows.rename(frame, kept_folder / frame.name)
            else:
                frame.unlink()
        for frame in ownership.frames_in(draft):
            windows.rename(frame, folder / frame.name)
