"""What the user sees and hears in Blender's window: a scene with room for a mouth, which mouth shows, and its view."""
