"""JSON and TOML, with a syntax error told by its line, column and cause."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

from ..core.errors import ArtirigError, quoted

TOML_PLACE = re.compile(r"(.*) \(at (?:line (\d+), column (\d+)|end of document)\)", re.DOTALL)
# What people most often type into JSON by mistake, by the text at which the parser stops.
JSON_SLIPS = (
    (r"\s*\Z", "the text ends too early"),
    (r",\s*[\]}]", "a comma follows the last item"),
    (r"//|/\*|#", "JSON allows no comments"),
    (r"['\u2018\u2019\u201c\u201d\u201e]", "text must stand in straight double quotes"),
    (r"(True|False|None|TRUE|FALSE|NULL)\b", "true, false and null are written in lower case"),
)
JSON_CAUSES = {
    "Expecting ',' delimiter": "a comma or a closing bracket is missing",
    "Expecting ':' delimiter": "a colon is missing",
    "Expecting property name enclosed in double quotes": "a name in double quotes is expected",
    "Expecting value": "a value is expected",
    "Extra data": "more text follows the closing bracket",
    "Invalid \\escape": "a backslash must be doubled",
    "Invalid \\uXXXX escape": "a backslash must be doubled",
    "Invalid control character at": "a closing quote is missing, or the text holds a tab",
    "Unterminated string starting at": "a closing quote is missing",
}


def parse_json(source: Path | str, text: str, cure: str) -> Any:
    """The text's values. `cure` tells how to make the file anew, for a user who would rather not correct it."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for name, value in pairs:
            if name in found:
                raise ArtirigError(source, f"it sets {quoted(name)} twice", "Keep one of them")
            found[name] = value
        return found

    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        at, before = error.pos, text[: error.pos].rstrip()
        # Before version 3.13, Python points at the bracket that follows a trailing comma.
        if before.endswith(",") and text.startswith(("]", "}"), at):
            at = len(before) - 1
        slips = (cause for pattern, cause in JSON_SLIPS if re.match(pattern, text[at:]))
        raise _invalid(
            source, "JSON", _place(text, at), next(slips, JSON_CAUSES.get(error.msg, error.msg)), cure
        ) from error
    except (ValueError, RecursionError) as error:
        raise _too_large(source, "JSON", cure) from error


def parse_toml(source: Path | str, text: str, cure: str) -> dict[str, Any]:
    """As `parse_json`."""
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        found = TOML_PLACE.fullmatch(str(error))
        place = (int(found[2]), int(found[3])) if found and found[2] else _place(text, len(text))
        raise _invalid(source, "TOML", place, found[1] if found else str(error), cure) from error
    except (ValueError, RecursionError) as error:
        raise _too_large(source, "TOML", cure) from error


def _place(text: str, at: int) -> tuple[int, int]:
    """The line and column, counted from 1."""
    return text.count("\n", 0, at) + 1, at - text.rfind("\n", 0, at)


def _invalid(source: Path | str, language: str, place: tuple[int, int], cause: str, cure: str) -> ArtirigError:
    cause = f"it is not valid {language} at line {place[0]}, column {place[1]}: {_in_sentence(cause)}"
    return ArtirigError(source, cause, f"Correct it there, or {_in_sentence(cure)}")


def _too_large(source: Path | str, language: str, cure: str) -> ArtirigError:
    return ArtirigError(source, f"its {language} is nested too deeply, or holds a number that is too long", cure)


def _in_sentence(text: str) -> str:
    return text[0].lower() + text[1:] if text[1:2].islower() else text
