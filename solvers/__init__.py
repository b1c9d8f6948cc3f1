"""The mathematics, one sub-package a subject. No bpy, no files."""
