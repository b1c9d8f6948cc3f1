"""Looking at recordings, and converting them."""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

from ...core.progress import finish
from ..settings import READING
from .common import DONE, add_settings, command, progress, say, settings_of


def add(choices: Any) -> None:
    info = command(choices, run_info, "Show a recording's format, channels, roles and warnings")
    info.add_argument("file", type=Path, metavar="FILE")
    info.add_argument("--json", action="store_true", help="Print JSON instead of a table")
    info.add_argument("--picture", type=Path, metavar="OUT.svg", help="Draw the coils' paths with their roles")
    info.add_argument("--save-preset", type=Path, metavar="OUT.json", help="Save the layout, for --preset")
    add_settings(info, READING)

    convert = command(choices, run_convert, "Write a recording, prepared and in the head frame, as CSV or BVH")
    convert.add_argument("file", type=Path, metavar="FILE")
    convert.add_argument("output", type=Path, metavar="OUT.csv|OUT.bvh")
    add_settings(convert, READING)

    check = command(choices, run_check, "Find dead, loose and reglued coils in a speaker's recordings")
    check.add_argument("files", type=Path, nargs="+", metavar="FILE|DIR")
    check.add_argument("--json", action="store_true", help="Print each file's warnings as JSON")
    add_settings(check, ("layout", "preparation"))


def run_info(arguments: argparse.Namespace) -> int:
    from ..recording.conversion import info
    from ..recording.presets import save_preset
    from ..recording.reading import read

    settings = settings_of(arguments)
    recording = read(arguments.file, settings)
    report = info(recording, picture=arguments.picture)
    if arguments.save_preset:
        save_preset(arguments.save_preset, recording, settings)
    if arguments.json:
        say(json.dumps(report, indent=2))
        return DONE
    clock = f"{report['frames']} frames at {report['rate_hz']:g} Hz, {report['duration_s']:.2f} s"
    say(f"{report['file']}: {report['format']}, {clock}\n")
    width = max(4, *(len(coil["name"]) for coil in report["coils"]))
    say(f"channel  {'name':{width}}  role           confidence  missing")
    for coil in report["coils"]:
        role = coil["role"] or ("(empty)" if coil["missing_percent"] == 100 else "(not used)")
        confidence = f"{coil['confidence']:.0%}" if coil["role"] else ""
        say(
            f"{coil['channel']:7}  {coil['name']:{width}}  {role:13}  {confidence:>10}  {coil['missing_percent']:6.1f}%"
        )
    say("".join(f"\n{note.kind + ':':9}{note.text}" for note in recording.notes))
    return DONE


def run_convert(arguments: argparse.Namespace) -> int:
    from ..recording.conversion import convert

    recording = convert(arguments.file, arguments.output, settings_of(arguments))
    for note in recording.notes:
        say(f"{note.kind + ':':9}{note.text}", sys.stderr)
    say(f"Wrote {arguments.output}")
    return DONE


def run_check(arguments: argparse.Namespace) -> int:
    from ...formats.files import read_bytes
    from ..recording.coil_checks import checking
    from ..recording.corpus import recordings

    paths = recordings(arguments.files)
    for path in paths:
        if path in arguments.files:  # a file that was named must at least be there
            read_bytes(path, count=1)
    found: dict[Path, list[str]] = {}
    finish(checking(paths, settings_of(arguments), found, alone=True), progress())
    if arguments.json:
        say(json.dumps({str(path): warnings for path, warnings in found.items()}, indent=2))
    else:
        lines = [f"{path.name}: {warning}" for path, warnings in found.items() for warning in warnings]
        say("\n".join([*lines, f"{sum(map(bool, found.values()))} of {len(found)} files stand out."]))
    return DONE
