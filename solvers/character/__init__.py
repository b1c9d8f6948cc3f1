"""Fits speech to a character's own mouth, from its geometry and the names of its shape keys and bones.

`lips` finds the mouth, `roles` chooses what each control is for, `signals` turns coils into what a face shows, and
`weights` gives each control its values.
"""
