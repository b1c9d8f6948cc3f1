"""Puts speech on the user's own character.

The entry points are `animation`, for the open file, and `files`, for the command. `calibration` finds the character's
mouth and what moves it, `keying` turns that into curves, and `takes` prepares the speech.
"""
