"""Readers of articulography, one module a format. `formats/detect.py` chooses among them."""
