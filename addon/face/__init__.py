"""Fits a few named sliders to face markers or coils, by guided PCA (Fagel 2008), and rigs them.

The entry point is `pipeline` for finished files, and `rigging` for the open Blender file. Both read through `takes` and
fit through `fitting`.
"""
