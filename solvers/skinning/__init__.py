"""Turns a mouth's sampled poses into a skeleton, linear blend skinning and corrective morph targets, for export.

Lengths are in head-frame mm. A motion is a (4, 4) matrix that takes a bone from rest to its pose.
"""
