"""Exports a built mouth for other 3-D programs.

The entry point is `writers`. It has `clips` sample the mouth once, and hands the clip to each format's writer.
"""
