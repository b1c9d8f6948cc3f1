"""The sidebar's Artirig tab, and the plots of the linked views. These modules only draw.

To get from a button to the code that does its work:

1. Find its panel by the title, `bl_label`. The modules are named after the features, so Rebuild is in mouth.py.
   status.py has the warnings and the Retime button.
2. The panel's `draw` names the button's operator, for example `operator("artirig.build")`. Without `text=`, the button
   shows the operator's own label.
3. That operator is the class `ARTIRIG_OT_build` in operators/mouth.py, and it calls addon/mouth/operations.py. The
   docstring of operators/__init__.py says which method to read.

The other widgets show the properties of `scene.artirig`, which are defined in addon/settings/.
"""

import bpy

from . import analysis, batch, character, face, linked_views, look, mouth, output, recording, speech, status

# Blender shows panels in the order of their registration, and a parent must come before its children.
CLASSES = (
    status.ARTIRIG_PT_frame_rate,
    status.ARTIRIG_PT_warnings,
    recording.ARTIRIG_PT_start,
    *character.CLASSES,
    *recording.CLASSES,
    *mouth.CLASSES,
    *look.CLASSES,
    *output.CLASSES,
    *speech.CLASSES,
    *face.CLASSES,
    *analysis.CLASSES,
    *batch.CLASSES,
)


def register() -> None:
    for cls in CLASSES:
        bpy.utils.register_class(cls)
    linked_views.register()


def unregister() -> None:
    linked_views.unregister()
    for cls in reversed(CLASSES):
        bpy.utils.unregister_class(cls)
