"""Cleans a speaker's own scans, finds their poses, and registers them to each other.

Coordinates in the constants are head-frame mm: +x anterior, +y left and +z up, from the upper incisor edge. An ICP
schedule is a number of iterations and the first and last scale of the robust loss in mm, as `run_icp` takes them. The
constants are empirical unless a comment gives a source.
"""
