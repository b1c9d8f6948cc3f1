"""What the commands share."""

import argparse
import shutil
import sys
import time
from collections.abc import Callable, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

from ...core.progress import Progress
from ..settings import DEFAULTS, GROUP_TITLES, OPTIONS, Settings, flag, remedies
from ..settings.commands import setting_names
from .parsing import Parser

EXIT_OK, EXIT_FAILED, EXIT_BAD_INPUT, EXIT_INTERRUPTED = 0, 1, 2, 130
BAR_WIDTH, REDRAW_S, LOG_EVERY_S = 24, 0.1, 60


def add_command(subparsers: Any, run: Callable[[argparse.Namespace], int], summary: str) -> argparse.ArgumentParser:
    """Adds the command that `run` is named after."""
    name = run.__name__.removeprefix("run_").replace("_", "-")
    parser: argparse.ArgumentParser = subparsers.add_parser(name, help=summary, description=summary)
    parser.set_defaults(run=run, takes=())
    return parser


def add_settings(command: argparse.ArgumentParser, groups: Sequence[str], without: Sequence[str] = ()) -> None:
    """Lets the command take each setting in the `groups`, except those named in `without`."""
    if not (before := command.get_default("takes")):
        command.add_argument("--settings", type=Path, metavar="FILE.toml", help="Saved settings; flags beside it win")
    names = setting_names(groups, without)
    command.set_defaults(takes=[*before, *(name for title in groups for name in names if OPTIONS[name].group == title)])


def add_setting_flags(command: Parser) -> None:
    """Adds a flag for each setting that the command takes and has no flag of its own for."""
    own = {argument.dest for argument in command.arguments}
    for title, names in groupby(
        (name for name in command.get_default("takes") if name not in own), lambda name: OPTIONS[name].group
    ):
        group = command.add_argument_group(GROUP_TITLES[title])
        for name in names:
            option, default = OPTIONS[name], DEFAULTS[name]
            if option.kind is not bool:
                text = option.help + ("" if default in (None, "") else f" (default: {default})")
                metavar = option.metavar or ("," if option.several else "|").join(option.choices)
                group.add_argument(flag(name), type=option.kind, default=default, metavar=metavar, help=text)
            elif default:
                text = f"Do not {option.help[0].lower()}{option.help[1:]}"
                group.add_argument(flag(f"no_{name}"), dest=name, action="store_false", help=text)
            else:
                group.add_argument(flag(name), action="store_true", help=option.help)


def settings_of(arguments: argparse.Namespace) -> Settings:
    return Settings(**{name: value for name, value in vars(arguments).items() if name in OPTIONS})


def echo(text: str, stream: Any = None) -> None:
    """Prints a line safely.

    Names from a user's file must not steer the terminal, nor fail on one that cannot show them.
    """
    stream = stream or sys.stdout
    printable = "".join(char if char.isprintable() or char == "\n" else "?" for char in text)
    if stream.isatty():
        printable = _blank_line() + printable  # in place of a progress bar
    encoding = stream.encoding or "utf-8"
    print(printable.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def _line_width() -> int:
    """Leaves the last column free, since a character there would start a new line."""
    return shutil.get_terminal_size().columns - 1


def _blank_line() -> str:
    """Returns text that clears the line with spaces, since the Windows console prints escape sequences as they are."""
    return "\r" + " " * _line_width() + "\r"


def warn(warnings: list[str]) -> None:
    for warning in warnings:
        echo(f"warning: {warning}", sys.stderr)


def conclude(report: dict[str, Any], written: list[Path]) -> None:
    """Prints the closing lines of a bake: its warnings, the guesses that could be wrong, and where to look."""
    warn([f"{Path(report['file']).name}: {warning}" for warning in report["warnings"]])
    if guesses := remedies.doubtful(report["guesses"]):
        echo("\n  ".join(["Guessed, and worth checking:", *guesses]))
    echo(f"Wrote {', '.join(map(str, written))}")
    if page := next((path for path in written if path.suffix == ".html"), None):
        echo(f"Open {page} in a browser to see the mouth move, and all that was assumed.")


def progress_printer() -> Progress:
    """Returns a progress callback that redraws one line on a terminal. A log gets a line a minute."""
    started: dict[str, float] = {}
    last_shown = time.monotonic()

    def show(step: str, fraction: float) -> None:
        nonlocal last_shown
        now, is_terminal = time.monotonic(), sys.stderr.isatty()
        is_new, spent = step not in started, now - started.setdefault(step, now)
        left = f", {_format_duration(spent * (1 - fraction) / fraction)} left" if 0 < fraction < 1 and spent > 3 else ""
        if is_terminal and (is_new or fraction == 1 or now - last_shown > REDRAW_S):
            last_shown, bar = now, f"{'#' * int(fraction * BAR_WIDTH):-<{BAR_WIDTH}}"
            line = f"{step} [{bar}] {fraction:.0%}{left}"[: _line_width()] if fraction < 1 else ""
            print(_blank_line() + line, end="", file=sys.stderr, flush=True)
        elif not is_terminal and now - last_shown > LOG_EVERY_S:
            last_shown = now
            echo(f"{step} {fraction:.0%}{left}", sys.stderr)

    return show


def _format_duration(seconds: float) -> str:
    minutes = round(seconds / 60)
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{minutes // 60} h {minutes % 60} min" if minutes >= 60 else f"{minutes} min"
