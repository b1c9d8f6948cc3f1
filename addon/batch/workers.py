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
from . import WORKER_COMMAND

Task = dict[str, Any]
Answer = dict[str, Any]
# A task's number with its answer, or None while all are still at work.
Answers = Iterator[tuple[int, Answer] | None]

ANSWER_FILE, HEARTBEAT_FILE, LIFELINE_FILE, LOG_FILE = "answer", "heartbeat", "lifeline", "log"
POLL_S, HEARTBEAT_TIMEOUT_S, MAX_LOG_CHARACTERS = 0.004, 3600, 200
MIN_FILES_FOR_OWN_CORES = 4  # for each worker
# With one thread each, workers do not fight for cores, and sums come out the same however many there are.
ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def _worker_command_line() -> list[str]:
    package = __name__.removesuffix(".addon.batch.workers")
    if binary := "bpy" in sys.modules and sys.modules["bpy"].app.binary_path:
        # Just after installing, the preferences on disk do not enable it yet.
        return [binary, "-b", "--addons", package, "-c", "artirig", WORKER_COMMAND]
    start = "import bpy; " if package.startswith("bl_ext.") else ""  # only Blender knows where its extensions are
    return [sys.executable, "-P", "-c", f"{start}from {package}.addon.cli import run; run()", WORKER_COMMAND]


def is_orphan(folder: Path, parent: int) -> bool:
    """Returns, in a worker, whether the process that started it was killed.

    On Windows `os.getppid` goes on naming a parent that is gone. But there a file cannot be removed while it is open,
    and the parent holds one open.
    """
    if not windows.IS_WINDOWS:
        return os.getppid() != parent
    try:
        (folder / LIFELINE_FILE).unlink(missing_ok=True)
    except PermissionError:
        return False
    return True


class Worker:
    """One Blender process, which starts with its first task and again after it has died.

    If there are `cores`, it runs on those alone.
    """

    def __init__(self, cores: Sequence[int] = ()) -> None:
        self._cores = cores
        self._process: subprocess.Popen[bytes] | None = None
        self._lifeline: IO[bytes] | None = None
        self._folder, self._source = Path(), ""
        self._heartbeat_stamp, self._last_heartbeat = 0, 0.0

    def submit(self, task: Task) -> None:
        with writing_to(Path(tempfile.gettempdir())):
            if self._process is None or self._process.poll() is not None:
                self._start()
            (self._folder / HEARTBEAT_FILE).touch()
        assert self._process and self._process.stdin
        self._source = task["path"]
        with suppress(OSError):  # then `poll` finds it dead
            self._process.stdin.write(json.dumps(task).encode() + b"\n")
            self._process.stdin.flush()

    def _start(self) -> None:
        self.stop()
        self._folder = Path(tempfile.mkdtemp(prefix="artirig-"))
        self._lifeline = (self._folder / LIFELINE_FILE).open("wb")
        environment = os.environ | ONE_THREAD | dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(self._folder))
        with (self._folder / LOG_FILE).open("wb") as log:
            command = [*_worker_command_line(), str(self._folder)]
            self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log, env=environment)
        if self._cores and sys.platform == "linux":
            with suppress(OSError):
                os.sched_setaffinity(self._process.pid, self._cores)

    def poll(self) -> Answer | None:
        """Returns the task's answer, or None while it is at work. A dead or stuck process gives a failed answer."""
        assert self._process
        status = self._process.poll()
        with suppress(FileNotFoundError, PermissionError):  # on Windows, a virus scanner may have it open just now
            answer: Answer = json.loads((self._folder / ANSWER_FILE).read_text("utf-8"))
            (self._folder / ANSWER_FILE).unlink()
            return answer
        last_log_line = ""
        with suppress(FileNotFoundError):
            if (beat := (self._folder / HEARTBEAT_FILE).stat().st_mtime_ns) != self._heartbeat_stamp:
                # The monotonic clock stands still while a laptop sleeps.
                self._heartbeat_stamp, self._last_heartbeat = beat, time.monotonic()
            if status is None and time.monotonic() - self._last_heartbeat < HEARTBEAT_TIMEOUT_S:
                return None
            last_log_line = (
                (self._folder / LOG_FILE)
                .read_text("utf-8", "replace")
                .strip()
                .rpartition("\n")[2][-MAX_LOG_CHARACTERS:]
            )
        self.stop()
        cause = "its worker made no progress for an hour" if status is None else f"its worker died with status {status}"
        return crash_answer(self._source, f"{cause} ({last_log_line})" if last_log_line else cause)

    def stop(self) -> None:
        if self._lifeline:
            self._lifeline.close()
        if self._process:
            self._process.kill()
            with suppress(OSError):
                self._process.communicate()
            shutil.rmtree(self._folder, ignore_errors=True)
            self._process = None


def crash_answer(source: str, cause: str) -> Answer:
    return {"status": "failed", "error": [source, cause, "Run again; if memory ran out, with fewer --jobs"]}


def share_out_cores(workers: int, files: int) -> list[list[int]]:
    """Returns the cores of each worker, or none where the system is to choose.

    Blender starts a thread for each core that it sees, and those of several workers spin while they wait for one
    another. With few files, though, a worker should be free to use the cores of those that are idle.
    """
    cores = sorted(os.sched_getaffinity(0)) if sys.platform == "linux" else []
    is_even = len(cores) >= workers and len(cores) % workers == 0
    share = len(cores) // workers if is_even and files >= MIN_FILES_FOR_OWN_CORES * workers else 0
    return [cores[number * share : (number + 1) * share] for number in range(workers)]


class WorkerPool:
    """Runs tasks on `count` local workers, for so many `files`. Each takes first the recordings that it has read."""

    def __init__(self, count: int, files: int = 0) -> None:
        self._workers = [Worker(cores) for cores in share_out_cores(count, files)]
        self._readers: dict[str, Worker] = {}

    def run(self, tasks: Sequence[Task]) -> Answers:
        queues, busy = {worker: deque[int]() for worker in (None, *self._workers)}, dict[Worker, int]()
        for number, task in enumerate(tasks):
            queues[self._readers.get(task["path"])].append(number)
        while busy or any(queues.values()):
            for worker in self._workers:
                answered = (busy.pop(worker), answer) if worker in busy and (answer := worker.poll()) else None
                if worker not in busy and (queue := queues[worker] or max(queues.values(), key=len)):
                    number = busy[worker] = queue.popleft()
                    self._readers[tasks[number]["path"]] = worker
                    worker.submit(tasks[number])
                if answered:
                    yield answered
            time.sleep(POLL_S)
            yield None

    def close(self) -> None:
        for worker in self._workers:
            worker.stop()
