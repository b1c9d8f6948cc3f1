"""Long work as a generator, so that a command can show its progress and an operator can be cancelled."""

from collections.abc import Callable, Generator
from contextlib import closing

# Yields the name of the step and the share of it that is done. Closing it cancels the work.
Steps = Generator[tuple[str, float], None, None]
Progress = Callable[[str, float], None]


def finish(steps: Steps, progress: Progress | None = None) -> None:
    with closing(steps):
        for step, share in steps:
            if progress:
                progress(step, share)
