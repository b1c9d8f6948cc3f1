"""Time-aligned labels and mouth cues."""
