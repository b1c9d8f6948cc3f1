"""Work that yields the share of it that is done."""

from collections.abc import Generator
from typing import TypeVar, cast

Result = TypeVar("Result")


def between(low: float, high: float, work: Generator[float, None, Result]) -> Generator[float, None, Result]:
    """`work` as that stretch of something longer."""
    try:
        while True:
            yield low + (high - low) * next(work)
    except StopIteration as done:
        return cast(Result, done.value)
