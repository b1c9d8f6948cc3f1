"""What the benchmarks share. Each is a script that prints ratios measured in one run."""

import os
import time
from pathlib import Path

SHARED = Path(os.environ.get("ARTIRIG_SHARED", Path(__file__).resolve().parents[2] / "shared"))
EMA = SHARED / "data" / "ema"


def best_of(repeats, work, before=lambda: None):
    """The shortest of several runs, in seconds."""
    times = []
    for _ in range(repeats):
        before()
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)
