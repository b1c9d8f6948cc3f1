"""The `artirig` command, the same from pip and from `blender -c artirig`."""

import argparse
import json
import os
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from .. import __version__
from ..core.errors import ArtirigError
from ..formats.companions import recordings
from .settings import BUILDING, DEFAULTS, OPTIONS, Settings, flag
from .steps import Progress, finish

DONE, FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130
READING = ("layout", "companions", "preparation")


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="artirig", description="Turns EMA recordings into a rigged, animated mouth.", allow_abbrev=False
    )
    top.add_argument("--version", action="version", version=f"artirig {__version__}")
    commands = top.add_subparsers(required=True, metavar="COMMAND")

    def command(run: Callable[[argparse.Namespace], int], summary: str) -> argparse.ArgumentParser:
        made = commands.add_parser(
            run.__name__.lstrip("_").replace("_", "-"), help=summary, description=summary, allow_abbrev=False
        )
        made.set_defaults(run=run)
        return made

    demo = command(_demo, "Bake a synthetic sample to a .blend and a video")
    demo.add_argument(
        "-o", "--output", type=Path, default=Path("out"), metavar="DIR", help="Where to write (default: out)"
    )

    info = command(_info, "Show a recording's format, channels, roles and warnings")
    info.add_argument("file", type=Path, metavar="FILE")
    info.add_argument("--json", action="store_true", help="Print JSON instead of a table")
    info.add_argument("--picture", type=Path, metavar="OUT.svg", help="Draw the coils' paths with their roles")
    info.add_argument("--save-preset", type=Path, metavar="OUT.json", help="Save the layout, for --preset")
    _add_settings(info, READING)

    convert = command(_convert, "Write a recording, prepared and in the head frame, as CSV or BVH")
    convert.add_argument("file", type=Path, metavar="FILE")
    convert.add_argument("output", type=Path, metavar="OUT.csv|OUT.bvh")
    _add_settings(convert, READING)

    check = command(_check, "Find dead, loose and reglued coils in a speaker's recordings")
    check.add_argument("files", type=Path, nargs="+", metavar="FILE|DIR")
    check.add_argument("--json", action="store_true", help="Print each file's warnings as JSON")
    _add_settings(check, ("layout", "preparation"))

    bake = command(_bake, "Make DIR/<stem>.blend and the report DIR/<stem>.json from each recording")
    bake.add_argument("files", type=Path, nargs="+", metavar="FILE|DIR")
    bake.add_argument("-o", "--output", type=Path, required=True, metavar="DIR", help="Where to write")
    _add_settings(bake, ("output", *BUILDING, *READING))

    segment = command(_segment, "Bake the elastic tongue, and find the parts of it that move as one")
    segment.add_argument("file", type=Path, metavar="FILE")
    segment.add_argument("-o", "--output", type=Path, required=True, metavar="DIR", help="Where to write")
    _add_settings(
        segment, ("segments", "time", "syllables", "output", *BUILDING, *READING), without=("engine", "colour")
    )

    compare = command(_compare, "Draw recordings' elastic energy on the standard tongue, and morph between them")
    compare.add_argument("files", type=Path, nargs="+", metavar="FILE|DIR")
    compare.add_argument("-o", "--output", type=Path, required=True, metavar="DIR", help="Where to write")
    _add_settings(
        compare, ("comparison", "time", "syllables", "fem", *READING), without=("at", "alignment", "bake_error")
    )

    speaker = command(_speaker, "Fit one speaker to all of their recordings and scans, for --speaker")
    speaker.add_argument("files", type=Path, nargs="+", metavar="FILE|DIR")
    speaker.add_argument("-o", "--output", type=Path, required=True, metavar="FILE", help="The speaker file to write")
    _add_settings(speaker, (*BUILDING, *READING), without=("engine", "colour", "contact", "alignment"))

    speak = command(_speak, "Bake a mouth that speaks timed phones or a text; also writes its coils as DIR/<stem>.csv")
    speak.add_argument("file", type=Path, nargs="?", metavar="LABELS", help="TextGrid, .lab, .pho or Rhubarb's cues")
    speak.add_argument("-o", "--output", type=Path, required=True, metavar="DIR", help="Where to write")
    _add_settings(speak, ("speech", "models", "output", *BUILDING), without=("visemes", "bind"))
    speak.add_argument("--audio", type=Path, metavar="FILE", help="The sound, if it is not beside the labels")

    fit_speech = command(_fit_speech, "Learn a speech model from one speaker's labelled recordings")
    fit_speech.add_argument("files", type=Path, nargs="+", metavar="FILE|DIR")
    fit_speech.add_argument("-o", "--output", type=Path, required=True, metavar="MODEL", help="The JSON file to write")
    _add_settings(fit_speech, ("models", *READING), without=("alignment", "audio", "labels"))

    animate = command(_animate, "Write a copy of a character's .blend in which it speaks a recording")
    animate.add_argument("file", type=Path, metavar="FILE", help="A recording, or the CSV that speak wrote")
    animate.add_argument("character", type=Path, metavar="CHARACTER.blend")
    animate.add_argument("-o", "--output", type=Path, required=True, metavar="OUT.blend", help="Where to write")
    animate.add_argument("--object", metavar="NAME", help="The character's top object, if there are several")
    _add_settings(animate, ("character", *READING))
    return top


def _add_settings(command: argparse.ArgumentParser, groups: Sequence[str], without: Sequence[str] = ()) -> None:
    for title in groups:
        group = command.add_argument_group(title)
        for name, option in OPTIONS.items():
            default = DEFAULTS[name]
            if option.group != title or name in without:
                continue
            if option.kind is not bool:
                text = option.help + ("" if default is None else f" (default: {default})")
                choices, metavar = option.choices or None, option.metavar or None
                group.add_argument(
                    flag(name), type=option.kind, default=default, choices=choices, metavar=metavar, help=text
                )
            elif default:
                text = f"Do not {option.help[0].lower()}{option.help[1:]}"
                group.add_argument(flag(f"no_{name}"), dest=name, action="store_false", help=text)
            else:
                group.add_argument(flag(name), action="store_true", help=option.help)


def _settings(arguments: argparse.Namespace) -> Settings:
    return Settings(**{name: value for name, value in vars(arguments).items() if name in OPTIONS})


def _say(text: str, stream: Any = None) -> None:
    """Names from a user's file must not steer the terminal, nor fail on one that cannot show them."""
    stream = stream or sys.stdout
    printable = "".join(char if char.isprintable() or char == "\n" else "?" for char in text)
    encoding = stream.encoding or "utf-8"
    print(printable.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def _info(arguments: argparse.Namespace) -> int:
    from .converting import info
    from .presets import save_preset
    from .reading import read

    settings = _settings(arguments)
    recording = read(arguments.file, settings)
    report = info(recording, picture=arguments.picture)
    if arguments.save_preset:
        save_preset(arguments.save_preset, recording, settings)
    if arguments.json:
        _say(json.dumps(report, indent=2))
        return DONE
    clock = f"{report['frames']} frames at {report['rate_hz']:g} Hz, {report['duration_s']:.2f} s"
    _say(f"{report['file']}: {report['format']}, {clock}\n")
    width = max(4, *(len(coil["name"]) for coil in report["coils"]))
    _say(f"channel  {'name':{width}}  role           confidence  missing")
    for coil in report["coils"]:
        role = coil["role"] or ("(empty)" if coil["missing_percent"] == 100 else "(not used)")
        confidence = f"{coil['confidence']:.0%}" if coil["role"] else ""
        _say(
            f"{coil['channel']:7}  {coil['name']:{width}}  {role:13}  {confidence:>10}  {coil['missing_percent']:6.1f}%"
        )
    _say("".join(f"\n{note.kind + ':':9}{note.text}" for note in recording.notes))
    return DONE


def _convert(arguments: argparse.Namespace) -> int:
    from .converting import convert

    recording = convert(arguments.file, arguments.output, _settings(arguments))
    for note in recording.notes:
        _say(f"{note.kind + ':':9}{note.text}", sys.stderr)
    _say(f"Wrote {arguments.output}")
    return DONE


def _check(arguments: argparse.Namespace) -> int:
    from ..formats.files import read_bytes
    from .checking import checking

    paths = recordings(arguments.files)
    for path in paths:
        if path in arguments.files:  # a file that was named must at least be there
            read_bytes(path, count=1)
    found: dict[Path, list[str]] = {}
    finish(checking(paths, _settings(arguments), found, alone=True), _progress())
    if arguments.json:
        _say(json.dumps({str(path): warnings for path, warnings in found.items()}, indent=2))
    else:
        lines = [f"{path.name}: {warning}" for path, warnings in found.items() for warning in warnings]
        _say("\n".join([*lines, f"{sum(map(bool, found.values()))} of {len(found)} files stand out."]))
    return DONE


def _bake(arguments: argparse.Namespace) -> int:
    from ..solvers.prepare.series import FEWEST_FILES
    from .checking import checking

    settings, status, paths = _settings(arguments), DONE, recordings(arguments.files)
    stems: dict[str, Path] = {}
    for path in paths:
        if (other := stems.setdefault(path.stem.casefold(), path)) != path:
            raise ArtirigError(
                path, f"its outputs would overwrite those of {other}", "Bake them into different folders"
            )
    found: dict[Path, list[str]] = {}
    if settings.check_coils and len(paths) >= 2 * FEWEST_FILES:
        finish(checking(paths, settings, found, alone=False), _progress())
    if settings.has_scans and not settings.speaker and len(paths) > 1:
        # Scans are of one speaker, and are best placed by all that is known of that palate.
        _save_speaker(arguments.output / "speaker.artirig", paths, settings)
        scans: dict[str, Any] = {name: None for name, option in OPTIONS.items() if option.group == "anatomy"}
        settings = replace(settings, speaker=arguments.output / "speaker.artirig", bind=None, **scans)
    for path in paths:
        try:
            _bake_one(path, arguments.output, settings, found.get(path, []))
        except ArtirigError as error:
            _say(f"artirig: {error}", sys.stderr)
            status = BAD_INPUT
    return status


def _segment(arguments: argparse.Namespace) -> int:
    from .reading import read

    settings = _settings(arguments)
    recording = read(arguments.file, settings)
    from .baking import segment

    report = segment(recording, arguments.output, settings, _progress())
    _warn(report["warnings"])
    _say("part  volume (cm3)  error (mm)  centre (mm)")
    for number, part in enumerate(report["segments"], 1):
        _say(f"{number:4}  {part['volume_cm3']:12.1f}  {part['rms_mm']:10.2f}  {part['centre_mm']}")
    summary = report["segmentation"]
    _say(
        f"They leave {summary['share']:.1%} of one part's error."
        + " More would not bring it under 5%; --parts asks for them anyway." * summary["stopped_early"]
    )
    _say(f"Wrote {arguments.output / arguments.file.stem}.blend and .json")
    return DONE


def _compare(arguments: argparse.Namespace) -> int:
    from .comparing import compare

    groups = compare(arguments.files, arguments.output, _settings(arguments), _progress())
    for name, group in groups.items():
        _say(f"{name}: {group['tokens']} tokens, {group['whole_mJ']:g} mJ on average")
    morph = ", and morph.blend," * bool(arguments.morph)
    _say(f"Wrote energy.svg, .png and .csv and energy-mean.csv{morph} in {arguments.output}")
    return DONE


def _warn(warnings: list[str]) -> None:
    for warning in warnings:
        _say(f"warning: {warning}", sys.stderr)


def _speak(arguments: argparse.Namespace) -> int:
    from .baking import speak

    report = speak(arguments.file, arguments.output, _settings(arguments), _progress())
    _warn(report["warnings"])
    _say(f"Wrote {arguments.output / Path(report['file']).stem}.blend, .json and .csv")
    return DONE


def _fit_speech(arguments: argparse.Namespace) -> int:
    from .speech import fit_speech

    report = fit_speech(arguments.files, arguments.output, _settings(arguments), _progress())
    _warn(report["warnings"])
    _say(f"Wrote {arguments.output}: a {report['kind']} model of {report['units']} units, {report['origin']}.")
    return DONE


def _animate(arguments: argparse.Namespace) -> int:
    from .characters import animate_file

    report = animate_file(arguments.file, arguments.character, arguments.object, arguments.output, _settings(arguments))
    _warn(report["warnings"])
    _say(f"Wrote {arguments.output}, moving {', '.join(report['moved'])}.")
    return DONE


def _speaker(arguments: argparse.Namespace) -> int:
    _warn(_save_speaker(arguments.output, arguments.files, _settings(arguments)))
    return DONE


def _save_speaker(path: Path, files: list[Path], settings: Settings) -> list[str]:
    from .speakers import save_speaker

    warnings = save_speaker(path, files, settings, _progress())
    _say(f"Wrote {path}")
    return warnings


def _bake_one(path: Path, folder: Path, settings: Settings, warnings: Sequence[str] = ()) -> None:
    from .reading import read

    recording = read(path, settings)
    for warning in warnings:
        recording = recording.noting("warning", warning)
    from .baking import bake  # after reading, so that bad input is refused without waiting for Blender

    report = bake(recording, folder, settings, _progress())
    for warning in report["warnings"]:
        _say(f"warning: {path.name}: {warning}", sys.stderr)
    endings = [".blend", ".json", *["-overlay.svg"] * ("registration" in report), *[".mp4"] * settings.video]
    written = ", ".join(str(folder / (path.stem + ending)) for ending in endings)
    tongue = report["tongue"]
    _say(f"Wrote {written}")
    _say(f"The tongue follows its coils within {tongue['max_error_mm']:.2f} mm.")
    _say(f"The report lists {len(report['guesses'])} guesses.")


def _progress() -> Progress:
    """One line that is rewritten on a terminal; elsewhere a line for each quarter."""
    shown: dict[str, int] = {}

    def show(step: str, share: float) -> None:
        if sys.stderr.isatty():
            print(f"\r{step} {share:4.0%}", end="\r\033[K" if share == 1 else "", file=sys.stderr, flush=True)
        elif int(share * 4) > shown.get(step, 0):
            shown[step] = int(share * 4)
            _say(f"{step} {share:.0%}", sys.stderr)

    return show


def _demo(arguments: argparse.Namespace) -> int:
    from .demo import write_sample

    _say("This sample is synthetic: nobody spoke it.")
    _bake_one(write_sample(arguments.output), arguments.output, Settings(video=True))
    return DONE


def main(argv: Sequence[str]) -> int:
    words = list(argv)
    # argparse would take the value in `--axes -x,+z,+y` for a flag.
    for name in ("--axes", "--nudge", "--mri-nudge", "--seeds", "--hold"):
        if name in words[:-1]:
            at = words.index(name)
            words[at : at + 2] = [f"{name}={words[at + 1]}"]
    try:
        arguments = parser().parse_args(words)
        return int(arguments.run(arguments))
    except SystemExit as stop:
        return int(stop.code or 0)
    except ArtirigError as error:
        _say(f"artirig: {error}", sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        return FAILED


def run() -> None:
    """The entry point of the pip package."""
    status = main(sys.argv[1:])
    if "bpy" not in sys.modules:
        sys.exit(status)
    # The bpy module can crash or hang while Python shuts down, which would spoil the exit status.
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status)
