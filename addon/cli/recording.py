"""The commands `info`, `convert` and `check`."""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

from ...core.progress import finish
from ..settings import READING_GROUPS
from .common import EXIT_OK, add_command, add_settings, echo, progress_printer, settings_of


def add_commands(subparsers: Any) -> None:
    info = add_command(subparsers, run_info, "Show a recording's format, channels, roles and warnings")
    info.add_argument("file", type=Path, metavar="FILE")
    info.add_argument("--json", action="store_true", help="Print JSON instead of a table")
    info.add_argument("--picture", type=Path, metavar="OUT.svg", help="Draw the coils' paths with their roles")
    info.add_argument("--save-preset", type=Path, metavar="OUT.json", help="Save the layout, for --preset")
    add_settings(info, READING_GROUPS)

    convert = add_command(subparsers, run_convert, "Write a recording, prepared and in the head frame, as CSV or BVH")
    convert.add_argument("file", type=Path, metavar="FILE")
    convert.add_argument("output", type=Path, metavar="OUT.csv|OUT.bvh")
    add_settings(convert, READING_GROUPS)

    check = add_command(subparsers, run_check, "Find dead, loose and reglued coils in a speaker's recordings")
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
        echo(json.dumps(report, indent=2))
        return EXIT_OK
    clock = f"{report['frames']} frames at {report['rate_hz']:g} Hz, {report['duration_s']:.2f} s"
    echo(f"{report['file']}: {report['format']}, {clock}\n")
    width = max(4, *(len(coil["name"]) for coil in report["coils"]))
    echo(f"channel  {'name':{width}}  role           confidence  missing")
    for coil in report["coils"]:
        role = coil["role"] or ("(empty)" if coil["missing_percent"] == 100 else "(not used)")
        confidence = f"{coil['confidence']:.0%}" if coil["role"] else ""
        echo(
            f"{coil['channel']:7}  {coil['name']:{width}}  {role:13}  {confidence:>10}  {coil['missing_percent']:6.1f}%"
        )
    if phones := dict.fromkeys(label.text for label in recording.phones):
        echo(f"\nphones, in the IPA: {' '.join(phones)}")
    echo("".join(f"\n{note.kind + ':':9}{note.text}" for note in recording.notes))
    return EXIT_OK


def run_convert(arguments: argparse.Namespace) -> int:
    from ..recording.conversion import convert

    recording = convert(arguments.file, arguments.output, settings_of(arguments))
    for note in recording.notes:
        echo(f"{note.kind + ':':9}{note.text}", sys.stderr)
    echo(f"Wrote {arguments.output}")
    return EXIT_OK


def run_check(arguments: argparse.Namespace) -> int:
    from ...formats.files import read_bytes
    from ..recording.coil_checks import checking
    from ..recording.corpus import expand_folders

    paths = expand_folders(arguments.files)
    for path in paths:
        if path in arguments.files:  # a file that was named must at least be there
            read_bytes(path, count=1)
    by_file: dict[Path, list[str]] = {}
    finish(checking(paths, settings_of(arguments), by_file, alone=True), progress_printer())
    if arguments.json:
        echo(json.dumps({str(path): warnings for path, warnings in by_file.items()}, indent=2))
    else:
        lines = [f"{path.name}: {warning}" for path, warnings in by_file.items() for warning in warnings]
        echo("\n".join([*lines, f"{sum(map(bool, by_file.values()))} of {len(by_file)} files stand out."]))
    return EXIT_OK
