"""Fits a speaker to a recording, and builds a mouth from it in the open Blender file.

The entry point is `operations`, which operators, commands and scripts call. It leaves the fit to `speakers`, the scene
to `construction` and the finite-element engine to `simulation`.
"""
