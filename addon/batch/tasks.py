"""What a worker does. It takes a task a line on its standard input, and leaves each answer in a file."""

import json
import os
import shutil
import sys
import traceback
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ...core.errors import ArtirigError, MachineError
from ...core.notices import listening
from ...core.progress import Progress, finish
from ...core.recording import Recording
from ...formats import ownership, windows
from ...solvers.anatomy.tracks import usable_tracks
from ...solvers.layout import same_speaker, session
from ...solvers.preprocess import coil_drift
from ..mouth.speakers import Carryover, save_speaker
from ..recording.reading import read
from ..settings import Settings
from .workers import ANSWER, HEARTBEAT, Answer, Task, is_orphan


def serve(folder: Path) -> int:
    parent, carryover = os.getppid(), Carryover()

    def beat(step: str, share: float) -> None:
        if is_orphan(folder, parent):
            raise KeyboardInterrupt
        (folder / HEARTBEAT).touch()

    try:
        for line in sys.stdin:
            (folder / "draft").write_text(json.dumps(_answer(json.loads(line), beat, carryover)), "utf-8")
            windows.rename(folder / "draft", folder / ANSWER)
    except KeyboardInterrupt:
        pass
    shutil.rmtree(folder, ignore_errors=True)
    return 0


def _answer(task: Task, progress: Progress, carryover: Carryover) -> Answer:
    try:
        kinds: dict[str, Callable[[Task, Settings, Progress], Answer]]
        kinds = {"survey": _survey, "speaker": _speaker, "bake": partial(_bake, carryover=carryover)}
        work = kinds[task["kind"]]
        notices: list[str] = []
        with listening(notices.append):
            return {"status": "done", "notices": notices} | work(task, Settings(**task["settings"]), progress)
    except ArtirigError as error:
        return {"status": "failed" if isinstance(error, MachineError) else "bad input", "error": error.args}
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        cause = f"Artirig failed on it ({type(error).__name__}: {error}, in {Path(place.filename).name}:{place.lineno})"
        return {"status": "failed", "error": [task["path"], cause, "Please report this"]}


def _survey(task: Task, settings: Settings, progress: Progress) -> Answer:
    """What tells its speaker, and whether a coil has moved since the files before."""
    recording = read(task["path"], replace(settings, check_coils=False))
    signs, moments = same_speaker.signs(recording, usable_tracks(recording)), coil_drift.moments(recording)
    return {"signs": signs, "moments": moments and [moments.roles, moments.products.tolist()]}


def _speaker(task: Task, settings: Settings, progress: Progress) -> Answer:
    return {"warnings": save_speaker(task["path"], task["recordings"], settings, progress)}


def _bake(task: Task, settings: Settings, progress: Progress, carryover: Carryover) -> Answer:
    from ..bake.pipeline import baking

    recording, settings = _with_speaker(task, settings, carryover)
    for warning in task["warnings"]:
        recording = recording.noting("warning", warning)
    target = Path(task["target"])
    report = finish(baking(recording, target.parent, target.name, settings, carryover), progress)
    figures: dict[str, Any] = report["tongue"] | {name: report[name] for name in ("duration_s", "warnings")}
    figures["report"] = ownership.latest_version(target.with_name(target.name + ".json"))
    return figures | {"is_shared": str(settings.speaker) == task["speaker"]}


def _with_speaker(task: Task, settings: Settings, carryover: Carryover) -> tuple[Recording, Settings]:
    """The batch's speaker, unless that was only a guess and this recording does not fit it."""
    if not task["speaker"]:
        return read(task["path"], settings), settings
    shared = replace(settings.with_group("anatomy", Settings()), speaker=task["speaker"], bind=None)
    recording = read(task["path"], shared)
    if settings.has_scans:
        if lacking := carryover.speaker_file(Path(task["speaker"])).speaker.coils - usable_tracks(recording).keys():
            text = f"It lacks {', '.join(sorted(lacking))}, so the scans were fitted to it alone."
            return read(task["path"], settings).noting("warning", text), settings
        return recording, shared
    if session.ELSEWHERE in [note.text for note in recording.notes]:
        return read(task["path"], settings), settings
    text = "It shares its mouth with the recordings beside it that are named alike and whose coils sit alike."
    return recording.noting("guess", f"{text} --separate fits each its own."), shared
