"""Fitting the template mouth to a speaker.

`fit.py` runs the whole fit and returns a `Speaker`. Each organ has its module: `palate.py`, `lips.py`, `tongue.py`,
and `jaw.py`, which explains how the jaw's hinge (the condyles, or temporomandibular joint) is estimated. The modules
named `scan...` bring in a speaker's own scans. The numbers to tune are in `parameters.py` and `scan_parameters.py`.
"""
