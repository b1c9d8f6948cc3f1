"""Readers of time-aligned labels and mouth cues. `labels.read` tells the label formats apart."""
