"""Markers by their names, in settings and in messages."""

import fnmatch
from collections.abc import Sequence

from ...core.errors import ArtirigError, quoted


def marker_indices(names: Sequence[str], markers: Sequence[str], source: str) -> list[int]:
    """Returns the indices of the named markers. A name with no exact match may differ in case, and may use * and ?."""
    indices: list[int] = []
    for name in names:
        pattern = name.casefold().replace("[", "[[]")
        matches = [n for n, marker in enumerate(markers) if fnmatch.fnmatchcase(marker.casefold(), pattern)]
        if not matches:
            raise ArtirigError(
                source, f"no marker in use is called {quoted(name)}", f"Choose from {abbreviated_list(markers, 60)}"
            )
        indices += [markers.index(name)] if name in markers else matches
    return list(dict.fromkeys(indices))


def abbreviated_list(names: Sequence[str], limit: int = 12) -> str:
    rest = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + rest
