"""A face model as Blender objects."""
