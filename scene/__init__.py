"""Turns plain data into Blender data, and reads it back.

`mouth`, `face`, `character`, `render` and `export` each serve the feature of that name. `timing` keeps sounds, markers
and keyframes in step with the frame rate, and `blender` has the general helpers.
"""
