"""Speech on real characters."""

import json
import subprocess
import sys

import artirig
import bpy
import numpy as np
import pytest
from artirig import Settings
from artirig.addon import cli
from artirig.addon.character.files import animate_file
from artirig.core.visible_speech import Link
from artirig.formats.scans import obj as obj_files
from artirig.formats.stored import mapping
from support.playback import seek, vertices
from support.real_data import SPEECH

UPPER, LOWER = 5533, 5517  # the inner edges of the lips, among the ICT model's landmarks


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
    blink = head.shape_key_add(name="blink", from_mix=False)
    blink.keyframe_insert("value", frame=1)
    own = keys.animation_data.action
    coils = artirig.import_recording(recording)
    report = artirig.animate_character(coils, head, Settings(add_mouth=True))
    assert report["preset"] == "ARKit" and keys.animation_data.action == own
    assert [track.name for track in keys.animation_data.nla_tracks] == [
        "Artirig Rest",
        f"Artirig {recording.source.stem}",
    ]
    # In silence a character shuts its mouth, whereas this speaker's lips stay apart.
    spoken = slice(*np.searchsorted(recording.times, (recording.phones[0].start, recording.phones[-1].end)), 4)
    ours = [seek(t) or np.ptp(vertices(head)[[UPPER, LOWER], 2]) for t in recording.times[spoken]]
    true = (recording.tracks["upper_lip"] - recording.tracks["lower_lip"])[spoken, 2]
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


def score(shared, name, *options):
    command = [sys.executable, shared / "tools/score_character.py", shared / "data/characters" / name, *options]
    return json.loads(subprocess.run(command, capture_output=True, check=True, text=True).stdout.splitlines()[-1])


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("ready-player-me.glb", ["--scale", "1"]),
        ("vroid.glb", ["--turn", "40"]),
        ("arkit-head.fbx", ["--nameless", "--turn", "40"]),
        ("rocketbox-facial.fbx", ["--scale", "1"]),
    ],
)
def test_real_characters_speak_legibly(shared, name, options):
    found = score(shared, name, *options)
    limits = {"closed": (0, 0.5), "silence": (0, 2), "open": (10, 25), "narrow": (0, 6), "rounded": (2, 10)}
    limits |= {"rounding": (0.5, 2), "skew": (0, 1), "outside": (0, 0), "snap": (0, 2), "keys_a_frame": (0, 1)}
    assert {each: found[each] for each, (low, high) in limits.items() if not low <= found[each] <= high} == {}


@pytest.mark.parametrize(
    ("name", "wanted"),
    [
        ("rocketbox-bones.fbx", {"Bip01 MJaw", "Bip01 LMouthCorner", "Bip01 RMouthCorner", "Bip01 MTongue"}),
        ("godette.vrm", {"target_5", "target_6", "target_7"}),  # its table's a, i and u
        ("facecap-numbered.glb", {"target_24", "target_29", "target_36"}),  # jawOpen, mouthPucker and mouthClose
    ],
)
def test_characters_without_named_keys_move_the_right_controls(scene, shared, ema, tmp_path, name, wanted):
    sound, character = ema / "mocha-fsew0/fsew0_001.wav", shared / "data/characters" / name
    report = animate_file(sound, character, None, tmp_path / "out.blend", Settings(text="This was easy for us."))
    assert wanted <= set(report["moved"]) and not [each for each in report["moved"] if "Eye" in each]
