"""The 97 files of msak0 through `artirig bake`, start-up included; then ten minutes of speech against one sentence.

python benchmarks/batch.py [corpus] [long] [rig] [fem]
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import artirig
import numpy as np
from common import EMA, SHARED

CORPUS, ARTIRIG = EMA / "mocha-msak0-bvh", Path(sys.executable).with_name("artirig")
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
    """The corpus end to end, twice over, at 250 Hz."""
    parts = [artirig.read(path).tracks for path in FILES]
    columns = {role: np.concatenate([part[role][::2] for part in parts] * 2)[:150_000] for role in parts[0]}
    header = ",".join(["time", *(f"{role}_{axis}" for role in columns for axis in "xyz")])
    table, speeds = np.column_stack([np.arange(150_000) / 250, *columns.values()]), []
    for name, rows in (("short", table[:750]), ("long", table)):
        np.savetxt(folder / f"{name}.csv", rows, "%.6f", ",", header=header, comments="")
        command, started = (
            [ARTIRIG, "bake", folder / f"{name}.csv", "-o", folder, "--engine", engine],
            time.perf_counter(),
        )
        _, status, usage = os.wait4(
            subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL).pid, 0
        )
        seconds = time.perf_counter() - started
        assert status == 0
        printed = subprocess.check_output([sys.executable, SHARED / "tools/check_blend.py", folder / f"{name}.blend"])
        speeds.append(json.loads(re.search(rb"^\{.*", printed, re.MULTILINE)[0])["playback_fps"])
    print(f"{engine}: ten minutes bake in {seconds:.0f} s and {usage.ru_maxrss / 2**20:.2f} GB;", end=" ")
    print(f"they play at {speeds[1]:.0f} frames/s, {speeds[1] / speeds[0]:.2f} times as fast as 3 s")


def chosen(*names):
    return [name for name in names if name in sys.argv] or names


for measure in chosen("corpus", "long"):
    for engine in chosen("rig", "fem"):
        with tempfile.TemporaryDirectory() as name:
            {"corpus": corpus, "long": long}[measure](Path(name), engine)
