"""Plain data to Blender data: coils, meshes, rig, stage and video."""
