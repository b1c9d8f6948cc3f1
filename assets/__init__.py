"""The project's own template mouth, sample recording and default speech model, as the code that generates them.

Lengths are head-frame mm. The template is an adult whose jaw is 5 mm open and whose lips just touch.
"""
