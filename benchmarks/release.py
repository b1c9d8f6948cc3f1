"""Whole commands, turn about with the first release, on HPRC's sentence and on the 97 files of msak0.

    python benchmarks/release.py [NAME...] [--repeats N]

Each version runs from a clean copy with an empty cache, and so its first run is reported apart from the others.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import EMA

ROOT, RELEASE = Path(__file__).resolve().parents[1], "f0e8029"
SENTENCE, CORPUS = EMA / "hprc-mview/F01_B01_S01_R01_N.mat", EMA / "mocha-msak0-bvh"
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
    for version in ("old", "new"):  # as pip does on installing
        subprocess.run([sys.executable, "-m", "compileall", "-q", folder / version], check=True)


def seconds(code, words):
    environment = os.environ | {"PYTHONPATH": str(code), "XDG_CACHE_HOME": str(code / "cache")}
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", "from artirig.addon.cli import run; run()", *words]
        command += [] if words[0] == "info" else ["-o", folder]
        started = time.perf_counter()
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
        return time.perf_counter() - started


parser = argparse.ArgumentParser()
parser.add_argument("names", nargs="*", default=list(COMMANDS))
parser.add_argument("--repeats", type=int)
arguments = parser.parse_args()
with tempfile.TemporaryDirectory() as scratch:
    unpack(Path(scratch))
    for name in arguments.names:
        words, repeats = COMMANDS[name]
        for version in ("old", "new"):
            shutil.rmtree(Path(scratch, version, "cache"), ignore_errors=True)
        runs = 1 + (repeats if arguments.repeats is None else arguments.repeats)
        first, *later = ([seconds(Path(scratch, version), words) for version in ("old", "new")] for _ in range(runs))
        old, new = map(statistics.median, zip(*later or [first], strict=True))
        ratio = statistics.median(old / new for old, new in later or [first])
        print(f"{name}: {old:.2f} s, now {new:.2f} s, {ratio:.2f} times as fast", end="; ")
        print(f"first run {first[1]:.2f} s, {first[0] / first[1]:.2f} times", flush=True)
