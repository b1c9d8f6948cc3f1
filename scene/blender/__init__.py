"""Helpers that know Blender but no mouth, and every difference between its versions."""
