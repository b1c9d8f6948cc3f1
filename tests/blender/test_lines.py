"""A character's lines as an animator handles them: strips, sounds, markers, sliders, and the files of the command."""

import json
import struct

import artirig
import bpy
import numpy as np
import pytest
from artirig import ArtirigError, Settings
from artirig.formats.annotation import labels
from artirig.formats.audio import sound_file
from artirig.scene.blender import versions
from support import characters, every_version
from support.characters import assert_legible, lips_mm, local_mm, middles
from support.commands import run
from support.voices import TEXT, write_voice


@pytest.fixture
def line(scene, tmp_path):
    return characters.write_line(tmp_path / "line.lab")


@pytest.fixture
def head(scene):
    bpy.context.view_layer.objects.active = characters.head()
    return bpy.context.object


def strips(head):
    tracks = head.data.shape_keys.animation_data.nla_tracks
    return [(strip.name, strip.frame_start) for track in tracks for strip in track.strips if "Rest" not in strip.name]


@pytest.mark.parametrize("check", every_version.CHECKS)
def test_what_holds_in_every_version(scene, tmp_path, check):
    check(artirig, tmp_path)


def test_lines_stand_side_by_side_and_the_same_one_is_replaced(scene, head, line, tmp_path):
    (tmp_path / "other").mkdir()
    scene.frame_current = 40
    assert artirig.animate_character(line, head)["frames"][0] == 40
    artirig.animate_character(characters.write_line(tmp_path / "other/line.lab"), head, Settings(start_frame=400))
    for _ in range(2):
        artirig.animate_character(line, head, Settings(start_frame=200))
    assert sorted(start for _, start in strips(head)) == [200, 400] and len(bpy.data.actions) == 3
    assert_legible(head, 200)
    assert scene.frame_end > 450 and scene.frame_current != 0
    report = artirig.animate_character(characters.write_line(tmp_path / "third.lab"), head, Settings(start_frame=210))
    assert "overlaps" in report["warnings"][0]


def test_keys_are_few_and_on_whole_frames_and_a_line_without_silence_eases_in(scene, head, tmp_path):
    (tmp_path / "ah.lab").write_text("0 0.4 AA\n0.4 0.5 M\n0.5 0.9 AA\n")
    scene.render.fps = 60
    first, last = artirig.animate_character(tmp_path / "ah.lab", head, Settings(start_frame=50))["frames"]
    gaps = np.array([lips_mm(head, 0, frame)[0] for frame in range(first - 2, last + 3)])
    assert gaps[50 - first + 2] > 10 and max(gaps[[0, 3, -4, -1]]) < 1
    frames = [point.co.x for point in versions.existing_fcurves(bpy.data.actions["Artirig ah"])[0].keyframe_points]
    assert len(frames) < (last - first) / 3 and frames == np.round(frames).tolist()


def test_expressions_and_blinks_survive(scene, head, line):
    keys = head.data.shape_keys.key_blocks
    keys["mouthStretch"].value = 0.3
    for name, frame, value in (("eyeBlink", 1, 0), ("eyeBlink", 30, 1), ("eyeBlink", 33, 0)):
        keys[name].value = value
        keys[name].keyframe_insert("value", frame=frame)
    blinking = head.data.shape_keys.animation_data.action
    assert artirig.animate_character(line, head)["warnings"] == []
    assert head.data.shape_keys.animation_data.action == blinking
    keys["mouthPucker"].value = 0.25
    keys["mouthPucker"].keyframe_insert("value", frame=1)
    assert "pushed down" in artirig.animate_character(line, head)["warnings"][0]
    for frame, blink in ((-20, 0), (30, 1), (200, 0)):
        scene.frame_set(frame)
        assert (
            keys["eyeBlink"].value == blink and keys["mouthPucker"].value > 0.249 and keys["mouthStretch"].value > 0.299
        )
    assert (keys["mouthPucker"].value, keys["mouthStretch"].value) == pytest.approx((0.25, 0.3))
    assert lips_mm(head, middles("UW")[0])[1] < lips_mm(head, 9)[1] - 7


def test_a_line_takes_over_from_the_characters_own_speech(scene, head, line):
    jaw = head.data.shape_keys.key_blocks["jawOpen"]
    for frame in range(0, 200, 4):
        jaw.value = 0.2 + 0.3 * (frame % 8 == 0)
        jaw.keyframe_insert("value", frame=frame)
    assert "replaces that" in artirig.animate_character(line, head)["warnings"][0]
    assert lips_mm(head, middles("B")[0])[0] < 0.5 and lips_mm(head, 0, 160)[0] > 10


def test_the_sidebar_speaks_a_sound_and_its_sliders_stay_live(ops, head, tmp_path):
    scene, wav = bpy.context.scene, write_voice(tmp_path / "take.wav")
    scene.timeline_markers.new("mine", frame=3)
    scene.frame_current, scene.artirig.text, scene.artirig.word_markers = 30, TEXT, True
    assert ops.speak_line(filepath=str(wav)) == {"FINISHED"}

    def widest():
        return max(lips_mm(head, 0, frame)[0] for frame in range(30, 90))

    full, keys = (
        widest(),
        [tuple(p.co) for p in versions.existing_fcurves(bpy.data.actions["Artirig take"])[0].keyframe_points],
    )
    scene.artirig_line.jaw = 0.5
    assert widest() == pytest.approx(full / 2, rel=0.03) and full > 10
    assert keys == [tuple(p.co) for p in versions.existing_fcurves(bpy.data.actions["Artirig take"])[0].keyframe_points]
    assert ops.save_line(filepath=str(tmp_path / "take")) == {"FINISHED"}
    scene.frame_current = 10
    ops.speak_line(filepath=str(wav))
    assert scene.artirig_line.jaw == 0.5 and strips(head) == [("Artirig take", 10)]
    assert [marker.name for marker in scene.timeline_markers] == ["mine", *TEXT.split()]
    if versions.HAS_AUDIO:
        assert [versions.left_handle(strip) for strip in versions.sequencer_strips(scene)] == [10]
    last = scene.timeline_markers[-1].frame
    scene.render.fps = 48
    ops.retime()
    assert abs(scene.timeline_markers[-1].frame - 10 - 2 * (last - 10)) <= 1
    assert ops.remove_line() == {"FINISHED"}
    assert not (bpy.data.actions or bpy.data.sounds or head.data.shape_keys.animation_data.nla_tracks)
    assert len(scene.timeline_markers) == 1 and lips_mm(head, 1)[0] == pytest.approx(0.1, abs=0.01)


def test_a_trimmed_strip_is_spoken_where_it_plays(ops, head, tmp_path):
    scene, voice = bpy.context.scene, sound_file.read(write_voice(tmp_path / "once.wav"))[0]
    once = artirig.synthesise(tmp_path / "once.wav", Settings(text=TEXT))
    sound_file.write(
        tmp_path / "late.wav", type(voice)(np.r_[np.resize(voice.samples, 3 * voice.rate), voice.samples], voice.rate)
    )
    strip = versions.sequencer_strips(scene).new_sound("second", str(tmp_path / "late.wav"), 1, 20)
    strip.frame_offset_start = 72
    scene.artirig.strip, scene.artirig.text, scene.artirig.word_markers = "second", TEXT, True
    assert ops.speak_line() == {"FINISHED"} and len(versions.sequencer_strips(scene)) == 1
    assert [marker.frame for marker in scene.timeline_markers] == pytest.approx(
        [92 + 24 * word.start for word in once.words], abs=1
    )


@pytest.mark.parametrize(("given", "written"), [(".glb", ".fbx"), (".fbx", ".glb"), (".vrm", ".blend")])
def test_the_command_reads_and_writes_each_format(head, line, tmp_path, capsys, given, written):
    for key, name in zip(head.data.shape_keys.key_blocks[1:], "01234", strict=True) if given == ".vrm" else ():
        key.name = name
    hero = tmp_path / f"hero{given}"
    if given == ".fbx":
        bpy.ops.export_scene.fbx(filepath=str(hero))
    else:
        bpy.ops.export_scene.gltf(filepath=str(tmp_path / "hero.glb"))
    if given == ".vrm":  # Only its table names the keys.
        data = (tmp_path / "hero.glb").read_bytes()
        end = 20 + struct.unpack_from("<I", data, 12)[0]
        preset = {
            name: {"morphTargetBinds": [{"node": 0, "index": n, "weight": 1}]}
            for name, n in (("aa", 0), ("ou", 1), ("ih", 2))
        }
        text = json.dumps(
            json.loads(data[20:end]) | {"extensions": {"VRMC_vrm": {"expressions": {"preset": preset}}}}
        ).encode()
        text += b" " * (-len(text) % 4)
        hero.write_bytes(
            data[:8] + struct.pack("<II", 20 + len(text) + len(data) - end, len(text)) + b"JSON" + text + data[end:]
        )
    out = tmp_path / f"out/speaks{written}"
    assert run("animate", line, hero, "-o", out, "--cues", "tsv") == 0 and "Guessed" not in capsys.readouterr().err
    assert "\tD\n" in (tmp_path / "out/line.cues.tsv").read_text()
    bpy.ops.wm.read_homefile(use_empty=True)
    if written == ".blend":
        bpy.ops.wm.open_mainfile(filepath=str(out))
    else:
        (bpy.ops.import_scene.fbx if written == ".fbx" else bpy.ops.import_scene.gltf)(filepath=str(out))
        assert len(bpy.data.actions) <= 2  # FBX's take has one for the object and one for its keys
    (head,) = (obj for obj in bpy.context.scene.objects if obj.type == "MESH")
    start, keys = (0 if written == ".glb" else 2 if written == ".fbx" else 1), head.data.shape_keys.key_blocks

    def value(phone, number):
        local_mm(head, middles(phone)[0], start)
        return keys[number].value

    assert value("AA", 1) > 0.4 and value("B", 1) < 0.03 and value("UW", 2) > 0.6
    assert value("IY", 3) > 0.3


def test_a_corrected_textgrid_is_fed_back_and_never_overwritten(head, tmp_path, capsys):
    wav, grid = write_voice(tmp_path / "take.wav"), tmp_path / "take.TextGrid"
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "head.blend"))
    command = ("animate", wav, tmp_path / "head.blend", "-o", tmp_path / "out.blend", "--text", TEXT)
    assert run(*command) == 0
    vowel = max(
        (label for label in labels.read(grid, "")[0] if label.text == "ɑ"), key=lambda each: each.end - each.start
    )
    grid.write_text(corrected := grid.read_text("utf-8").replace('"ɑ"', '"m"'), "utf-8")
    gaps = []
    for extra in (("--no-companions", "-o", tmp_path / "elsewhere/out.blend"), ()):
        assert run(*command, *extra) == 0
        gaps.append(lips_mm(bpy.data.objects["Head"], (vowel.start + vowel.end) / 2)[0])
    assert gaps[0] > 8 and gaps[1] < 1 and grid.read_text("utf-8") == corrected
    assert "from take.TextGrid" in capsys.readouterr().out and bpy.data.sounds[0].packed_file


def test_bad_files_are_refused_and_nothing_is_written(head, line, tmp_path, capsys):
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "head.blend"))
    bpy.ops.export_scene.gltf(filepath=str(tmp_path / "still.glb"), export_morph=False)
    (tmp_path / "cut.glb").write_bytes((tmp_path / "still.glb").read_bytes()[:900])
    (tmp_path / "text.fbx").write_text("not a model")
    sound_file.write(tmp_path / "quiet.wav", artirig.core.recording.Audio(np.zeros(16000), 16000))
    for speech, character, output, cause in (
        ("quiet.wav", "head.blend", "a.blend", "holds no speech"),
        (line, "still.glb", "a.blend", "nothing in it moves a mouth"),
        (line, "cut.glb", "a.blend", "cannot open it"),
        (line, "text.fbx", "a.blend", "cannot open it"),
        (line, "head.blend", "a.vrm", "not written in that format"),
    ):
        capsys.readouterr()
        assert run("animate", tmp_path / speech, tmp_path / character, "-o", tmp_path / "out" / output) == 2
        assert cause in (error := capsys.readouterr().err) and "Traceback" not in error
    assert not list(tmp_path.glob("out/[!.]*"))


def test_an_nla_that_would_not_play_the_line_is_refused(head, line):
    head.data.shape_keys.animation_data_create().use_nla = False
    with pytest.raises(ArtirigError, match="switched off"):
        artirig.animate_character(line, head)
