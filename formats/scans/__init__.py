"""Scanned anatomy: surfaces, tetrahedral meshes and volumes, in the file's own units and axes."""
