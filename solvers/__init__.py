"""The mathematics, with one sub-package for each subject. Nothing here imports bpy or touches files."""
