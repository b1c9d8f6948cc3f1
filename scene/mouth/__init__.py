"""A mouth as Blender objects: coils, rig, meshes and colours, and the sampler that reads them back."""
