"""General helpers for Blender's data, and every difference between its versions."""
