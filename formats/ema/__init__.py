"""Readers of articulography, one module for each format. `formats/detect.py` chooses among them.

The readers share `columns` (coils from named columns), `matrix` and `matrix_layout` (coils from unnamed ones),
`derived_signals` (signals that are no coils) and `matfile` (MATLAB's container).
"""
