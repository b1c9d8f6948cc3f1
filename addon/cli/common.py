"""What the commands share."""

import argparse
import shutil
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ...core.progress import Progress
from ..settings import DEFAULTS, OPTIONS, Settings, flag
from ..settings.commands import Selection

DONE, FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130
BAR, REDRAW_S = 24, 0.1


def command(choices: Any, run: Callable[[argparse.Namespace], int], summary: str) -> argparse.ArgumentParser:
    """Adds the command that `run` is named after."""
    name = run.__name__.removeprefix("run_").replace("_", "-")
    made: argparse.ArgumentParser = choices.add_parser(name, help=summary, description=summary, allow_abbrev=False)
    made.set_defaults(run=run, takes=())
    return made


def add_settings(command: argparse.ArgumentParser, groups: Sequence[str], without: Sequence[str] = ()) -> None:
    if not (before := command.get_default("takes")):
        command.add_argument("--settings", type=Path, metavar="FILE.toml", help="Saved settings; flags beside it win")
    takes = Selection(tuple(groups), tuple(without)).names
    command.set_defaults(takes=[*before, *takes])
    for title in groups:
        group = command.add_argument_group(title)
        for name, option in OPTIONS.items():
            default = DEFAULTS[name]
            if option.group != title or name not in takes:
                continue
            if option.kind is not bool:
                text = option.help + ("" if default in (None, "") else f" (default: {default})")
                choices, metavar = option.choices or None, option.metavar or None
                if option.several:
                    choices, metavar = None, ",".join(option.choices)
                group.add_argument(
                    flag(name), type=option.kind, default=default, choices=choices, metavar=metavar, help=text
                )
            elif default:
                text = f"Do not {option.help[0].lower()}{option.help[1:]}"
                group.add_argument(flag(f"no_{name}"), dest=name, action="store_false", help=text)
            else:
                group.add_argument(flag(name), action="store_true", help=option.help)


def settings_of(arguments: argparse.Namespace) -> Settings:
    return Settings(**{name: value for name, value in vars(arguments).items() if name in OPTIONS})


def say(text: str, stream: Any = None) -> None:
    """Names from a user's file must not steer the terminal, nor fail on one that cannot show them."""
    stream = stream or sys.stdout
    printable = "".join(char if char.isprintable() or char == "\n" else "?" for char in text)
    printable = _blank_line() * stream.isatty() + printable  # in place of a bar
    encoding = stream.encoding or "utf-8"
    print(printable.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def _line_width() -> int:
    """A character in the last column would start a new line."""
    return shutil.get_terminal_size().columns - 1


def _blank_line() -> str:
    """With spaces, since the console of Windows prints escape sequences as they are."""
    return "\r" + " " * _line_width() + "\r"


def warn(warnings: list[str]) -> None:
    for warning in warnings:
        say(f"warning: {warning}", sys.stderr)


def progress() -> Progress:
    """On a terminal, a bar that is redrawn; elsewhere a line for each quarter, and at least one a minute."""
    started: dict[str, float] = {}
    shown: dict[str, tuple[float, float]] = {}

    def show(step: str, share: float) -> None:
        now = time.monotonic()
        spent, (last_share, last_time) = now - started.setdefault(step, now), shown.get(step, (0, started[step]))
        left = f", {_duration(spent * (1 - share) / share)} left" if 0 < share < 1 and spent > 3 else ""
        if sys.stderr.isatty():
            if share == 1 or now - last_time > REDRAW_S:
                shown[step], bar = (share, now), f"{'#' * int(share * BAR):-<{BAR}}"
                line = f"{step} [{bar}] {share:.0%}{left}"[: _line_width()] * (share < 1)
                print(_blank_line() + line, end="", file=sys.stderr, flush=True)
        elif int(share * 4) > int(last_share * 4) or (share > last_share and now - last_time > 60):
            shown[step] = share, now
            say(f"{step} {share:.0%}{left}", sys.stderr)

    return show


def _duration(seconds: float) -> str:
    minutes = round(seconds / 60)
    return f"{seconds:.0f} s" if seconds < 90 else f"{minutes // 60} h " * (minutes >= 60) + f"{minutes % 60} min"
