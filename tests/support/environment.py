"""Where things are, and what a test does when something that it needs is not there."""

import os
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SCRIPTS = ROOT / "tests/support/scripts"
SHARED = Path(os.environ.get("ARTIRIG_SHARED", ROOT.parent / "shared"))
ARTIRIG = Path(sys.executable).with_name("artirig")
PAGES = {
    path.name: path.read_text("utf-8")
    for path in [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
}


def missing(reason):
    """Skips the test, except in CI, which must have everything."""
    __tracebackhide__ = True
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def script_environment(*first):
    """For a process that imports `support`. The folders `first` come before all others on its path."""
    folders = [*first, ROOT / "tests", *filter(None, [os.environ.get("PYTHONPATH")])]
    return os.environ | {"PYTHONPATH": os.pathsep.join(map(str, folders))}
