"""The one protocol for long work: a generator that reports its progress and returns its result.

A command runs it to the end with a progress bar, and an operator advances it a little at each tick of a timer, so that
Esc can cancel it. A function that is such work has a name that ends in -ing, such as `building`.
"""

from collections.abc import Callable, Generator
from contextlib import closing
from typing import TypeVar, cast

Result = TypeVar("Result")
# It yields the name of its current step and the fraction of that step that is done. Closing it cancels the work.
Work = Generator[tuple[str, float], None, Result]
Progress = Callable[[str, float], None]


def finish(work: Work[Result], progress: Progress | None = None) -> Result:
    """Runs the work to its end, and returns its result."""
    with closing(work):
        try:
            while True:
                step, fraction = next(work)
                if progress:
                    progress(step, fraction)
        except StopIteration as done:
            return cast(Result, done.value)


def as_part(work: Work[Result], start: float = 0, end: float = 1, *, step: str | None = None) -> Work[Result]:
    """Rescales the work's progress to run from `start` to `end` of a longer step, named `step` if that is given."""
    with closing(work):
        try:
            while True:
                inner_step, fraction = next(work)
                yield step or inner_step, start + (end - start) * fraction
        except StopIteration as done:
            return cast(Result, done.value)
