"""The template mouth, as the code that generates it. Lengths are head-frame mm. Start at `template.py`."""
