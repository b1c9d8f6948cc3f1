"""Finding the setting, flag or choice that a user means, whatever its letter case and its side of the Atlantic."""

import difflib
import re
from collections.abc import Iterable

BRITISH = {"color": "colour", "gray": "grey", "normalize": "normalise"}


def _key(word: str) -> str:
    joined = re.sub(r"[\s_-]", "", word.casefold())
    return re.sub("|".join(BRITISH), lambda match: BRITISH[match[0]], joined)


def meant(word: str, known: Iterable[str]) -> str | None:
    """Returns the known word that differs from this one only in case, hyphens or American spelling."""
    return next((each for each in known if _key(each) == _key(word)), None)


def suggestion(word: str, known: Iterable[str]) -> str | None:
    """Returns the known word that this one is probably a mistyping or the beginning of."""
    by_key, key = {_key(each): each for each in known}, _key(word)
    close = difflib.get_close_matches(key, by_key, 1, 0.65) or [each for each in by_key if key and each.startswith(key)]
    return by_key[close[0]] if close else None
