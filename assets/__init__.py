"""The project's own template mouth and sample, as the code that generates them. No bpy.

Lengths are head-frame mm. The template is an adult whose jaw is 5 mm open and whose lips just touch.
"""
