"""Bakes many recordings unattended, and resumes where an earlier run stopped.

The entry point is `runner`, whose process plans the `jobs` and keeps the `manifest`. The reading, fitting and baking
(`tasks`) is done by local `workers` or on a `cluster`.
"""

WORKER_COMMAND = "serve-batch"  # the command that a worker is started with
