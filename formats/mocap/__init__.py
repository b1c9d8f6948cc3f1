"""Readers of the formats of motion capture, which hold face markers and sometimes coils."""
