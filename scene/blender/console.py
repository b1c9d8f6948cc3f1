"""Keeping Blender's own chatter off the terminal."""

import ctypes
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress


def _flush() -> None:
    sys.stdout.flush()
    sys.stderr.flush()
    with suppress(OSError, TypeError):  # Windows has no C library under this name
        ctypes.CDLL(None).fflush(None)


@contextmanager
def quiet() -> Iterator[None]:
    """Swallows what C code prints, unless the block fails."""
    _flush()
    with tempfile.TemporaryFile() as log:
        originals = {number: os.dup(number) for number in (1, 2)}
        failed = False
        try:
            for number in originals:
                os.dup2(log.fileno(), number)
            yield
        except Exception:
            failed = True
            raise
        finally:
            _flush()
            for number, original in originals.items():
                os.dup2(original, number)
                os.close(original)
            if failed:
                log.seek(0)
                sys.stderr.write(log.read().decode(errors="replace"))
