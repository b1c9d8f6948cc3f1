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
from ..settings.commands import setting_names

EXIT_OK, EXIT_FAILED, EXIT_BAD_INPUT, EXIT_INTERRUPTED = 0, 1, 2, 130
BAR_WIDTH, REDRAW_S = 24, 0.1


def add_command(subparsers: Any, run: Callable[[argparse.Namespace], int], summary: str) -> argparse.ArgumentParser:
    """Adds the command that `run` is named after."""
    name = run.__name__.removeprefix("run_").replace("_", "-")
    parser: argparse.ArgumentParser = subparsers.add_parser(name, help=summary, description=summary, allow_abbrev=False)
    parser.set_defaults(run=run, takes=())
    return parser


def add_settings(command: argparse.ArgumentParser, groups: Sequence[str], without: Sequence[str] = ()) -> None:
    """Adds a flag for each setting in the `groups`, except those named in `without`."""
    if not (before := command.get_default("takes")):
        command.add_argument("--settings", type=Path, metavar="FILE.toml", help="Saved settings; flags beside it win")
    takes = setting_names(groups, without)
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


def progress_printer() -> Progress:
    """Returns a progress callback that redraws a bar on a terminal.

    Elsewhere it prints a line for each quarter of a step, and at least one a minute.
    """
    started: dict[str, float] = {}
    shown: dict[str, tuple[float, float]] = {}

    def show(step: str, fraction: float) -> None:
        now = time.monotonic()
        spent, (last_fraction, last_time) = now - started.setdefault(step, now), shown.get(step, (0, started[step]))
        left = f", {_format_duration(spent * (1 - fraction) / fraction)} left" if 0 < fraction < 1 and spent > 3 else ""
        if sys.stderr.isatty():
            if fraction == 1 or now - last_time > REDRAW_S:
                shown[step], bar = (fraction, now), f"{'#' * int(fraction * BAR_WIDTH):-<{BAR_WIDTH}}"
                line = f"{step} [{bar}] {fraction:.0%}{left}"[: _line_width()] if fraction < 1 else ""
                print(_blank_line() + line, end="", file=sys.stderr, flush=True)
        elif int(fraction * 4) > int(last_fraction * 4) or (fraction > last_fraction and now - last_time > 60):
            shown[step] = fraction, now
            echo(f"{step} {fraction:.0%}{left}", sys.stderr)

    return show


def _format_duration(seconds: float) -> str:
    minutes = round(seconds / 60)
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{minutes // 60} h {minutes % 60} min" if minutes >= 60 else f"{minutes} min"
