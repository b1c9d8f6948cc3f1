"""The sidebar and the plots. Drawing only."""

import bpy

from . import analysis, batch, export, face, linked_views, mouth, recording, render, speech, status

# Blender shows panels in the order of their registration, and a parent must come before its children.
CLASSES = (
    status.ARTIRIG_PT_frame_rate,
    *recording.CLASSES,
    *mouth.CLASSES,
    *render.CLASSES,
    *export.CLASSES,
    *speech.CLASSES,
    *face.CLASSES,
    *analysis.CLASSES,
    *batch.CLASSES,
    status.ARTIRIG_PT_notes,
)


def register() -> None:
    for cls in CLASSES:
        bpy.utils.register_class(cls)
    linked_views.register()


def unregister() -> None:
    linked_views.unregister()
    for cls in reversed(CLASSES):
        bpy.utils.unregister_class(cls)
