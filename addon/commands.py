"""What each command does and says. Imports wait until they are needed, so that bad input is refused quickly."""

import argparse
import json
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..core.errors import ArtirigError
from ..formats.companions import recordings
from .settings import OPTIONS, Settings
from .steps import Progress, finish

DONE, FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130


def _settings(arguments: argparse.Namespace) -> Settings:
    return Settings(**{name: value for name, value in vars(arguments).items() if name in OPTIONS})


def say(text: str, stream: Any = None) -> None:
    """Names from a user's file must not steer the terminal, nor fail on one that cannot show them."""
    stream = stream or sys.stdout
    printable = "".join(char if char.isprintable() or char == "\n" else "?" for char in text)
    encoding = stream.encoding or "utf-8"
    print(printable.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def run_info(arguments: argparse.Namespace) -> int:
    from .converting import info
    from .presets import save_preset
    from .reading import read

    settings = _settings(arguments)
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
    from .converting import convert

    recording = convert(arguments.file, arguments.output, _settings(arguments))
    for note in recording.notes:
        say(f"{note.kind + ':':9}{note.text}", sys.stderr)
    say(f"Wrote {arguments.output}")
    return DONE


def run_check(arguments: argparse.Namespace) -> int:
    from ..formats.files import read_bytes
    from .checking import checking

    paths = recordings(arguments.files)
    for path in paths:
        if path in arguments.files:  # a file that was named must at least be there
            read_bytes(path, count=1)
    found: dict[Path, list[str]] = {}
    finish(checking(paths, _settings(arguments), found, alone=True), _progress())
    if arguments.json:
        say(json.dumps({str(path): warnings for path, warnings in found.items()}, indent=2))
    else:
        lines = [f"{path.name}: {warning}" for path, warnings in found.items() for warning in warnings]
        say("\n".join([*lines, f"{sum(map(bool, found.values()))} of {len(found)} files stand out."]))
    return DONE


def run_bake(arguments: argparse.Namespace) -> int:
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
            say(f"artirig: {error}", sys.stderr)
            status = BAD_INPUT
    return status


def run_segment(arguments: argparse.Namespace) -> int:
    from .reading import read

    settings = _settings(arguments)
    recording = read(arguments.file, settings)
    from .baking import segment

    report = segment(recording, arguments.output, settings, _progress())
    _warn(report["warnings"])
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
    from .comparing import compare

    groups = compare(arguments.files, arguments.output, _settings(arguments), _progress())
    for name, group in groups.items():
        say(f"{name}: {group['tokens']} tokens, {group['whole_mJ']:g} mJ on average")
    morph = ", and morph.blend," * bool(arguments.morph)
    say(f"Wrote energy.svg, .png and .csv and energy-mean.csv{morph} in {arguments.output}")
    return DONE


def _warn(warnings: list[str]) -> None:
    for warning in warnings:
        say(f"warning: {warning}", sys.stderr)


def run_speak(arguments: argparse.Namespace) -> int:
    from .baking import speak

    report = speak(arguments.file, arguments.output, _settings(arguments), _progress())
    _warn(report["warnings"])
    say(f"Wrote {arguments.output / Path(report['file']).stem}.blend, .json and .csv")
    return DONE


def run_fit_speech(arguments: argparse.Namespace) -> int:
    from .speech import fit_speech

    report = fit_speech(arguments.files, arguments.output, _settings(arguments), _progress())
    _warn(report["warnings"])
    say(f"Wrote {arguments.output}: a {report['kind']} model of {report['units']} units, {report['origin']}.")
    return DONE


def run_animate(arguments: argparse.Namespace) -> int:
    from .characters import animate_file

    report = animate_file(arguments.file, arguments.character, arguments.object, arguments.output, _settings(arguments))
    _warn(report["warnings"])
    say(f"Wrote {arguments.output}, moving {', '.join(report['moved'])}.")
    return DONE


def run_speaker(arguments: argparse.Namespace) -> int:
    _warn(_save_speaker(arguments.output, arguments.files, _settings(arguments)))
    return DONE


def _save_speaker(path: Path, files: list[Path], settings: Settings) -> list[str]:
    from .speakers import save_speaker

    warnings = save_speaker(path, files, settings, _progress())
    say(f"Wrote {path}")
    return warnings


def _bake_one(path: Path, folder: Path, settings: Settings, warnings: Sequence[str] = ()) -> None:
    from .reading import read

    recording = read(path, settings)
    for warning in warnings:
        recording = recording.noting("warning", warning)
    from .baking import bake  # after reading, so that bad input is refused without waiting for Blender

    report = bake(recording, folder, settings, _progress())
    for warning in report["warnings"]:
        say(f"warning: {path.name}: {warning}", sys.stderr)
    endings = [".blend", ".json", *["-overlay.svg"] * ("registration" in report), *[".mp4"] * settings.video]
    written = ", ".join(str(folder / (path.stem + ending)) for ending in endings)
    tongue = report["tongue"]
    say(f"Wrote {written}")
    say(f"The tongue follows its coils within {tongue['max_error_mm']:.2f} mm.")
    say(f"The report lists {len(report['guesses'])} guesses.")


def _progress() -> Progress:
    """One line that is rewritten on a terminal; elsewhere a line for each quarter."""
    shown: dict[str, int] = {}

    def show(step: str, share: float) -> None:
        if sys.stderr.isatty():
            print(f"\r{step} {share:4.0%}", end="\r\033[K" if share == 1 else "", file=sys.stderr, flush=True)
        elif int(share * 4) > shown.get(step, 0):
            shown[step] = int(share * 4)
            say(f"{step} {share:.0%}", sys.stderr)

    return show


def run_demo(arguments: argparse.Namespace) -> int:
    from .demo import write_sample

    say("This sample is synthetic: nobody spoke it.")
    _bake_one(write_sample(arguments.output), arguments.output, Settings(video=True))
    return DONE
