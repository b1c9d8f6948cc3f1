"""What a worker process does. It reads one JSON task from each line of its standard input, and answers in a file."""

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
from ..settings import Settings
from .readings import Readings
from .workers import ANSWER_FILE, HEARTBEAT_FILE, Answer, Task, is_orphan


def serve(folder: Path) -> int:
    """Answers tasks until the input ends or the parent is gone. `folder` holds the answer and the heartbeat."""
    parent, carryover, readings = os.getppid(), Carryover(), Readings()

    def heartbeat(step: str, fraction: float) -> None:
        if is_orphan(folder, parent):
            raise KeyboardInterrupt
        (folder / HEARTBEAT_FILE).touch()

    try:
        for line in sys.stdin:
            task = json.loads(line)
            readings = readings if readings.run == task["run"] else Readings(task["run"])
            (folder / "draft").write_text(json.dumps(_run_task(task, heartbeat, readings, carryover)), "utf-8")
            windows.rename(folder / "draft", folder / ANSWER_FILE)
    except KeyboardInterrupt:
        pass
    shutil.rmtree(folder, ignore_errors=True)
    return 0


def _run_task(task: Task, progress: Progress, readings: Readings, carryover: Carryover) -> Answer:
    try:
        kinds: dict[str, Callable[[Task, Settings, Progress, Readings], Answer]]
        kinds = {"survey": _survey, "speaker": _fit_speaker, "bake": partial(_bake, carryover=carryover)}
        work = kinds[task["kind"]]
        notices: list[str] = []
        with listening(notices.append):
            return {"status": "done", "notices": notices} | work(task, Settings(**task["settings"]), progress, readings)
    except ArtirigError as error:
        return {"status": "failed" if isinstance(error, MachineError) else "bad input", "error": error.args}
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        cause = f"Artirig failed on it ({type(error).__name__}: {error}, in {Path(place.filename).name}:{place.lineno})"
        return {"status": "failed", "error": [task["path"], cause, "Please report this"]}


def _survey(task: Task, settings: Settings, progress: Progress, readings: Readings) -> Answer:
    """Returns what identifies the recording's speaker, and the statistics that show whether a coil has moved."""
    recording = readings.read(task["path"], settings)
    signs, moments = (
        same_speaker.speaker_signature(recording, usable_tracks(recording)),
        coil_drift.coil_moments(recording),
    )
    return {"signs": signs, "moments": moments and [moments.roles, moments.products.tolist()]}


def _fit_speaker(task: Task, settings: Settings, progress: Progress, readings: Readings) -> Answer:
    sources = [readings.read(path, settings) if readings.has(path) else path for path in task["recordings"]]
    return {"warnings": save_speaker(task["path"], sources, settings, progress)}


def _bake(task: Task, settings: Settings, progress: Progress, readings: Readings, carryover: Carryover) -> Answer:
    from ..bake.pipeline import baking

    recording, settings = _read_with_speaker(task, settings, readings, carryover)
    readings.forget(task["path"])
    for warning in task["warnings"]:
        recording = recording.noting("warning", warning)
    target = Path(task["target"])
    report = finish(baking(recording, target.parent, target.name, settings, carryover), progress)
    answer: dict[str, Any] = report["tongue"] | {name: report[name] for name in ("duration_s", "warnings")}
    answer["report"] = ownership.latest_version(target.with_name(target.name + ".json"))
    return answer | {"is_shared": str(settings.speaker) == task["speaker"]}


def _read_with_speaker(
    task: Task, settings: Settings, readings: Readings, carryover: Carryover
) -> tuple[Recording, Settings]:
    """Reads the recording with the batch's speaker, or without if it does not fit that.

    Returns the settings used too.
    """
    if not task["speaker"]:
        return readings.read(task["path"], settings), settings
    shared = replace(settings.with_group("anatomy", Settings()), speaker=task["speaker"], bind=None)
    recording = readings.read(task["path"], shared)
    if settings.has_scans:
        if (
            lacking := carryover.speaker_file(Path(task["speaker"])).speaker.coil_roles
            - usable_tracks(recording).keys()
        ):
            text = f"It lacks {', '.join(sorted(lacking))}, so the scans were fitted to it alone."
            return readings.read(task["path"], settings).noting("warning", text), settings
        return recording, shared
    if session.OTHER_COORDINATES_WARNING in [note.text for note in recording.notes]:
        return readings.read(task["path"], settings), settings
    text = "It shares its mouth with the recordings beside it that are named alike and whose coils sit alike."
    return recording.noting("guess", f"{text} --separate fits each its own."), shared
