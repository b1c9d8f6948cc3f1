"""Workers on a Dask cluster whose machines have Artirig and see the same folders."""

import logging
import time
from collections.abc import Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from ...core.errors import ArtirigError, MachineError
from .workers import POLL_S, Answer, Answers, Task, Worker, crash_answer

CONNECT_TIMEOUT_S, CLUSTER_POLL_S = 10, 0.1
# A Blender that has had no task for this long is stopped, since nobody may be left to stop it.
IDLE_TIMEOUT_S = 5
_idle_workers: dict[Worker, float] = {}  # on a machine of the cluster: when each became idle


def _run_task(task: Task) -> Answer:
    """Runs on the cluster. Blender must have a process to itself, which serves one task after another."""
    from distributed import Reschedule, get_worker

    host = get_worker()
    key = host.get_current_task()
    try:
        worker = _idle_workers.popitem()[0]
    except KeyError:
        worker = Worker()
    worker.submit(task)
    while not (answer := worker.poll()):
        # Dask cannot stop a task that is running, so the task must see for itself that it is no longer wanted.
        if host.status.name not in ("running", "paused", "closing_gracefully") or _is_cancelled(host, key):
            worker.stop()
            raise Reschedule
        time.sleep(POLL_S)
    _idle_workers[worker] = time.monotonic()
    host.loop.add_callback(host.loop.call_later, IDLE_TIMEOUT_S + CLUSTER_POLL_S, _stop_idle)
    return answer


def _is_cancelled(host: Any, key: str) -> bool:
    state = host.state.tasks.get(key)
    return state is None or state.state == "cancelled"


def _stop_idle() -> None:
    for worker, since in list(_idle_workers.items()):
        if time.monotonic() - since >= IDLE_TIMEOUT_S and _idle_workers.pop(worker, None) is not None:
            worker.stop()


class Cluster:
    """Runs tasks through a Dask scheduler, with the same interface as the local pool of workers."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError as error:
            raise ArtirigError("--scheduler", "Dask is not installed", "Run pip install 'artirig[cluster]'") from error
        self._address = address
        try:
            self._client: Any = Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ArtirigError(address, "no Dask scheduler answers there", "Start one, or check the address") from error

    def run(self, tasks: Sequence[Task]) -> Answers:
        """Yields the answers as they come. The scheduler gives the tasks of a worker that is lost to another."""
        self._check_scheduler()
        running = {number: self._client.submit(_run_task, task, pure=False) for number, task in enumerate(tasks)}
        while running:
            for number in [number for number, future in running.items() if future.done()]:
                future = running.pop(number)
                try:
                    answer = future.result()
                except Exception as error:  # whatever went wrong over there
                    self._check_scheduler()
                    if isinstance(error, CancelledError):
                        cause = "the Dask scheduler was restarted, or has cancelled the work"
                        raise MachineError(self._address, cause, "Run again: what is baked stays") from error
                    answer = crash_answer(tasks[number]["path"], f"the cluster could not do it ({error!r})")
                yield number, answer
            if running:
                self._check_scheduler()
            time.sleep(CLUSTER_POLL_S)
            yield None

    def _check_scheduler(self) -> None:
        """Raises if the scheduler is lost. The client then cancels every task, which is no fault of the files."""
        if self._client.status != "running":
            cure = "Start it and its workers, and run again: what is baked stays"
            raise MachineError(self._address, "the connection to the Dask scheduler was lost", cure)

    def close(self) -> None:
        # A client that has lost its scheduler logs a traceback for each attempt to reconnect that closing cuts short.
        level = logging.root.manager.disable
        logging.disable(logging.ERROR)
        try:
            with suppress(OSError, CancelledError):
                self._client.close(CONNECT_TIMEOUT_S)
        finally:
            logging.disable(level)
