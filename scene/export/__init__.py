"""Builds a plain scene from an asset, and hands it to Blender's own exporters."""
