"""What the package shows and loads where Blender is present."""

import pydoc
import re
import subprocess
import sys

import artirig


def test_enabling_does_not_wait_for_scipy():
    code = "import bpy, artirig, os, sys; artirig.register(); os._exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_help_shows_every_public_name():
    """It is here because `help` loads each name, and most of them load bpy."""
    text = pydoc.render_doc(artirig, renderer=pydoc.plaintext)
    assert [name for name in artirig.__all__ if not re.search(rf"^    (class )?{name}\(", text, re.MULTILINE)] == []
