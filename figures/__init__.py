"""Plain data to SVG, HTML and pixels: plots, overlays and the report page. No bpy."""
