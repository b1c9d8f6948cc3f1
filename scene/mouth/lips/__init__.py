"""What moves the lips beyond their skin weights: drivers, corrective shape keys, and contact with the teeth."""
