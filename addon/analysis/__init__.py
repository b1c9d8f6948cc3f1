"""Analyses the tongue's motion, after Yang et al. (2013).

The entry points are `segmentation`, which finds the parts that move as one, and `comparison`, which draws energy curves
and morphs. `intervals` chooses the times that both work on.
"""
