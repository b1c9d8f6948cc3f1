"""Turns one recording into finished files, without a window.

The entry point is `pipeline`, with `bake`, `speak` and `segment`. `outputs` writes the files that go beside the .blend.
"""
