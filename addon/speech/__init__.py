"""Makes virtual coils from phones or text, and puts speech on a character.

The entry point is `synthesis`. `learning` fits the model that it speaks with, and `characters` animates the user's own
character.
"""
