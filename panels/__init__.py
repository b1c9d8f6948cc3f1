"""The sidebar. Drawing only."""

import bpy

from .sidebar import CLASSES

register, unregister = bpy.utils.register_classes_factory(CLASSES)
