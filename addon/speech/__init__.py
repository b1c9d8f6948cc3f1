"""Makes virtual coils from a recorded line, timed phones or a text.

The entry point is `synthesis`. `lines` reads what it speaks, and `learning` fits the model that it speaks with.
"""
