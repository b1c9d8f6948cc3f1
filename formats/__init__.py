"""Files to plain data and back, one module a format. No bpy."""
