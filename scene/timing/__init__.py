"""Sounds and timeline markers, and keeping everything that Artirig keys in step with the scene's frame rate."""
