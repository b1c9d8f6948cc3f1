"""Syllables, segments, energy curves and morphs."""
