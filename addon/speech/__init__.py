"""From phones or text to virtual coils, and onto a character."""
