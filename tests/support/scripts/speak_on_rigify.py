"""Generates a Rigify face and has it speak the sample. Exits with 0 if its lips move as they should.

python speak_on_rigify.py SAMPLE
"""

import os
import sys
import traceback

import artirig
import bpy
from support.playback import seek


def speak_on_rigify(sample):
    import addon_utils  # which is there only once bpy is

    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)

    addon_utils.enable("rigify", default_set=True)
    bpy.ops.object.armature_human_metarig_add()
    bpy.ops.pose.rigify_generate()
    rig = bpy.data.objects["rig"]
    assert artirig.animate_character(artirig.import_recording(sample), rig)["preset"] == "Rigify's face"

    def measured(seconds):
        seek(seconds)
        bones = rig.pose.bones
        aperture = bones["DEF-lip.T.L"].head - bones["DEF-lip.B.L"].head
        return aperture.z, (bones["lips.L"].head - bones["lips.R"].head).x

    (shut, _), (wide_open, usual), (_, narrow) = (measured(t) for t in (0.305, 0.47, 1.51))
    assert wide_open > shut + 0.01 and narrow < usual - 0.008


if __name__ == "__main__":
    try:
        speak_on_rigify(sys.argv[1])
        os._exit(0)
    finally:
        traceback.print_exc()
        os._exit(1)
