"""Artirig's own versioned files: speakers, speech models, mappings, presets and settings.

A change to one of these formats needs a new version number.
"""
