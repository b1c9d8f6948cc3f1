"""Speech on the user's own character."""
