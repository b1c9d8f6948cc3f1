"""Running the command line in this process, and settings that keep it quick."""

from artirig import Settings
from artirig.addon.cli import main

QUICK_FEM = Settings(engine="fem", mode_count=60, contact=False, modes="rigid", parts=3)


def run(*words):
    return main([str(word) for word in words])
