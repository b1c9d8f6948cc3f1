"""Desktop Blender with its window, on a virtual screen."""

import json
import subprocess

from support.environment import ROOT, SCRIPTS


def test_a_walk_through_every_panel_undo_linked_views_and_appending(desktop, sample, tmp_path):
    command = [
        desktop,
        "-p",
        "0",
        "0",
        "1600",
        "1000",
        "--python",
        SCRIPTS / "walkthrough.py",
        "--",
        sample,
        tmp_path,
    ]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=900)
    assert "Traceback" not in result.stdout + result.stderr, result.stdout + result.stderr
    assert json.loads((tmp_path / "done.json").read_text()) == [
        "first",
        "panels",
        "undo",
        "linked",
        "two",
        "reopen",
        "append",
        "character",
        "pairs",
    ]
