"""The commands `segment` and `compare`."""

import argparse
from pathlib import Path
from typing import Any

from ..settings import READING_GROUPS
from ..settings.commands import COMMAND_SETTINGS
from .common import EXIT_OK, add_command, add_settings, echo, progress_printer, settings_of, warn


def add_commands(subparsers: Any) -> None:
    segment = add_command(subparsers, run_segment, "Bake the elastic tongue, and find the parts of it that move as one")
    segment.add_argument("file", type=Path, metavar="FILE")
    segment.add_argument("-o", "--output", type=Path, required=True, metavar="DIR", help="Where to write")
    add_settings(segment, *COMMAND_SETTINGS["segment"])

    compare = add_command(
        subparsers, run_compare, "Draw recordings' elastic energy on the standard tongue, and morph between them"
    )
    compare.add_argument("files", type=Path, nargs="+", metavar="FILE|DIR")
    compare.add_argument("-o", "--output", type=Path, required=True, metavar="DIR", help="Where to write")
    add_settings(
        compare, ("comparison", "time", "syllables", "fem", *READING_GROUPS), without=("at", "alignment", "bake_error")
    )


def run_segment(arguments: argparse.Namespace) -> int:
    from ..recording.reading import read

    settings = settings_of(arguments)
    recording = read(arguments.file, settings)
    from ..bake.pipeline import segment

    report = segment(recording, arguments.output, settings, progress_printer())
    warn(report["warnings"])
    echo("part  volume (cm3)  error (mm)  centre (mm)")
    for number, part in enumerate(report["segments"], 1):
        echo(f"{number:4}  {part['volume_cm3']:12.1f}  {part['rms_mm']:10.2f}  {part['centre_mm']}")
    summary = report["segmentation"]
    advice = " More would not bring it under 5%; --parts asks for them anyway." if summary["stopped_early"] else ""
    echo(f"They leave {summary['share']:.1%} of one part's error.{advice}")
    echo(f"Wrote {arguments.output / arguments.file.stem}.blend and .json")
    return EXIT_OK


def run_compare(arguments: argparse.Namespace) -> int:
    from ..analysis.comparison import compare

    groups = compare(arguments.files, arguments.output, settings_of(arguments), progress_printer())
    for name, group in groups.items():
        echo(f"{name}: {group['tokens']} tokens, {group['whole_mJ']:g} mJ on average")
    morph = ", and morph.blend," if arguments.morph else ""
    echo(f"Wrote energy.svg, .png and .csv and energy-mean.csv{morph} in {arguments.output}")
    return EXIT_OK
