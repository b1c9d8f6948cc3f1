"""The numbers behind the live rig: what follows what, and by how much."""
