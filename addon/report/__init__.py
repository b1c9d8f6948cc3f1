"""Writes a built mouth's report as one HTML page.

The entry point is `page`. It takes the methods paragraph from `methods` and the data of the 3-D view from `viewer`.
"""
