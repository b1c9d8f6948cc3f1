"""The commands `demo`, `bake`, `speaker` and `export`."""

import argparse
import os
import re
import sys
from pathlib import Path
from typing import Any

from ...core.errors import ArtirigError, quoted
from ...core.progress import finish
from ...formats.companions import RECORDING_SUFFIXES
from ..bake import outputs
from ..settings import BUILDING_GROUPS, READING_GROUPS, Settings
from ..settings.commands import COMMAND_SETTINGS
from .common import (
    EXIT_BAD_INPUT,
    EXIT_FAILED,
    EXIT_OK,
    add_command,
    add_settings,
    conclude,
    echo,
    progress_printer,
    settings_of,
    warn,
)


def add_commands(subparsers: Any) -> None:
    demo = add_command(subparsers, run_demo, "Bake a synthetic sample to a .blend, a video and a report")
    demo.add_argument(
        "-o", "--output", type=Path, default=Path("out"), metavar="DIR", help="Where to write (default: out)"
    )

    bake = add_command(
        subparsers, run_bake, "Make DIR/<stem>.blend and its reports from a recording, or from a whole corpus"
    )
    bake.add_argument("files", type=Path, nargs="+", metavar="FILE|DIR")
    bake.add_argument("-o", "--output", type=Path, required=True, metavar="DIR", help="Where to write")
    bake.add_argument("--jobs", type=int, default=1, metavar="N", help="Bake this many at a time (default: 1)")
    bake.add_argument("--dry-run", action="store_true", help="List what would be baked, and write nothing")
    bake.add_argument("--shard", metavar="I/N", help="Bake only the Ith of N parts, as in a job array")
    bake.add_argument("--scheduler", metavar="ADDRESS", help="Bake on this Dask cluster")
    add_settings(bake, *COMMAND_SETTINGS["bake"])

    speaker = add_command(
        subparsers, run_speaker, "Fit one speaker to all of their recordings and scans, for --speaker"
    )
    speaker.add_argument("files", type=Path, nargs="+", metavar="FILE|DIR")
    speaker.add_argument("-o", "--output", type=Path, required=True, metavar="FILE", help="The speaker file to write")
    add_settings(
        speaker,
        (*BUILDING_GROUPS, *READING_GROUPS),
        without=("engine", "colour", "contact", "measured_only", "alignment"),
    )

    export = add_command(subparsers, run_export, "Make one GLB or FBX with a clip for each recording of a speaker")
    export.add_argument("files", type=Path, nargs="+", metavar="FILE|DIR")
    export.add_argument("-o", "--output", type=Path, required=True, metavar="FILE", help="The 3-D file to write")
    add_settings(
        export, ("output", *BUILDING_GROUPS, *READING_GROUPS), without=("video", "export", "page", "alignment")
    )


def run_demo(arguments: argparse.Namespace) -> int:
    from ..recording.sample_files import write_sample

    echo("This sample is synthetic: nobody spoke it.")
    return _bake_one(write_sample(arguments.output), arguments.output, Settings(video=True))


def run_bake(arguments: argparse.Namespace) -> int:
    (first, *others), settings = arguments.files, settings_of(arguments)
    if not (others or os.path.isdir(first) or arguments.dry_run or arguments.shard or arguments.scheduler):
        return _bake_one(first, arguments.output, settings)
    from ..batch import summary
    from ..batch.runner import Batch

    batch = Batch.of(arguments.files, arguments.output, settings, _parse_shard(arguments.shard or "1/1"))
    before = batch.outcomes()
    due = [row for row in before if row["status"] not in ("done", "skipped")]
    if arguments.dry_run:
        for row in due:
            beside = f" (with {', '.join(row['companions'])})" if row["companions"] else ""
            echo(f"{row['file']}{beside} -> {arguments.output / row['output']}.blend")
        for row in (row for row in before if row["status"] == "skipped"):
            echo(row["message"])
    echo(f"{len(due)} to bake, {sum(row['status'] == 'done' for row in before)} up to date.")
    if arguments.dry_run:
        return EXIT_OK
    batch.on_outcome = _print_outcome
    finish(batch.running(arguments.jobs, arguments.scheduler), progress_printer())
    outcomes = batch.outcomes()
    for row in outcomes:
        if row["status"] == "skipped" and Path(row["file"]).suffix.lower() in RECORDING_SUFFIXES:
            echo(f"skipped: {row['message']}", sys.stderr)
    echo(f"{summary.status_counts(outcomes) or 'Nothing in this shard'}. See {arguments.output / summary.PAGE_FILE}")
    statuses = {row["status"] for row in outcomes}
    return EXIT_FAILED if statuses & {"failed", "waiting"} else EXIT_BAD_INPUT if "bad input" in statuses else EXIT_OK


def _parse_shard(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"(\d{1,9})/(\d{1,9})", text)):
        raise ArtirigError("--shard", f"{quoted(text)} is not a part and a number of parts", "Write it as 3/8")
    return int(match[1]), int(match[2])


def _print_outcome(row: dict[str, Any]) -> None:
    """Prints a file's outcome. On a terminal, the progress bar stands for the files that went well."""
    if row["status"] in ("failed", "bad input"):
        echo(f"artirig: {row['message']}", sys.stderr)
    elif row["status"] == "done" and not sys.stderr.isatty():
        count = len(row["warnings"])
        warnings = f", {count} warning{'s' if count > 1 else ''}" if count else ""
        echo(f"{row['output']}: done{warnings}")


def run_speaker(arguments: argparse.Namespace) -> int:
    from ..mouth.speakers import save_speaker

    warn(save_speaker(arguments.output, arguments.files, settings_of(arguments), progress_printer()))
    echo(f"Wrote {arguments.output}")
    return EXIT_OK


def run_export(arguments: argparse.Namespace) -> int:
    from ..export.writers import export_recordings

    statistics = export_recordings(arguments.files, arguments.output, settings_of(arguments), progress_printer())
    warn(statistics["warnings"])
    echo(f"Wrote {arguments.output}, with the clips {', '.join(statistics['clips'])}")
    echo(f"Its tongue is within {statistics['error_at_keys_mm']:.2f} mm at every frame.")
    return EXIT_OK


def _bake_one(path: Path, folder: Path, settings: Settings) -> int:
    from ..recording.reading import read

    recording = read(path, settings)
    from ..bake.pipeline import bake  # after reading, so that bad input is refused without waiting for Blender

    report = bake(recording, folder, settings, progress_printer())
    endings = outputs.endings(settings) + ["-overlay.svg"] * ("registration" in report)
    conclude(report, [folder / (path.stem + ending) for ending in endings])
    return EXIT_OK
