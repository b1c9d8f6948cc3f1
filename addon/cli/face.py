"""The commands `face-model` and `animate-face`."""

import argparse
from pathlib import Path
from typing import Any

from ..settings import DEFAULTS
from .common import EXIT_OK, add_command, add_settings, echo, progress_printer, settings_of, warn

MARKER_READING_GROUPS = ("layout", "preparation")
FITTING_SETTINGS = ("markers", "references", "without_markers", "most_lost", "components", "guides", "sliders")


def add_commands(subparsers: Any) -> None:
    fit = add_command(
        subparsers, run_face_model, "Fit a few named sliders to face markers or coils, and compare four models"
    )
    fit.add_argument("files", type=Path, nargs="+", metavar="FILE|DIR", help="One speaker's takes")

    animate = add_command(
        subparsers, run_animate_face, "Drive a saved face model's sliders by new takes, phones or a text"
    )
    animate.add_argument("face", type=Path, metavar="MODEL", help="The model.json that face-model wrote")
    animate.add_argument("files", type=Path, nargs="*", metavar="FILE|DIR", help="Takes with the model's markers")
    animate.add_argument("--phones", type=Path, metavar="LABELS", help="TextGrid, .lab, .pho or Rhubarb's cues")
    add_settings(animate, ("text", "speech", "models", "labels"), without=("visemes",))

    for parser, without in ((fit, ()), (animate, FITTING_SETTINGS)):
        parser.add_argument("-o", "--output", type=Path, required=True, metavar="DIR", help="Where to write")
        parser.add_argument("--fps", type=float, default=DEFAULTS["fps"], help="Frames a second of the scene")
        add_settings(parser, ("face", *MARKER_READING_GROUPS), without=("alignment", *without))


def run_face_model(arguments: argparse.Namespace) -> int:
    from ..face.pipeline import face_model

    report = face_model(arguments.files, arguments.output, settings_of(arguments), progress_printer())
    for note in report["notes"]:
        if note["kind"] == "guess":
            echo(note["text"])
    warn(report["warnings"])
    echo(f"{report['frames']} frames of {len(report['markers'])} markers. Sliders: {', '.join(report['sliders'])}")
    echo(f"{'':14}{'variance':>10}{'held out':>10}{'error':>11}{'held out':>11}")
    for kind, training in report["models"].items():
        both = training, training["held_out"]
        variances = "".join(f"{measures['variance_explained'][-1]:10.1%}" for measures in both)
        echo(f"{kind:14}{variances}" + "".join(f"{measures['marker_error_mm'][-1]:8.3f} mm" for measures in both))
    echo(f"Wrote {arguments.output / 'model'}.json and .blend, two plots, and the sliders as CSV")
    return EXIT_OK


def run_animate_face(arguments: argparse.Namespace) -> int:
    from ..face.pipeline import animate_face

    settings = settings_of(arguments)
    report = animate_face(
        arguments.face, arguments.files, arguments.output, settings, progress_printer(), phones=arguments.phones
    )
    warn(report["warnings"])
    for take in report["takes"]:
        echo(f"{take['take']}: mean marker error {take['marker_error_mm']:.3f} mm")
    echo(f"Wrote {arguments.output / 'takes'}.blend and -sliders.csv")
    return EXIT_OK
