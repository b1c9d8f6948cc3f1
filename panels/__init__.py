"""The sidebar and the plots. Drawing only."""

import bpy

from . import linked_views
from .sidebar import CLASSES


def register() -> None:
    for cls in CLASSES:
        bpy.utils.register_class(cls)
    linked_views.register()


def unregister() -> None:
    linked_views.unregister()
    for cls in reversed(CLASSES):
        bpy.utils.unregister_class(cls)
