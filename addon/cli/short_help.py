"""What `--help` shows: each command's common flags and examples, on one screen of 80 by 24 characters."""

import re
import textwrap
from typing import Any

WIDTH, FLAG_WIDTH = 79, 22
READING = "coils rate units axes"
# For each command: a few words for the list of commands, its common flags, and examples.
COMMANDS = {
    "demo": ("Bake the built-in sample, to see what you get", "", ["-o out"]),
    "info": (
        "Show how a recording is read, and what was guessed",
        f"{READING} picture json",
        ["take.pos", "take.pos --coils jaw=4 --picture coils.svg"],
    ),
    "bake": (
        "Turn recordings into .blend files and reports",
        "video export engine jobs coils rate settings",
        ["take.pos -o out --video", "corpus/ -o out --jobs 2"],
    ),
    "render": (
        "Make a figure or a video",
        "look view phones times clip slow",
        ["take.pos -o figure.pdf --look diagram --phones t,k", "take.pos -o take.mp4 --clip 0.5,1 --slow 4"],
    ),
    "export": ("Put several recordings into one GLB or FBX", "engine speaker fps", ["corpus/ -o speaker.glb"]),
    "animate": (
        "Make your own character speak a line",
        "text language start-frame add-mouth cues",
        ['line.wav hero.glb -o hero.blend --text "Pack my box"'],
    ),
    "speak": (
        "Make Artirig's mouth speak a sound or a text",
        "text language video export",
        ["line.wav -o out", '--text "Pack my box" -o out'],
    ),
    "convert": ("Write prepared coils as CSV or BVH", f"{READING} lowpass", ["take.pos prepared.csv"]),
    "check": ("Find faulty coils in a speaker's recordings", "coils json", ["corpus/"]),
    "speaker": (
        "Fit one mouth to a speaker's recordings and scans",
        "tongue palate maxilla mandible",
        ["corpus/ -o anna.artirig"],
    ),
    "segment": ("Find the parts of the tongue that move as one", "parts modes at label", ["take.pos -o out --parts 3"]),
    "compare": ("Plot the tongue's elastic energy", "label group normalise morph", ["a.pos b.pos -o out --label t,k"]),
    "fit-speech": ("Learn a speech model from labelled recordings", "kind phone-tier", ["corpus/ -o model.json"]),
    "face-model": ("Fit sliders to face markers", "components guides references face-mesh", ["takes/ -o face"]),
    "animate-face": ("Drive those sliders by new takes or speech", "phones text", ["face/model.json new.c3d -o out"]),
}


def of(parser: Any) -> str:
    return "\n".join(_of_program(parser) if parser.commands else _of_command(parser))


def _of_program(parser: Any) -> list[str]:
    commands = [f"  {name:14}{summary}" for name, (summary, _, _) in COMMANDS.items()]
    ending = ["Start with: artirig demo", "A command's flags: artirig COMMAND --help, or --help-all"]
    return [f"usage: {parser.format_usage()}", "", parser.description, "", *commands, "", *ending]


def _of_command(parser: Any) -> list[str]:
    _, common, examples = COMMANDS[parser.prog.split()[-1]]
    by_flag = {each.option_strings[-1]: each for each in parser.arguments if each.option_strings}
    lines = [f"usage: {parser.format_usage()}", "", *textwrap.wrap(f"{parser.description}.", WIDTH), ""]
    for argument in (by_flag[f"--{name}"] for name in ["output"] * ("--output" in by_flag) + common.split()):
        is_brief = len(argument.metavar or "") < FLAG_WIDTH
        value = "" if argument.nargs == 0 else argument.metavar if is_brief else argument.dest.upper()
        flag = f"  {argument.option_strings[0]} {value}  ".ljust(FLAG_WIDTH)
        text = re.sub(r" \(default: .*", "", argument.help) + ("" if is_brief else f": {argument.metavar}")
        lines += textwrap.wrap(text, WIDTH, initial_indent=flag, subsequent_indent=" " * FLAG_WIDTH)
    lines += ["", *(f"  {parser.prog} {example}" for example in examples), ""]
    return [*lines, f"Every flag: {parser.prog} --help-all"]
