"""Artirig's own versioned files. A change to one needs a new version."""
