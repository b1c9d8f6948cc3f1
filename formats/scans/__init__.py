"""Readers of scanned anatomy: surfaces, tetrahedral meshes, volumes and landmarks.

Meshes stay in the file's own units and axes. A new surface format is registered in `detect.READERS`.
"""
