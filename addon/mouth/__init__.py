"""From a recording to a speaker, and to a mouth in the open Blender file."""
