"""Notices that must reach the user from any function, for example that a file was kept or skipped.

The command line prints them and operators report them. In a script they go to the `artirig` logger, which Python
prints on standard error unless logging was set up otherwise.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str], object]

_listener: ContextVar[Listener] = ContextVar("listener", default=logging.getLogger("artirig").warning)


def announce(text: str) -> None:
    """Sends a notice to the current listener."""
    _listener.get()(text)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Within the block, notices go to `listener` alone. A generator must not yield inside it."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
