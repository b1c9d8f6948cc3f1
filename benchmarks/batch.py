"""The 97 files of msak0 through `artirig bake`, start-up included; then ten minutes of speech against one sentence.

python benchmarks/batch.py [corpus] [long] [rig] [fem]
"""

import json
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import CORPUS, check_blend, joined_corpus, time_and_memory

ARTIRIG = Path(sys.executable).with_name("artirig")
FILES = sorted(CORPUS.glob("*.bvh"))


def megabytes(pid):
    """Of the process's one worker."""
    (worker,) = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    return int(re.search(r"VmRSS:\s*(\d+)", Path(f"/proc/{worker}/status").read_text())[1]) / 1024


def bake(folder, *flags, watch=False):
    """Seconds, and the worker's memory after each file but the last."""
    started, memory = time.perf_counter(), []
    command = [ARTIRIG, "bake", CORPUS, "-o", folder, *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        for line in process.stdout:
            if watch and ": done" in line and len(memory) < len(FILES) - 1:
                memory.append(megabytes(process.pid))
    assert process.returncode == 0
    return time.perf_counter() - started, memory


def reports(folder):
    return [json.loads(path.read_text()) | {"settings": None} for path in sorted(folder.glob("*.json"))]


def corpus(folder, engine):
    one, memory = bake(folder / "1", "--engine", engine, watch=True)
    again, two = bake(folder / "1", "--engine", engine)[0], bake(folder / "2", "--engine", engine, "--jobs", "2")[0]
    print(f"{engine}: {one / len(FILES):.2f} s an utterance; two jobs {one / two:.2f} times as fast;", end=" ")
    print(f"same reports: {reports(folder / '1') == reports(folder / '2')}; second run {again:.1f} s")
    early, late = np.median(memory[9:19]), np.median(memory[-10:])
    print(f"  memory {early:.0f} MB over files 10 to 19, {late:.0f} MB over the last ten, {max(memory):.0f} MB at most")


def long(folder, engine):
    speeds = []
    for name, duration in (("short", 3), ("long", 600)):
        path = joined_corpus(folder / f"{name}.csv", duration)
        seconds, gigabytes = time_and_memory([ARTIRIG, "bake", path, "-o", folder, "--engine", engine])
        speeds.append(check_blend(path.with_suffix(".blend"))["playback_fps"])
    print(f"{engine}: ten minutes bake in {seconds:.0f} s and {gigabytes:.2f} GB;", end=" ")
    print(f"they play at {speeds[1]:.0f} frames/s, {speeds[1] / speeds[0]:.2f} times as fast as 3 s")


def chosen(*names):
    return [name for name in names if name in sys.argv] or names


for measure in chosen("corpus", "long"):
    for engine in chosen("rig", "fem"):
        with tempfile.TemporaryDirectory() as name:
            {"corpus": corpus, "long": long}[measure](Path(name), engine)
