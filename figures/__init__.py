"""Turns plain data into SVG, HTML and pixels: plots, overlays and the report page. Nothing here imports bpy.

Most plots return the drawing primitives in `marks`, which `svg` and `raster` then render.
"""
