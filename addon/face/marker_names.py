"""Markers by their names, in settings and in messages."""

import fnmatch
from collections.abc import Sequence

from ...core.errors import ArtirigError, quoted


def numbers(names: Sequence[str], markers: Sequence[str], source: str) -> list[int]:
    """Of the markers with those names; failing that, in any case and with * for any letters."""
    found: list[int] = []
    for name in names:
        pattern = name.casefold().replace("[", "[[]")
        like = [n for n, marker in enumerate(markers) if fnmatch.fnmatchcase(marker.casefold(), pattern)]
        if not like:
            raise ArtirigError(source, f"no marker in use is called {quoted(name)}", f"Choose from {some(markers, 60)}")
        found += [markers.index(name)] if name in markers else like
    return list(dict.fromkeys(found))


def some(names: Sequence[str], most: int = 12) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most)
