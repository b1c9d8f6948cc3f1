"""The operators behind the sidebar's buttons. Each gathers settings, calls one function and reports the result.

To get from a button to the code that does its work:

1. Search this folder or panels/ for the button's label. A panel names the operator, for example "artirig.build".
2. That operator is the class `ARTIRIG_OT_build`, usually in the module that has the panel's name: here mouth.py. Its
   docstring is the button's tooltip.
3. Read its `run` method or, if it is long work, its `working` or `saving` method. That calls into the feature's folder
   in addon/, here addon/mouth/operations.py. Buttons that need only what is in the scene, such as Cutaway and Retime,
   call scene/ directly.

The classes in base.py supply `poll`, `execute` and `modal`, and turn an `ArtirigError` into a message.
"""

import bpy

from . import (
    analysis,
    anatomy,
    arrangement,
    batch,
    character,
    export,
    face,
    linked_views,
    mouth,
    opening,
    recording,
    render,
    speech,
)

MODULES = (
    opening,
    recording,
    arrangement,
    mouth,
    anatomy,
    analysis,
    speech,
    character,
    face,
    render,
    linked_views,
    export,
    batch,
)
CLASSES = [cls for module in MODULES for cls in module.CLASSES]


def register() -> None:
    for cls in CLASSES:
        bpy.utils.register_class(cls)
    bpy.types.TOPBAR_MT_file_import.append(opening.menu_entry)
    linked_views.register()


def unregister() -> None:
    linked_views.unregister()
    bpy.types.TOPBAR_MT_file_import.remove(opening.menu_entry)
    for cls in reversed(CLASSES):
        bpy.utils.unregister_class(cls)
