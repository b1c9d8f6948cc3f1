"""Thin operators: each gathers settings, calls one function and reports."""

import bpy

from . import analysis, anatomy, mouth, recording, speech

CLASSES = (*recording.CLASSES, *mouth.CLASSES, *anatomy.CLASSES, *analysis.CLASSES, *speech.CLASSES)


def register() -> None:
    for cls in CLASSES:
        bpy.utils.register_class(cls)
    bpy.types.TOPBAR_MT_file_import.append(recording.menu_entry)


def unregister() -> None:
    bpy.types.TOPBAR_MT_file_import.remove(recording.menu_entry)
    for cls in reversed(CLASSES):
        bpy.utils.unregister_class(cls)
