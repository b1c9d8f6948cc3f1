"""Artirig's version. `pyproject.toml`, `blender_manifest.toml` and `CITATION.cff` state it too, and a test compares."""

ARTIRIG_VERSION = "0.2.0"
