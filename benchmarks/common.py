"""What the benchmarks share. Each is a script that prints ratios measured in one run."""

import json
import os
import re
import subprocess
import sys
import time
from pathlib import Path

import artirig
import numpy as np

SHARED = Path(os.environ.get("ARTIRIG_SHARED", Path(__file__).resolve().parents[2] / "shared"))
EMA = SHARED / "data" / "ema"
CORPUS = EMA / "mocha-msak0-bvh"


def best_of(repeats, work, before=lambda: None):
    """The shortest of several runs, in seconds."""
    times = []
    for _ in range(repeats):
        before()
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def time_and_memory(command, **options):
    """Runs a command, and returns its seconds and its peak memory in GB."""
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **options)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, command
    return time.perf_counter() - started, usage.ru_maxrss / 2**20


def check_blend(path):
    """A baked file's figures, measured without the add-on."""
    printed = subprocess.check_output([sys.executable, SHARED / "tools/check_blend.py", path])
    return json.loads(re.search(rb"^\{.*", printed, re.MULTILINE)[0])


def joined_corpus(path, seconds):
    """Writes the start of the corpus end to end and twice over, at 250 Hz."""
    parts = [artirig.read(file).tracks for file in sorted(CORPUS.glob("*.bvh"))]
    columns = {role: np.concatenate([part[role][::2] for part in parts] * 2)[: 250 * seconds] for role in parts[0]}
    header = ",".join(["time", *(f"{role}_{axis}" for role in columns for axis in "xyz")])
    table = np.column_stack([np.arange(250 * seconds) / 250, *columns.values()])
    np.savetxt(path, table, "%.6f", ",", header=header, comments="")
    return path
