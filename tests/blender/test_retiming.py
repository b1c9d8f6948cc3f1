"""After a change of frame rate, everything that Artirig keyed plays at its time again. The truth is playback before."""

import artirig
import bpy
import numpy as np
import pytest
from artirig import Settings
from artirig.core.recording import Label
from artirig.core.visible_speech import MOTION_PARAMETERS
from artirig.scene.blender import versions
from artirig.scene.face.objects import Face
from artirig.scene.mouth.objects import Mouth
from artirig.scene.timing import timeline
from support.playback import seek, vertices
from support.recordings import excerpt, sample_tracks, write_table
from support.scenes import character

START, FIRST_FPS = 11, 30
RATES = [(24, 1), (25, 1), (30, 1.001), (60, 1)]
MOMENTS_S = (0.03, 0.11, 0.19)
SYLLABLES = [Label(0.04, 0.12, "ta"), Label(0.12, 0.19, "ti")]
TOLERANCE_MM = 0.01
needs_audio = pytest.mark.skipif(not versions.HAS_AUDIO, reason="this Blender has no audio")

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """A segmented elastic mouth with keyed controls, a second mouth, a character, a face, and keys of the user's."""
    folder = tmp_path_factory.mktemp("retiming")
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    scene = bpy.context.scene
    scene.frame_start, scene.frame_end, scene.render.fps = START, START, FIRST_FPS
    settings = Settings(engine="fem", mode_count=48, contact=False, modes="rigid", parts=2)
    path = excerpt(folder)
    path.with_suffix(".lab").write_text("0 0.07 a\n0.07 0.15 n\n0.15 0.2 i\n")  # the nasal keys the velum
    mouth = Mouth(artirig.import_recording(path, settings))
    artirig.build_mouth(mouth.coils)
    artirig.segment_mouth(mouth.coils, settings)
    timeline.put_syllable_markers(mouth, scene, SYLLABLES)
    second = Mouth(artirig.import_recording(excerpt(folder, "second", start=0.02)))
    artirig.build_mouth(second.coils)
    rig, cube = mouth.parts["Rig"], character()
    artirig.animate_character(second.coils, cube)
    markers = {role: track[90:130] for role, track in sample_tracks().items()}
    takes = [
        write_table(folder / f"{n}.csv", {r: t[::step] for r, t in markers.items()})
        for n, step in (("a", 1), ("b", -1))
    ]
    artirig.import_face(takes, Settings(components=2))
    for frame, value in ((START, 0), (START + 6, 1)):
        rig.pose.bones["upper_lip"].location.z, rig["lip_width"] = 0.004 * value, float(value)
        rig.pose.bones["upper_lip"].keyframe_insert("location", frame=frame)
        rig.keyframe_insert('["lip_width"]', frame=frame)
        for obj in (cube, mouth.coils):
            obj.keyframe_insert("scale", frame=frame)
    cube.shape_key_add(name="blink").keyframe_insert("value", frame=START + 6)
    scene.timeline_markers.new("mine", frame=START + 3)
    for name in ("Tongue Strain", "Tongue Cut", "Tongue Approximation"):
        mouth.parts[name].hide_viewport = False
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "all.blend"))
    return folder / "all.blend", played()


@pytest.fixture
def before(saved):
    """Opens the file, and is how it played."""
    bpy.ops.wm.open_mainfile(filepath=str(saved[0]))
    artirig.register()
    yield saved[1]
    artirig.unregister()


def played():
    """By name, (moments, ...) values: each mesh's vertices, the six parameters and the character's shape keys."""
    found = {}
    for time in MOMENTS_S:
        seek(time)
        for obj in bpy.context.scene.objects:
            if obj.type == "MESH" and obj.name != "Cube":
                found.setdefault(obj.name, []).append(vertices(obj))
            elif obj.type == "MESH":
                found.setdefault(obj.name, []).append([key.value for key in obj.data.shape_keys.key_blocks])
            elif obj.name.startswith("Coils"):
                found.setdefault(obj.name, []).append([obj[name] for name in MOTION_PARAMETERS])
    return {name: np.array(values) for name, values in found.items()}


def strayed(before, names=None):
    """Those that do not play as they did, and by how much."""
    now = played()
    errors = {name: float(np.abs(now[name] - before[name]).max()) for name in names or before}
    return {name: round(error, 2) for name, error in errors.items() if error > TOLERANCE_MM}


def set_rate(fps, base=1):
    render = bpy.context.scene.render
    render.fps, render.fps_base = fps, base
    return fps / base


def mouth_named(stem):
    return next(mouth for mouth in Mouth.all_in(bpy.context.scene) if mouth.source.stem == stem)


def frames_of(name):
    return sorted(marker.frame for marker in bpy.context.scene.timeline_markers if marker.name == name)


def key_frames(owner, path):
    curve = next(curve for curve in versions.fcurves(owner) if curve.data_path == path)
    return [key.co.x for key in curve.keyframe_points]


def test_the_button_keeps_everything_at_its_time_through_every_rate(before):
    scene, cube, mouth = bpy.context.scene, bpy.data.objects["Cube"], mouth_named("take")
    moving = {name for name, values in before.items() if np.ptp(values, axis=0).max() > 10 * TOLERANCE_MM}
    assert {"Tongue", "Tongue Strain", "Tongue Cut", "Tongue Approximation", "Velum", "Cube", "Markers"} <= moving
    line_s = (scene.frame_end - START) / FIRST_FPS  # the character's, which eases to rest after the recordings
    with pytest.raises(RuntimeError, match="already keyed at the scene's frame rate"):
        bpy.ops.artirig.retime()
    for rate in RATES:
        fps = set_rate(*rate)
        assert bpy.types.ARTIRIG_PT_frame_rate.poll(bpy.context)
        assert bpy.ops.artirig.retime() == {"FINISHED"}
        assert not bpy.types.ARTIRIG_PT_frame_rate.poll(bpy.context)
        assert not strayed(before)
        assert frames_of("i") == [round(START + 0.15 * fps)] * 2
        assert frames_of("syl ti") == [round(START + 0.12 * fps)]
        assert [each.start for each in timeline.read_syllables(mouth, scene)] == [each.start for each in SYLLABLES]
        assert abs(scene.frame_end - (START + line_s * fps)) <= 1
    assert frames_of("mine") == [START + 3]
    assert key_frames(cube, "scale") == key_frames(mouth.coils, "scale") == [START, START + 6]
    assert key_frames(cube.data.shape_keys, 'key_blocks["blink"].value') == [START + 6]


@pytest.mark.parametrize("operator", ["retime", "read_again"])
def test_the_viewport_follows_without_a_change_of_frame(before, operator):
    bpy.context.view_layer.objects.active = mouth_named("take").coils
    bpy.context.scene.artirig.engine, bpy.context.scene.artirig.mode_count = "fem", 48
    bpy.context.scene.frame_set(START + 5)
    set_rate(60)
    getattr(bpy.ops.artirig, operator)()
    shown = {name: vertices(bpy.data.objects[name]) for name in ("Tongue", "Lips", "Markers")}
    bpy.context.scene.frame_set(START + 5)
    assert max(np.abs(vertices(bpy.data.objects[name]) - each).max() for name, each in shown.items()) < TOLERANCE_MM


@pytest.mark.parametrize("operator", ["build", "read_again", "animate", "refit_face"])
def test_other_operators_retime_all_or_nothing(before, operator):
    settings = bpy.context.scene.artirig
    settings.character, settings.components = character(), 2
    settings.character.name = "Other"
    bpy.context.view_layer.objects.active = mouth_named("second").coils
    set_rate(60)
    getattr(bpy.ops.artirig, operator)()
    assert not strayed(before)


def test_a_take_that_is_not_playing_is_retimed_too(before):
    face = Face.current(bpy.context)
    set_rate(60)
    bpy.ops.artirig.retime()
    assert face.stored["takes"]["1"]["action"].frame_range[:] == pytest.approx((START, START + 39 / 200 * 60))


def test_a_characters_strip_can_be_moved_and_outlives_its_mouth(before):
    (strip,) = bpy.data.objects["Cube"].data.shape_keys.animation_data.nla_tracks[-1].strips
    start_s = 1 + (strip.frame_start - START) / FIRST_FPS
    bpy.data.batch_remove([obj for obj in bpy.data.objects if obj.name != "Cube"])
    strip.frame_start_ui += FIRST_FPS
    strip.blend_in = 3
    set_rate(60)
    bpy.ops.artirig.retime()
    assert (strip.frame_start, strip.blend_in, strip.scale) == pytest.approx((START + start_s * 60, 6, 1))
    seek(1 + MOMENTS_S[-1])
    values = [key.value for key in bpy.data.objects["Cube"].data.shape_keys.key_blocks]
    assert values == pytest.approx(before["Cube"][-1], abs=1e-3)


@needs_audio
def test_a_trimmed_sound_stays_with_the_keys(before):
    strip = next(each for each in versions.sequencer_strips(bpy.context.scene) if each.name == "take")
    strip.frame_offset_start = 3
    set_rate(60)
    bpy.ops.artirig.retime()
    assert (strip.frame_start, strip.frame_final_start) == pytest.approx((START, START + 6), abs=0.5)


@pytest.mark.parametrize("is_linked", [False, True])
def test_a_duplicate_shares_keys_and_markers_that_move_once(before, is_linked):
    mouth = mouth_named("take")
    for obj in bpy.context.scene.objects:
        obj.select_set(Mouth.of(obj) == mouth)
    bpy.ops.object.duplicate(linked=is_linked)
    set_rate(60)
    bpy.ops.artirig.retime()
    assert not strayed(before)
    assert frames_of("syl ti") == [round(START + 0.12 * 60)]
    assert np.abs(played()["Tongue.002"] - before["Tongue"]).max() < TOLERANCE_MM


def bring_in(path, link):
    """The elastic mouth, into an empty scene at 60 fps."""
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    bpy.context.scene.frame_start = START
    set_rate(60)
    with bpy.data.libraries.load(str(path), link=link) as (_, here):
        here.collections = ["take"]
    bpy.context.scene.collection.children.link(here.collections[0])


def test_an_appended_mouth_is_retimed_and_a_linked_one_says_why_not(saved, before):
    bring_in(saved[0], link=False)
    bpy.ops.artirig.retime()
    assert not strayed(before, ["Tongue", "Lips", "Tongue Cut"])
    bring_in(saved[0], link=True)
    assert bpy.types.ARTIRIG_PT_frame_rate.poll(bpy.context)
    with pytest.raises(RuntimeError, match="take is linked from another file"):
        bpy.ops.artirig.retime()


def test_keys_that_were_left_behind_without_a_stored_clock_are_found(before, tmp_path):
    """This is how Artirig 0.1.0 leaves a file: bones and parameters at the new rate, and all else at the old one."""
    for action in (each for each in bpy.data.actions if "artirig_line" not in each):  # Its lines are in test_promises.
        action.pop("artirig_clock", None)
    set_rate(60)
    for mouth in Mouth.all_in(bpy.context.scene):
        for curve in (*versions.fcurves(mouth.coils), *versions.fcurves(mouth.parts["Rig"])):
            for key in curve.keyframe_points:
                for point in (key.co, key.handle_left, key.handle_right):
                    point.x = START + (point.x - START) * 60 / FIRST_FPS
        mouth.store("clock", {"start": START, "fps": 60})
    assert {"Tongue", "Cube", "Markers"} <= strayed(before).keys()
    with pytest.raises(artirig.ArtirigError, match="Press Retime"):
        artirig.render(mouth_named("take").coils, tmp_path / "c.csv")
    bpy.ops.artirig.retime()
    assert not strayed(before)


def test_shape_keys_that_the_user_cut_short_are_not_stretched(before):
    for curve in versions.fcurves(bpy.data.objects["Tongue"].data.shape_keys):
        for _ in range(7):
            curve.keyframe_points.remove(curve.keyframe_points[-1])
    assert not bpy.ops.artirig.retime.poll()
