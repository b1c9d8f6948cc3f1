"""Pictures of a mouth, made in scenes of our own so that the user's stay as they are."""
