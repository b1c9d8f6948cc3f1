"""Long work as a generator, so that a command can show its progress and an operator can be cancelled."""

from collections.abc import Callable, Generator
from contextlib import closing
from typing import Any

from ..core.progress import Result

# Yields the name of the step and the share of it that is done. Closing it cancels the work.
Steps = Generator[tuple[str, float], None, None]
Work = Generator[tuple[str, float], None, Result]  # steps that end in a result
Progress = Callable[[str, float], None]


def finish(steps: Work[Any], progress: Progress | None = None) -> Any:
    """Runs the steps, and returns what they return."""
    with closing(steps):
        try:
            while True:
                step, share = next(steps)
                if progress:
                    progress(step, share)
        except StopIteration as done:
            return done.value


def named(step: str, work: Generator[float, None, Any]) -> Work[Any]:
    """`work`, which yields its share, as steps of that name; with its result."""
    try:
        while True:
            yield step, next(work)
    except StopIteration as done:
        return done.value
