"""The plain data that every layer shares. No bpy, no files."""
