"""Thin operators: each gathers settings, calls one function and reports."""

import bpy

from . import analysis, anatomy, batch, export, face, linked_views, mouth, recording, render, speech

CLASSES = [
    cls
    for module in (recording, mouth, anatomy, analysis, speech, face, render, linked_views, export, batch)
    for cls in module.CLASSES
]


def register() -> None:
    for cls in CLASSES:
        bpy.utils.register_class(cls)
    bpy.types.TOPBAR_MT_file_import.append(recording.menu_entry)
    linked_views.register()


def unregister() -> None:
    linked_views.unregister()
    bpy.types.TOPBAR_MT_file_import.remove(recording.menu_entry)
    for cls in reversed(CLASSES):
        bpy.utils.unregister_class(cls)
