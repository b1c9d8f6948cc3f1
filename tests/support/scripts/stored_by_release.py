"""Run with the code of a release: writes one of everything that users store into a folder, with what it should hold.

python stored_by_release.py FOLDER

FOLDER already has the recordings. This may import only the public names, since all others differ between releases.
"""

import json
import os
import sys
import traceback
from pathlib import Path

import artirig
import bpy
import numpy as np
from artirig import Settings
from support.playback import seek, vertices

TIMES = (0.13, 0.61)
SIDEBAR = {"engine": "fem", "use_lowpass": True, "lowpass": 15, "alphabet": "mocha", "look": "greyscale", "jobs": 3}


def poses(name):
    return [seek(time) or vertices(bpy.data.objects[name]) for time in TIMES]


def store(folder):
    sample = folder / "sample/synthetic_sample.csv"
    takes = [folder / f"corpus/take_{number}.csv" for number in (1, 2)]
    expected = {}

    artirig.save_preset(folder / "preset.json", artirig.read(sample), Settings(lowpass=12))
    expected["preset"] = artirig.read(sample, Settings(preset=folder / "preset.json")).tracks["tongue_tip"]
    artirig.fit_speech([sample], folder / "speech.json")
    spoken = artirig.synthesise(takes[0].with_suffix(".lab"), Settings(model=folder / "speech.json"))
    expected["speech"] = spoken.tracks["tongue_tip"]
    artirig.bake_all(folder / "corpus", folder / "batch", Settings(page=False))
    artirig.save_speaker(folder / "speaker.artirig", takes)
    with_speaker = Settings(speaker=folder / "speaker.artirig", page=False, parts=2)
    artirig.segment(takes[0], folder / "fem", with_speaker)
    expected["fem"] = poses("Tongue")
    artirig.face_model([sample], folder / "face")
    expected["face"] = [seek(time) or list(slider_values()) for time in TIMES]

    artirig.register()
    bpy.ops.wm.read_homefile(use_empty=True)
    shown = bpy.context.scene.artirig
    bpy.ops.artirig.import_recording(filepath=str(sample))
    bpy.ops.artirig.build()
    bpy.ops.artirig.save_report(filepath=str(folder / "report.json"))
    expected["rig"] = poses("Tongue")
    shown.character = add_character()
    bpy.ops.artirig.find_mapping()
    shown.links[0].high = 0.5
    bpy.ops.artirig.save_mapping(filepath=str(folder / "mapping.json"))
    for name, value in SIDEBAR.items():
        setattr(shown, name, value)
    bpy.ops.artirig.save_settings(filepath=str(folder / "settings.toml"))
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "rig.blend"))
    artirig.animate_character(bpy.data.objects["Coils"], shown.character)
    expected["line"] = [seek(time) or shown.character.data.shape_keys.key_blocks["A"].value for time in TIMES]
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "line.blend"))
    np.savez(folder / "expected.npz", **expected)
    (folder / "source.json").write_text(json.dumps(artirig.__file__))


def slider_values():
    face = bpy.data.objects["Face"]
    return (value for _, value in sorted(face.items()) if isinstance(value, float))


def add_character():
    bpy.ops.mesh.primitive_cube_add()
    for name in ("Basis", "A", "O"):
        bpy.context.object.shape_key_add(name=name).value = 0
    return bpy.context.object


if __name__ == "__main__":
    try:
        store(Path(sys.argv[1]))
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)  # bpy can hang while Python shuts down
