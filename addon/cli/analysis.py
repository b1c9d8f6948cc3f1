"""Segmenting and comparing."""

import argparse
from dataclasses import astuple
from pathlib import Path
from typing import Any

from ..settings import READING
from ..settings.commands import COMMANDS
from .common import DONE, add_settings, command, progress, say, settings_of, warn


def add(choices: Any) -> None:
    segment = command(choices, run_segment, "Bake the elastic tongue, and find the parts of it that move as one")
    segment.add_argument("file", type=Path, metavar="FILE")
    segment.add_argument("-o", "--output", type=Path, required=True, metavar="DIR", help="Where to write")
    add_settings(segment, *astuple(COMMANDS["segment"]))

    compare = command(
        choices, run_compare, "Draw recordings' elastic energy on the standard tongue, and morph between them"
    )
    compare.add_argument("files", type=Path, nargs="+", metavar="FILE|DIR")
    compare.add_argument("-o", "--output", type=Path, required=True, metavar="DIR", help="Where to write")
    add_settings(
        compare, ("comparison", "time", "syllables", "fem", *READING), without=("at", "alignment", "bake_error")
    )


def run_segment(arguments: argparse.Namespace) -> int:
    from ..recording.reading import read

    settings = settings_of(arguments)
    recording = read(arguments.file, settings)
    from ..bake.pipeline import segment

    report = segment(recording, arguments.output, settings, progress())
    warn(report["warnings"])
    say("part  volume (cm3)  error (mm)  centre (mm)")
    for number, part in enumerate(report["segments"], 1):
        say(f"{number:4}  {part['volume_cm3']:12.1f}  {part['rms_mm']:10.2f}  {part['centre_mm']}")
    summary = report["segmentation"]
    say(
        f"They leave {summary['share']:.1%} of one part's error."
        + " More would not bring it under 5%; --parts asks for them anyway." * summary["stopped_early"]
    )
    say(f"Wrote {arguments.output / arguments.file.stem}.blend and .json")
    return DONE


def run_compare(arguments: argparse.Namespace) -> int:
    from ..analysis.comparison import compare

    groups = compare(arguments.files, arguments.output, settings_of(arguments), progress())
    for name, group in groups.items():
        say(f"{name}: {group['tokens']} tokens, {group['whole_mJ']:g} mJ on average")
    morph = ", and morph.blend," * bool(arguments.morph)
    say(f"Wrote energy.svg, .png and .csv and energy-mean.csv{morph} in {arguments.output}")
    return DONE
