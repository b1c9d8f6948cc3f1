"""Exports a built mouth for other 3-D programs.

The entry point is `writers`. It has `clips` sample the mouth once into an asset, and hands that to Blender's exporters.
"""
