"""Worker processes on this machine. They are polled, since a Blender extension may start no thread."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from ...formats import windows
from ...formats.files import writing_to
from . import WORKER

Task = dict[str, Any]
Answer = dict[str, Any]
# A task's number with its answer, or None while all are still at work.
Answers = Iterator[tuple[int, Answer] | None]

ANSWER, HEARTBEAT, LIFELINE, LOG = "answer", "heartbeat", "lifeline", "log"
POLL_S, PATIENCE_S, LOG_CHARACTERS = 0.01, 3600, 200
# With one thread each, workers do not fight for cores, and sums come out the same however many there are.
ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def _command() -> list[str]:
    package = __name__.removesuffix(".addon.batch.workers")
    if binary := "bpy" in sys.modules and sys.modules["bpy"].app.binary_path:
        # Just after installing, the preferences on disk do not enable it yet.
        return [binary, "-b", "--addons", package, "-c", "artirig", WORKER]
    start = "import bpy; " * package.startswith("bl_ext.")  # only Blender knows where its extensions are
    return [sys.executable, "-P", "-c", f"{start}from {package}.addon.cli import run; run()", WORKER]


def is_orphan(folder: Path, parent: int) -> bool:
    """In a worker: whether the process that started it was killed.

    On Windows `os.getppid` goes on naming a parent that is gone. But there a file cannot be removed while it is open,
    and the parent holds one open.
    """
    if not windows.IS_WINDOWS:
        return os.getppid() != parent
    try:
        (folder / LIFELINE).unlink(missing_ok=True)
    except PermissionError:
        return False
    return True


class Worker:
    """It starts with its first task, and again after it has died."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._lifeline: IO[bytes] | None = None
        self._folder, self._source = Path(), ""
        self._beat, self._heard = 0, 0.0

    def give(self, task: Task) -> None:
        with writing_to(Path(tempfile.gettempdir())):
            if self._process is None or self._process.poll() is not None:
                self._start()
            (self._folder / HEARTBEAT).touch()
        assert self._process and self._process.stdin
        self._source = task["path"]
        with suppress(OSError):  # then `answer` finds it dead
            self._process.stdin.write(json.dumps(task).encode() + b"\n")
            self._process.stdin.flush()

    def _start(self) -> None:
        self.stop()
        self._folder = Path(tempfile.mkdtemp(prefix="artirig-"))
        self._lifeline = (self._folder / LIFELINE).open("wb")
        environment = os.environ | ONE_THREAD | dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(self._folder))
        with (self._folder / LOG).open("wb") as log:
            command = [*_command(), str(self._folder)]
            self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log, env=environment)

    def answer(self) -> Answer | None:
        """None while it works."""
        assert self._process
        status = self._process.poll()
        with suppress(FileNotFoundError, PermissionError):  # on Windows, a virus scanner may have it open just now
            answer: Answer = json.loads((self._folder / ANSWER).read_text("utf-8"))
            (self._folder / ANSWER).unlink()
            return answer
        last_words = ""
        with suppress(FileNotFoundError):
            if (beat := (self._folder / HEARTBEAT).stat().st_mtime_ns) != self._beat:
                self._beat, self._heard = beat, time.monotonic()  # which stands still while a laptop sleeps
            if status is None and time.monotonic() - self._heard < PATIENCE_S:
                return None
            last_words = (
                (self._folder / LOG).read_text("utf-8", "replace").strip().rpartition("\n")[2][-LOG_CHARACTERS:]
            )
        self.stop()
        cause = "its worker made no progress for an hour" if status is None else f"its worker died with status {status}"
        return crashed(self._source, cause + f" ({last_words})" * bool(last_words))

    def stop(self) -> None:
        if self._lifeline:
            self._lifeline.close()
        if self._process:
            self._process.kill()
            with suppress(OSError):
                self._process.communicate()
            shutil.rmtree(self._folder, ignore_errors=True)
            self._process = None


def crashed(source: str, cause: str) -> Answer:
    return {"status": "failed", "error": [source, cause, "Run again; if memory ran out, with fewer --jobs"]}


class Pool:
    def __init__(self, count: int) -> None:
        self._workers = [Worker() for _ in range(count)]

    def run(self, tasks: Sequence[Task]) -> Answers:
        waiting, busy = deque(enumerate(tasks)), dict[Worker, int]()
        while waiting or busy:
            for worker in self._workers:
                answered = (busy.pop(worker), answer) if worker in busy and (answer := worker.answer()) else None
                if waiting and worker not in busy:
                    busy[worker], task = waiting.popleft()
                    worker.give(task)
                if answered:
                    yield answered
            time.sleep(POLL_S)
            yield None

    def close(self) -> None:
        for worker in self._workers:
            worker.stop()
