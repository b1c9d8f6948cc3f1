"""Whole commands, turn about with the first release, on HPRC's sentence and on the 97 files of msak0.

    python benchmarks/release.py [NAME...] [--repeats N]

Each version runs from a clean copy with an empty cache, and so its first run is reported apart from the others. Besides
the commands, the names are `playback`, `solver` for each version's own `fem.py`, and `long` for ten minutes of speech.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from common import CORPUS, EMA, SHARED, check_blend, joined_corpus, time_and_memory

ROOT, RELEASE = Path(__file__).resolve().parents[1], "f0e8029"
SENTENCE, VERSIONS = EMA / "hprc-mview/F01_B01_S01_R01_N.mat", ("old", "new")
# Each command, and how often it is run after the first time
COMMANDS = {
    "info": (["info", SENTENCE], 9),
    "bake": (["bake", SENTENCE], 5),
    "fem": (["bake", SENTENCE, "--engine", "fem"], 5),
    "glb": (["bake", SENTENCE, "--export", "glb"], 3),
    "video": (["bake", SENTENCE, "--video"], 1),
    "three_quarter": (["bake", SENTENCE, "--video", "--view", "three_quarter"], 0),
    "four_up": (["bake", SENTENCE, "--video", "--view", "four_up"], 0),
    "corpus": (["bake", CORPUS, "--jobs", "2"], 0),
    "corpus_fem": (["bake", CORPUS, "--jobs", "2", "--engine", "fem"], 0),
}


def unpack(folder):
    """Puts the release into folder/old, and the working tree into folder/new."""
    subprocess.run(["git", "archive", "-o", folder / "old.zip", RELEASE], cwd=ROOT, check=True)
    shutil.unpack_archive(folder / "old.zip", folder / "old/artirig")
    listed = subprocess.check_output(
        ["git", "ls-files", "-co", "--exclude-standard", "*.py", "*.js", "*.css"], cwd=ROOT
    )
    for name in (name for name in listed.decode().splitlines() if (ROOT / name).exists()):
        (folder / "new/artirig" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(ROOT / name, folder / "new/artirig" / name)
    for version in VERSIONS:  # as pip does on installing
        subprocess.run([sys.executable, "-m", "compileall", "-q", folder / version], check=True)


def environment(code):
    return os.environ | {"PYTHONPATH": str(code), "XDG_CACHE_HOME": str(code / "cache"), "ARTIRIG_SHARED": str(SHARED)}


def run(code, words):
    """Runs a command of that version, which writes into a new folder `out`. Returns the seconds and the GB."""
    shutil.rmtree(code / "out", ignore_errors=True)
    command = [sys.executable, "-c", "from artirig.addon.cli import run; run()", *words]
    return time_and_memory(command + ["-o", "out"] * (words[0] != "info"), cwd=code, env=environment(code))


def time_command(name, codes):
    words, repeats = COMMANDS[name]
    for code in codes:
        shutil.rmtree(code / "cache", ignore_errors=True)
    runs = 1 + (repeats if arguments.repeats is None else arguments.repeats)
    first, *later = ([run(code, words)[0] for code in codes] for _ in range(runs))
    old, new = map(statistics.median, zip(*later or [first], strict=True))
    ratio = statistics.median(old / new for old, new in later or [first])
    print(f"{name}: {old:.2f} s, now {new:.2f} s, {ratio:.2f} times as fast", end="; ")
    print(f"first run {first[1]:.2f} s, {first[0] / first[1]:.2f} times")


def playback(name, codes):
    for engine in ("rig", "fem"):
        for code in codes:
            run(code, ["bake", SENTENCE, "--engine", engine])
        files = [code / "out" / f"{SENTENCE.stem}.blend" for code in codes]
        speeds = [[check_blend(file)["playback_fps"] for file in files] for _ in range(5)]
        old, new = map(statistics.median, zip(*speeds, strict=True))
        print(f"{name}, {engine}: {old:.0f} frames/s, now {new:.0f}, {new / old:.2f} times as fast")


def solver(name, codes):
    for code in codes:
        print(f"{name}, {code.name}:", flush=True)
        subprocess.run([sys.executable, code / "artirig/benchmarks/fem.py"], env=environment(code), check=True)


def long(name, codes):
    path = joined_corpus(codes[0].parent / "long.csv", 600)
    old, new = (run(code, ["bake", path, "--engine", "fem"]) for code in codes)
    print("{}: {:.0f} s and {:.2f} GB, now {:.0f} s and {:.2f} GB".format(name, *old, *new))


MEASURES = dict.fromkeys(COMMANDS, time_command) | {"playback": playback, "solver": solver, "long": long}
parser = argparse.ArgumentParser()
parser.add_argument("names", nargs="*", default=list(MEASURES))
parser.add_argument("--repeats", type=int)
arguments = parser.parse_args()
with tempfile.TemporaryDirectory() as scratch:
    unpack(Path(scratch))
    for name in arguments.names:
        MEASURES[name](name, [Path(scratch, version) for version in VERSIONS])
        sys.stdout.flush()
