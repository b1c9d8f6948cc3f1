"""Parses JSON and TOML, and reports a syntax error with its line, column and cause."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

from ..core.errors import ArtirigError, quoted

TOML_ERROR_POSITION = re.compile(r"(.*) \(at (?:line (\d+), column (\d+)|end of document)\)", re.DOTALL)
# These are the commonest mistakes in typed JSON, recognised by the text at which the parser stops.
JSON_MISTAKES = (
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
    """Returns the text's values. `cure` tells a user who would rather not correct the file how to make it anew."""

    def refuse_duplicate_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members: dict[str, Any] = {}
        for name, value in pairs:
            if name in members:
                raise ArtirigError(source, f"it sets {quoted(name)} twice", "Keep one of them")
            members[name] = value
        return members

    try:
        return json.loads(text, object_pairs_hook=refuse_duplicate_keys)
    except json.JSONDecodeError as error:
        offset, before = error.pos, text[: error.pos].rstrip()
        # Before version 3.13, Python points at the bracket that follows a trailing comma.
        if before.endswith(",") and text.startswith(("]", "}"), offset):
            offset = len(before) - 1
        mistakes = (cause for pattern, cause in JSON_MISTAKES if re.match(pattern, text[offset:]))
        raise _syntax_error(
            source, "JSON", _line_and_column(text, offset), next(mistakes, JSON_CAUSES.get(error.msg, error.msg)), cure
        ) from error
    except (ValueError, RecursionError) as error:
        raise _too_large_error(source, "JSON", cure) from error


def parse_toml(source: Path | str, text: str, cure: str) -> dict[str, Any]:
    """Returns the text's values. `cure` has the same meaning as in `parse_json`."""
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        match = TOML_ERROR_POSITION.fullmatch(str(error))
        position = (int(match[2]), int(match[3])) if match and match[2] else _line_and_column(text, len(text))
        raise _syntax_error(source, "TOML", position, match[1] if match else str(error), cure) from error
    except (ValueError, RecursionError) as error:
        raise _too_large_error(source, "TOML", cure) from error


def _line_and_column(text: str, offset: int) -> tuple[int, int]:
    """Returns the line and column of a character offset, both counted from 1."""
    return text.count("\n", 0, offset) + 1, offset - text.rfind("\n", 0, offset)


def _syntax_error(source: Path | str, language: str, position: tuple[int, int], cause: str, cure: str) -> ArtirigError:
    cause = f"it is not valid {language} at line {position[0]}, column {position[1]}: {_uncapitalise(cause)}"
    return ArtirigError(source, cause, f"Correct it there, or {_uncapitalise(cure)}")


def _too_large_error(source: Path | str, language: str, cure: str) -> ArtirigError:
    return ArtirigError(source, f"its {language} is nested too deeply, or holds a number that is too long", cure)


def _uncapitalise(text: str) -> str:
    return text[0].lower() + text[1:] if text[1:2].islower() else text
