"""Readers of motion-capture formats, which hold face markers and sometimes coils. `bvh` also writes."""
