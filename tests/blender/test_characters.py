"""Speech on shape keys, and on a generated Rigify face."""

import subprocess
import sys

import artirig
import bpy
import numpy as np
import pytest
from artirig import ArtirigError
from artirig.core.visible_speech import VISEMES
from support import faces
from support.commands import run
from support.environment import SCRIPTS, script_environment
from support.playback import seek, vertices
from support.recordings import sample_tracks


@pytest.mark.slow
def test_a_generated_rigify_face_speaks(sample):
    """In a process of its own, since the bpy module can hang at exit once Rigify has run."""
    command = [sys.executable, SCRIPTS / "speak_on_rigify.py", sample]
    assert subprocess.run(command, env=script_environment(), timeout=180).returncode == 0


def test_visemes_peak_on_their_sounds_and_a_cube_is_refused(scene, sample):
    bpy.ops.mesh.primitive_cube_add()
    cube, coils = bpy.context.object, artirig.import_recording(sample)
    with pytest.raises(ArtirigError, match="none of its shape keys"):
        artirig.animate_character(coils, cube)
    for name in ("Basis", *(f"viseme_{name}" for name in VISEMES)):
        cube.shape_key_add(name=name).value = 0
    artirig.animate_character(coils, cube)
    strongest = [
        seek(t) or max(cube.data.shape_keys.key_blocks[1:], key=lambda key: key.value).name for t in (0.305, 0.47, 1.51)
    ]
    assert strongest == ["viseme_PP", "viseme_aa", "viseme_ou"]


def test_the_command_opens_a_made_faces_jaw_with_the_coil_and_leaves_the_original(scene, sample, tmp_path):
    bpy.ops.wm.obj_import(filepath=str(faces.write_made_head(tmp_path / "head.obj")), forward_axis="Y", up_axis="Z")
    head = bpy.context.object
    rest = np.array([vertex.co for vertex in head.data.vertices])
    shapes = faces.made_face(rest[:, 1], rest[:, 2])[1]
    for name, shape in zip(["Basis", *faces.SHAPES], [0, *shapes], strict=False):
        key = head.shape_key_add(name=name, from_mix=False)
        key.data.foreach_set("co", ((rest + shape)[:, [1, 0, 2]] * (0.001, -0.001, 0.001)).ravel())
        key.value = 0
    bpy.ops.wm.save_as_mainfile(filepath=str(original := tmp_path / "head.blend"))
    before = original.read_bytes()
    assert run("animate", sample, original, "-o", tmp_path / "out.blend") == 0 and original.read_bytes() == before
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "out.blend"), use_scripts=False)
    chin = np.linalg.norm(rest[:, 1:] - (0, -72), axis=1).argmin()
    heights = [seek(time) or vertices(bpy.data.objects["head"])[chin, 2] for time in np.arange(0, 520, 10) / 200]
    assert np.corrcoef(heights, sample_tracks()["jaw"][::10, 2])[0, 1] > 0.85 and np.ptp(heights) > 4
