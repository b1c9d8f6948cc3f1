"""Face models."""

import argparse
from pathlib import Path
from typing import Any

from ..settings import DEFAULTS
from .common import DONE, add_settings, command, progress, say, settings_of, warn

READING = ("layout", "preparation")
FITTING = ("markers", "references", "without_markers", "most_lost", "components", "guides", "sliders")


def add(choices: Any) -> None:
    fit = command(choices, run_face_model, "Fit a few named sliders to face markers or coils, and compare four models")
    fit.add_argument("files", type=Path, nargs="+", metavar="FILE|DIR", help="One speaker's takes")

    animate = command(choices, run_animate_face, "Drive a saved face model's sliders by new takes, phones or a text")
    animate.add_argument("face", type=Path, metavar="MODEL", help="The model.json that face-model wrote")
    animate.add_argument("files", type=Path, nargs="*", metavar="FILE|DIR", help="Takes with the model's markers")
    animate.add_argument("--phones", type=Path, metavar="LABELS", help="TextGrid, .lab, .pho or Rhubarb's cues")
    add_settings(animate, ("speech", "models", "labels"), without=("visemes",))

    for each, without in ((fit, ()), (animate, FITTING)):
        each.add_argument("-o", "--output", type=Path, required=True, metavar="DIR", help="Where to write")
        each.add_argument("--fps", type=float, default=DEFAULTS["fps"], help="Frames a second of the scene")
        add_settings(each, ("face", *READING), without=("alignment", *without))


def run_face_model(arguments: argparse.Namespace) -> int:
    from ..face.pipeline import face_model

    report = face_model(arguments.files, arguments.output, settings_of(arguments), progress())
    for note in report["notes"]:
        if note["kind"] == "guess":
            say(note["text"])
    warn(report["warnings"])
    say(f"{report['frames']} frames of {len(report['markers'])} markers. Sliders: {', '.join(report['sliders'])}")
    say(f"{'':14}{'variance':>10}{'held out':>10}{'error':>11}{'held out':>11}")
    for kind, training in report["models"].items():
        both = training, training["held_out"]
        shares = "".join(f"{each['variance_explained'][-1]:10.1%}" for each in both)
        say(f"{kind:14}{shares}" + "".join(f"{each['marker_error_mm'][-1]:8.3f} mm" for each in both))
    say(f"Wrote {arguments.output / 'model'}.json and .blend, two plots, and the sliders as CSV")
    return DONE


def run_animate_face(arguments: argparse.Namespace) -> int:
    from ..face.pipeline import animate_face

    settings = settings_of(arguments)
    report = animate_face(
        arguments.face, arguments.files, arguments.output, settings, progress(), phones=arguments.phones
    )
    warn(report["warnings"])
    for each in report["takes"]:
        say(f"{each['take']}: mean marker error {each['marker_error_mm']:.3f} mm")
    say(f"Wrote {arguments.output / 'takes'}.blend and -sliders.csv")
    return DONE
