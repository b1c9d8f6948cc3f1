"""NumPy and SciPy each bring a BLAS with its own threads. When small calls alternate, those fight for the cores."""

from collections.abc import Callable, Generator
from contextlib import closing
from functools import cache, wraps
from typing import Any, TypeVar, cast

import scipy.linalg  # noqa: F401  (The controller finds only the libraries that are loaded.)
from threadpoolctl import ThreadpoolController

Steps = TypeVar("Steps", bound=Callable[..., Any])
_controller = cache(ThreadpoolController)


def single_threaded(function: Steps) -> Steps:
    """Gives a generator one BLAS thread while it runs. Between its steps, the caller has as many as before."""

    @wraps(function)
    def limited(*arguments: Any, **keywords: Any) -> Generator[Any, None, Any]:
        with closing(function(*arguments, **keywords)) as steps:
            while True:
                try:
                    with _controller().limit(limits=1, user_api="blas"):
                        step = next(steps)
                except StopIteration as done:
                    return done.value
                yield step

    return cast(Steps, limited)
