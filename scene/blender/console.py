"""Keeping what Blender itself prints off the terminal."""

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
def quiet(show_on_failure: bool = True) -> Iterator[None]:
    """Captures standard output and error, including those of C code, and prints them only if the block fails."""
    _flush()
    with tempfile.TemporaryFile() as log:
        originals = {descriptor: os.dup(descriptor) for descriptor in (1, 2)}
        failed = False
        try:
            for descriptor in originals:
                os.dup2(log.fileno(), descriptor)
            yield
        except Exception:
            failed = show_on_failure
            raise
        finally:
            _flush()
            for descriptor, original in originals.items():
                os.dup2(original, descriptor)
                os.close(original)
            if failed:
                log.seek(0)
                sys.stderr.write(log.read().decode(errors="replace"))
