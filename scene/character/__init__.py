"""The user's own character: its objects, what its controls do to it, and the lines of speech that are keyed on it."""
