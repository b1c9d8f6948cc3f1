"""Fits a speaker to a recording, and builds a mouth from it in the open Blender file.

The entry point is `operations`, which operators, commands and scripts call. It leaves the fit to `speakers`, the scene
to `construction` and the finite-element engine to `simulation`. The fit and that engine are imported only where they
are used, since they load much of SciPy and a bake may need neither.
"""
