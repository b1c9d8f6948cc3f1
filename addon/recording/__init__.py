"""Turns files into a preprocessed recording in the head frame, without bpy.

The entry point is `reading`, whose `read` runs every step in order. `conversion` and `coil_checks` build on it for the
commands `info`, `convert` and `check`.
"""
