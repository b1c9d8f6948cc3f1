"""The command `render`."""

import argparse
import sys
from pathlib import Path
from typing import Any

from ..settings import BUILDING_GROUPS, READING_GROUPS, RENDER_GROUPS
from .common import EXIT_OK, add_command, add_settings, echo, progress_printer, settings_of


def add_commands(subparsers: Any) -> None:
    render = add_command(
        subparsers, run_render, "Make a video or figure of a recording or baked file, or of two side by side"
    )
    render.add_argument("files", type=Path, nargs="+", metavar="FILE", help="A recording, or a .blend from bake")
    kinds = "A video (.mp4, .gif, .webp), figure (.pdf, .png, .tif, .svg), contours (.csv) or folder of frames"
    render.add_argument("-o", "--output", type=Path, required=True, metavar="OUT", help=kinds)
    render.add_argument("--fps", type=float, metavar="FPS", help="Frames a second (default: the .blend's, or 30)")
    add_settings(render, (*RENDER_GROUPS, "models", *BUILDING_GROUPS, *READING_GROUPS), without=("kind", "visemes"))
    render.get_default("takes").append("fps")


def run_render(arguments: argparse.Namespace) -> int:
    from ...core.progress import finish
    from ..render.from_files import rendering_files

    for note in finish(rendering_files(arguments.files, arguments.output, settings_of(arguments)), progress_printer()):
        echo(note, sys.stderr)
    echo(f"Wrote {arguments.output}")
    return EXIT_OK
