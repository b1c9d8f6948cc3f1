"""Videos and figures."""

import argparse
import sys
from pathlib import Path
from typing import Any

from ..settings import BUILDING, PICTURES, READING
from .common import DONE, add_settings, command, progress, say, settings_of


def add(choices: Any) -> None:
    render = command(choices, run_render, "Make a video or figure of a recording or baked file, or of two side by side")
    render.add_argument("files", type=Path, nargs="+", metavar="FILE", help="A recording, or a .blend from bake")
    kinds = ".mp4; .gif or .webp; a sheet as .png, .tif or .pdf; contours as .svg or .csv; a folder for PNG frames"
    render.add_argument("-o", "--output", type=Path, required=True, metavar="OUT", help=kinds)
    render.add_argument("--fps", type=float, metavar="FPS", help="Frames a second (default: the .blend's, or 30)")
    add_settings(render, (*PICTURES, "models", *BUILDING, *READING), without=("kind", "visemes"))
    render.get_default("takes").append("fps")


def run_render(arguments: argparse.Namespace) -> int:
    from ...core.progress import finish
    from ..render.from_files import rendering_files

    for note in finish(rendering_files(arguments.files, arguments.output, settings_of(arguments)), progress()):
        say(note, sys.stderr)
    say(f"Wrote {arguments.output}")
    return DONE
