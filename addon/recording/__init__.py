"""From files to a prepared recording. No bpy."""
