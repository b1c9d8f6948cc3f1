"""Speech on a real head with shape keys."""

import artirig
import bpy
import numpy as np
from artirig import Settings
from artirig.addon import cli
from artirig.core.visible_speech import Link
from artirig.formats.scans import obj as obj_files
from artirig.formats.stored import mapping
from artirig.solvers.speech.character import find_lips
from support.playback import seek, vertices
from support.real_data import SPEECH

UPPER, LOWER, CORNERS = 0, 5518, [5708, 6213]


def ict_head(shared):
    folder = shared / "data/anatomy/ict-facekit"

    def points(name):
        return obj_files.read(folder / f"{name}.obj").vertices[:, [0, 2, 1]] * (0.01, -0.01, 0.01)

    data = bpy.data.meshes.new("Head")
    data.from_pydata(
        points("generic_neutral_mesh").tolist(), [], obj_files.read(folder / "jawOpen.obj").triangles.tolist()
    )
    head = bpy.data.objects.new("Head", data)
    bpy.context.scene.collection.objects.link(head)
    head.shape_key_add(name="Basis")
    for name in ("jawOpen", "mouthFunnel", "mouthPucker", "mouthSmile_L"):
        key = head.shape_key_add(name=name, from_mix=False)
        key.data.foreach_set("co", points(name).ravel())
        key.value = 0
    return head


def test_a_real_head_follows_a_real_recording_and_keeps_its_own_animation(scene, shared, ema):
    head, recording = ict_head(shared), artirig.read(ema / SPEECH["hprc"])
    rest, keys = vertices(head), head.data.shape_keys
    opening = (
        np.array([point.co for point in keys.key_blocks["jawOpen"].data])[:, [1, 0, 2]] * (-1000, 1000, 1000) - rest
    )
    lips = find_lips(rest, opening)
    assert np.linalg.norm(rest[[lips.left, lips.right], None] - rest[CORNERS], axis=2).min(1).max() < 6
    blink = head.shape_key_add(name="blink", from_mix=False)
    blink.keyframe_insert("value", frame=1)
    own = keys.animation_data.action
    coils = artirig.import_recording(recording)
    report = artirig.animate_character(coils, head, Settings(add_mouth=True))
    assert (
        report["preset"] == "ARKit" and keys.animation_data.action == own and len(keys.animation_data.nla_tracks) == 1
    )
    ours = [seek(t) or np.ptp(vertices(head)[[lips.upper, lips.lower], 2]) for t in recording.times[::4]]
    true = (recording.tracks["upper_lip"] - recording.tracks["lower_lip"])[::4, 2]
    assert np.corrcoef(ours, true)[0, 1] > 0.9 and np.ptp(ours) > 0.6 * np.ptp(true) and min(ours) < 2
    tip = vertices(bpy.data.objects["Tongue"])
    assert 5 < np.linalg.norm(tip[tip[:, 0].argmax()] - rest[[UPPER, LOWER]].mean(0)) < 30


def test_the_command_writes_a_copy_and_refuses_a_dead_mapping(scene, shared, sample, tmp_path, capsys):
    ict_head(shared)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "head.blend"))
    command = ["animate", str(sample), str(tmp_path / "head.blend"), "-o", str(tmp_path / "out.blend")]
    for link, cause in (
        (Link("jaw_open", "jawOpen", gain=0), "would move nothing"),
        (Link("jaw_open", "gape"), "no shape key"),
    ):
        mapping.write(tmp_path / "m.json", [link])
        assert cli.main([*command, "--mapping", str(tmp_path / "m.json")]) == 2 and cause in capsys.readouterr().err
    assert not (tmp_path / "out.blend").exists() and cli.main(command) == 0
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "out.blend"), use_scripts=False)
    assert np.ptp([seek(t) or vertices(bpy.data.objects["Head"])[LOWER, 2] for t in (0.3, 0.47)]) > 4
