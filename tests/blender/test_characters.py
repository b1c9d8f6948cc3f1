"""Finding a character's mouth and what moves it: by names, by geometry, through bones and through drivers."""

import subprocess
import sys

import artirig
import bpy
import numpy as np
import pytest
from artirig import ArtirigError, Settings
from artirig.core.visible_speech import VISEMES, Link
from artirig.formats.stored import mapping
from mathutils import Matrix
from support import characters, faces
from support.characters import ARKIT, assert_legible, lips_mm, local_mm, middles
from support.commands import run
from support.environment import SCRIPTS, script_environment
from support.playback import seek, vertices
from support.recordings import sample_tracks, write_table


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


@pytest.fixture
def line(scene, tmp_path):
    return characters.write_line(tmp_path / "line.lab")


NAMELESS = {"blink": "k0", "skew": "k1", "wide": "k2", "open": "k3", "round": "k4"}


@pytest.mark.parametrize(
    ("names", "preset"),
    [
        (ARKIT, "ARKit"),
        ({"open": "viseme_aa", "round": "viseme_U", "wide": "viseme_I", "skew": "viseme_PP_left"}, "VRM"),
        ({"open": "AI", "round": "U", "wide": "E"}, "Preston Blair"),
        (NAMELESS, "its geometry"),
        # Its pucker is a blink, as a careless converter leaves it.
        ({"open": "jawOpen", "blink": "mouthPucker", "round": "kiss", "wide": "grin"}, "ARKit"),
    ],
)
def test_a_head_speaks_by_its_names_or_by_what_its_keys_do(line, names, preset):
    head = characters.head(names)
    report = artirig.animate_character(line, head)
    assert_legible(head)
    assert report["preset"] == preset and report["moved"] == sorted(names[what] for what in ("open", "round", "wide"))
    guesses = [text for text in report["warnings"] if text.startswith("Guessed")]
    assert [f"'{names['round']}' rounds the lips" in text for text in guesses] == [True] * (
        names["round"] in ("k4", "kiss")
    )


@pytest.mark.parametrize("is_applied", [False, True])
@pytest.mark.parametrize("bones", [False, True])
def test_it_may_be_turned_scaled_and_mirrored(line, bones, is_applied):
    head = characters.head({} if bones else NAMELESS)
    top = characters.skeleton(head, "Bone.007") if bones else head
    if is_applied:
        placed = Matrix.Rotation(2.3, 4, "Z") @ Matrix.Scale(40, 4)
    else:
        placed = (
            Matrix.Translation((3, 1, 2))
            @ Matrix.Rotation(0.5 if bones else 1.7, 4, (1, 2, 0.5))
            @ Matrix.Diagonal((-0.1, 0.1, 0.1, 1))
        )
        top.matrix_world = placed
    for data in {head.data, top.data} if is_applied else ():
        data.transform(placed, shape_keys=True) if data == head.data else data.transform(placed)
    report = artirig.animate_character(line, head)
    if is_applied and not bones:
        head.data.transform(placed.inverted(), shape_keys=True)
    if is_applied and bones:
        gaps = [lips_mm(head, middles(phone)[0])[0] / 40 for phone in ("B", "AA")]
        assert gaps[0] < 0.5 and 10 < gaps[1] < 22
    else:
        assert_legible(head)
    assert ("the bone 'Bone.007' opens the jaw" if bones else "'k3' opens the jaw") in report["warnings"][0]


@pytest.mark.parametrize("how", ["key", "bone", "nothing"])
def test_the_teeth_go_down_with_the_jaw_or_are_reported(line, how):
    head, teeth = characters.head(), characters.lower_teeth("k9" if how == "key" else None)
    if how == "bone":  # as in Character Creator, whose shape key moves only the skin
        characters.skeleton(head, "CC_Base_JawRoot", lips=False, teeth=teeth)
    elif how == "nothing":
        teeth.parent = head
    report = artirig.animate_character(line, head)
    assert_legible(head)
    drop = (local_mm(teeth, 0) - local_mm(teeth, middles("AA")[0]))[:, 2].mean()
    assert (drop > 9, any("stay behind" in text for text in report["warnings"])) == (how != "nothing", how == "nothing")


@pytest.mark.parametrize("has_closer", [False, True])
def test_lips_that_are_parted_at_rest_are_closed_or_reported(line, has_closer):
    head = characters.head(NAMELESS)
    keys = head.data.shape_keys.key_blocks
    parting = [0.2 * (opened.co - shut.co) for opened, shut in zip(keys["k3"].data, keys[0].data, strict=True)]
    for key in [*keys]:
        for point, offset in zip(key.data, parting, strict=True):
            point.co += offset
    if has_closer:
        head.shape_key_add(name="k5", from_mix=False).value = 0
        for point, base, offset in zip(keys["k5"].data, keys[0].data, parting, strict=True):
            point.co = base.co - offset
    warnings = " ".join(artirig.animate_character(line, head)["warnings"])
    assert (lips_mm(head, middles("M")[0])[0] < 0.6, "mm apart in p, b and m" in warnings) == (
        has_closer,
        not has_closer,
    )
    assert lips_mm(head, -1)[0] > 5 and lips_mm(head, middles("AA")[0])[0] > 10


def drive(key, expression, target, path=None, bone=None, channel=None):
    driver = key.driver_add("value").driver
    variable = driver.variables.new()
    driver.expression, variable.name, variable.type = expression, "v", "SINGLE_PROP" if path else "TRANSFORMS"
    source = variable.targets[0]
    source.id = target
    if path:
        source.data_path = path
    else:
        source.bone_target, source.transform_type, source.transform_space = bone, channel, "LOCAL_SPACE"


def test_keys_that_a_rig_drives_are_animated_through_its_controls(line):
    """One slider bone rounds the lips one way and spreads them the other, and a property in per cent opens the jaw."""
    head = characters.head()
    rig, keys = characters.skeleton(head, "Slider", lips=False), head.data.shape_keys.key_blocks
    head.modifiers.clear()
    rig["open"], rig["final"] = 0.0, 0.0
    rig.id_properties_ui("open").update(default=25.0)
    chained = rig.driver_add('["final"]').driver
    chained.type, source = "SUM", chained.variables.new().targets[0]
    source.id, source.data_path = rig, '["open"]'
    drive(keys["jawOpen"], "(v / 100) * (v / 100)", rig, '["final"]')
    drive(keys["mouthPucker"], "-v * 50", rig, bone="Slider", channel="LOC_X")
    drive(keys["mouthStretch"], "v * 2", rig, bone="Slider", channel="ROT_Z")
    artirig.animate_character(line, head)
    assert_legible(head)
    assert not head.data.shape_keys.animation_data.nla_tracks and not any(d.mute for d in rig.animation_data.drivers)


def test_a_jaw_that_no_control_reaches_is_refused_and_nothing_is_keyed(line):
    head = characters.head()
    head.data.shape_keys.key_blocks["jawOpen"].driver_add("value").driver.expression = "0"
    with pytest.raises(ArtirigError, match="a driver sets the shape key 'jawOpen'"):
        artirig.animate_character(line, head)
    assert not bpy.data.actions


@pytest.mark.parametrize("names", [{}, {"blink": "k0"}, {"blink": "k0", "skew": "k1", "wide": "k2"}])
def test_a_head_whose_lips_nothing_parts_is_refused(line, names):
    with pytest.raises(ArtirigError, match="moves a mouth"):
        artirig.animate_character(line, characters.head(names))


def test_a_released_mapping_whose_keys_are_only_solved_still_speaks(line, tmp_path):
    head = characters.head()
    mapping.write(tmp_path / "m.json", [Link("solved", ARKIT[what], low=0) for what in ("open", "round", "wide")])
    artirig.animate_character(line, head, Settings(mapping=tmp_path / "m.json"))
    assert_legible(head)


def test_coils_without_labels_are_legible_too(line, tmp_path):
    head = characters.head()
    artirig.animate_character(artirig.read(write_table(tmp_path / "c.csv", artirig.synthesise(line).tracks, 200)), head)
    assert_legible(head)


@pytest.mark.slow
@pytest.mark.parametrize("has_teeth", [False, True])
def test_an_added_mouth_stays_inside_and_doubles_nothing(line, tmp_path, has_teeth):
    head = characters.head()
    if has_teeth:
        characters.lower_teeth("k9").parent = head
    head.rotation_euler.z, head.scale = 0.7, (3, 3, 3)
    for path, start in ((line, 1), (characters.write_line(tmp_path / "two.lab"), 100), (line, 1))[: 1 + 2 * has_teeth]:
        artirig.animate_character(path, head, Settings(add_mouth=True, start_frame=start))
    assert len(bpy.data.armatures) == (4 if has_teeth else 2) and not bpy.context.scene.timeline_markers
    for start in (1, 100):
        local_mm(head, middles("S")[0], start)
        shown = [obj for obj in bpy.context.scene.objects if obj.type == "MESH" and not obj.hide_render]
        added = [obj for obj in shown if obj.name not in ("Head", "Inside")]
        assert sorted(obj.name.partition(".")[0] for obj in added) == (
            ["Tongue"] if has_teeth else ["Mandible", "Maxilla", "Palate", "Tongue"]
        )
        for evaluated in (obj.evaluated_get(bpy.context.evaluated_depsgraph_get()) for obj in added):
            points = [evaluated.matrix_world @ vertex.co for vertex in evaluated.data.vertices]
            assert len(points) > 100 and characters.is_inside(head, points).all()
