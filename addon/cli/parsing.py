"""The argument parser: a short help, other spellings of flags, and one line with a suggestion for a mistake."""

import argparse
import re
from collections.abc import Sequence
from typing import Any, NoReturn

from ...core.errors import ArtirigError, quoted
from ..settings import spelling
from . import short_help

# argparse would take the value in `--axes -x,+z,+y` for a flag.
FLAGS_WITH_SIGNED_VALUES = ("--axes", "--nudge", "--mri-nudge", "--point-pairs", "--seeds", "--hold")


class _Help(argparse.Action):
    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        print(parser.full_help() if option_string == "--help-all" else short_help.of(parser))
        parser.exit()


class Parser(argparse.ArgumentParser):
    """The parser of the program, which has `commands`, or of one command."""

    def __init__(self, **keywords: Any) -> None:
        super().__init__(add_help=False, allow_abbrev=False, **keywords)
        self.commands: dict[str, Parser] = {}
        common: dict[str, Any] = {"action": _Help, "nargs": 0, "default": argparse.SUPPRESS}
        self.add_argument("-h", "--help", help="Show the common flags, with examples", **common)
        self.add_argument("--help-all", help="Show every flag", **common)

    @property
    def arguments(self) -> list[argparse.Action]:
        return list(self._actions)

    def format_usage(self) -> str:
        """Names only what must be given."""
        words = [self.prog]
        for each in self._actions:
            if not each.option_strings:
                words.append(
                    {"+": "{}...", "*": "[{}...]", "?": "[{}]"}.get(str(each.nargs), "{}").format(each.metavar)
                )
            elif each.required:
                words.append(f"{each.option_strings[0]} {each.metavar}")
        return " ".join([*words, "[flags]"])

    def full_help(self) -> str:
        self.usage = self.format_usage()
        return self.format_help().rstrip()

    def error(self, message: str) -> NoReturn:
        if missing := re.match("the following arguments are required: (.*)", message):
            message = f"it needs {missing[1].replace('/--output', '')}"
        message = re.sub(r"invalid (int|float) value: (.*)", _not_a_number, message).removeprefix("argument ")
        raise ArtirigError(self.prog.partition(" ")[2] or "the command line", message, f"See {self.prog} --help")

    def respelled(self, words: Sequence[str]) -> list[str]:
        """Returns the words with the command and the flags spelled as they are defined. It refuses unknown ones."""
        if self.commands and words and not words[0].startswith("-"):
            name = self._known(words[0], list(self.commands), "command")
            return [name, *self.commands[name].respelled(words[1:])]
        flags = [flag for each in self._actions for flag in each.option_strings if flag.startswith("--")]
        result, remaining = list[str](), iter(words)
        for word in remaining:
            flag, equals, value = word.partition("=")
            if word == "--":
                return [*result, word, *remaining]
            if re.fullmatch(r"--[\w-]+|-[a-np-zA-Z][\w-]+", flag):
                flag = self._known(flag, flags, "flag")
                if flag in FLAGS_WITH_SIGNED_VALUES and not equals and (value := next(remaining, "")):
                    equals = "="
            result.append(flag + equals + value)
        return result

    def _known(self, word: str, known: list[str], kind: str) -> str:
        if found := spelling.meant(word, known):
            return found
        if close := spelling.suggestion(word, known):
            cure = f"Did you mean {close}?"
        else:
            cure = f"{self.prog} --help{'-all' if kind == 'flag' else ''} lists them"
        raise ArtirigError(quoted(word), f"{self.prog} has no such {kind}", cure)


def _not_a_number(match: re.Match[str]) -> str:
    return f"{match[2]} is not a {'whole ' if match[1] == 'int' else ''}number"
