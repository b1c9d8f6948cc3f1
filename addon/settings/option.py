"""The description of one setting, from which its flag, its property and its checks are made."""

import math
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Option:
    """How a setting is shown and checked. `kind` is bool, int, float, str or Path.

    `titles` are the sidebar's names for `choices`. With `several`, the value is a list of choices with commas between.
    `start` is the sidebar's initial value for an automatic number, once the user chooses to set it.
    """

    kind: type
    group: str
    label: str
    help: str
    metavar: str = ""
    choices: tuple[str, ...] = ()
    limits: tuple[float, float] = (0, math.inf)
    titles: tuple[str, ...] = ()
    several: bool = False
    start: float | None = None

    def title(self, choice: str) -> str:
        return self.titles[self.choices.index(choice)] if self.titles else choice


def setting(default: Any, *arguments: Any, **keywords: Any) -> Any:
    """Returns a dataclass field that carries the `Option` made from the other arguments."""
    return field(default=default, metadata={"option": Option(*arguments, **keywords)})


def split_commas(value: str | None) -> list[str]:
    """Returns the distinct items of a comma-separated setting, in order."""
    return list(dict.fromkeys(filter(None, map(str.strip, (value or "").split(",")))))


def flag(name: str) -> str:
    """Returns a setting's command-line flag, for example `--max-gap` for `max_gap`."""
    return "--" + name.replace("_", "-")
