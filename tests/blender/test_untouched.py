"""No operator changes a sidebar setting, or anything else of the user's, unless that is its job."""

import artirig
import bpy
import numpy as np
import pytest
from artirig.addon.settings import properties
from artirig.operators import CLASSES, batch
from artirig.scene.blender import versions
from artirig.scene.mouth import cutaway
from artirig.scene.mouth.objects import Mouth
from support import faces, trials
from support.recordings import excerpt
from support.scenes import character
from support.volumes import write_head

OPERATORS = {cls.bl_idname.removeprefix("artirig.") for cls in CLASSES if issubclass(cls, bpy.types.Operator)}
# These need a window, or start other processes. None of them writes to the scene.
NOT_RUN = {"linked_views", "plot_click", "pick_point_pairs", "bake_folder"}
# It is their job to change what shows and plays. test_opening.py checks that they lose nothing of the user's.
NOT_RUN |= {"open_sample", "side_by_side", "remove_recording", "go_to_time", "key_offset", "reset_offsets"}
ON_SCANS = {"save_overlay", "show_slices", "save_landmarks", "rig_face_mesh"}
LAST_FRAME = 3  # the user has ended the scene before the recording ends
# The settings that an operator is there to change.
ASKED = {
    "set_role": {"coils"},
    "show_colour": {"colour"},
    "use_playhead": {"end"},
    "pick": {"seeds"},
    "start_morph": {"morph_start", "morph_time"},
    "morph": {"morph_object"},
    "fit_speech": {"model"},
    "find_mapping": {"links"},
    "edit_mapping": {"links", "link"},
    "save_landmarks": {"landmarks"},
    "load_settings": {each for name in properties.names_in_groups(*batch.GROUPS) for each in (name, f"use_{name}")}
    - {"audio", "labels", "text", "clip"},
}
# Values that an operator can work with. Every other setting is changed by `changed`.
VALUES = {
    "coils": "tongue_tip=1",
    "axes": "+x,+y,+z",
    "units": "mm",
    "rate": 200,
    "lowpass": 30,
    "bind": 0.05,
    "mode_count": 60,
    "poisson": 0.45,
    "colour": "displacement",
    "at": 0.15,
    "end": 0.18,
    "label": "t",
    "parts": 2,
    "seeds": "tongue_tip",
    "hold": "tongue_blade",
    "nudge": "0,0,0",
    "mri_nudge": "0,0,0",
    "export": {"glb"},
    "overlays": {"clock"},
    "view": "top",
    "look": "greyscale",
    "width": 64,
    "height": 64,
    "clip": "0,0.04",
    "times": "0.02",
    "components": 2,
    "audio": "//take.wav",
    "labels": "//take.lab",
    "syllable_coil": "tongue_blade",
    "alphabet": "ipa",
    "markers": "ema",
}
# These would make most operators refuse, or slow, so they are changed only for Set Role and Import.
LEFT_AT_FIRST = {"alignment", "renderer", "channels", "use_channels", "version", "link", "video"}

pytestmark = [
    pytest.mark.slow,
    pytest.mark.usefixtures("registered"),
    pytest.mark.filterwarnings("ignore:.*does not support blend relative"),
]


def changed(prop, value):
    if prop.type == "BOOLEAN":
        return not value
    if prop.type == "STRING":
        return value + "mine"
    if prop.type == "ENUM":
        return next(item.identifier for item in prop.enum_items if item.identifier != value)
    return value + 1 if prop.type == "INT" else value + 0.01


def change_settings(settings):
    """Every switch, choice and number, and those texts and paths that have a value in VALUES."""
    for prop in settings.bl_rna.properties:
        name = prop.identifier
        if name in VALUES:
            setattr(settings, name, VALUES[name])
        elif name not in LEFT_AT_FIRST and prop.type in ("BOOLEAN", "ENUM", "INT", "FLOAT"):
            setattr(settings, name, changed(prop, getattr(settings, name)))


def sidebar(settings):
    values = {name: getattr(settings, name) for name in settings.bl_rna.properties.keys()[2:]}
    return values | {"links": properties.read_links(settings)}


def users_things(scene, mouth):
    """What a user can set on the scene, and on the mouth's objects and strip."""
    render, parts, cube = scene.render, mouth.parts, bpy.data.objects["Cube"]
    control = parts["Rig"].pose.bones["tongue_tip"]
    return {
        "scene": (scene.frame_start, scene.frame_end, scene.frame_current, scene.camera, render.engine, render.fps),
        "markers": [(each.name, each.frame) for each in scene.timeline_markers if each.name.endswith("mine")],
        "strip": [(each.volume, each.channel) for each in versions.sequencer_strips(scene) if each.name == "my sound"],
        "keys on Coils": [curve.data_path for curve in versions.fcurves(mouth.coils) if curve.data_path == "scale"],
        "in front": (mouth.coils.show_in_front, parts["Rig"].show_in_front),
        "control": (control.location[:], control.lock_rotation[:], control.color.palette),
        "mechanism": parts["Rig"].data.collections["Mechanism"].is_visible,
        "cutaway": [parts[name].modifiers[cutaway.MODIFIER].show_render for name in ("Tongue", "Maxilla")],
        "unkeyed move": cube.location[:],
    }


def make_users_things(scene, mouth, cube):
    scene.frame_end = LAST_FRAME
    scene.frame_set(2)
    scene.timeline_markers.new("syl mine", frame=3)
    for strip in versions.sequencer_strips(scene):
        strip.name, strip.volume, strip.channel = "my sound", 0.5, 5
    mouth.coils.keyframe_insert("scale", frame=1)
    rig = mouth.parts["Rig"]
    mouth.coils.show_in_front = rig.show_in_front = False
    rig.data.collections["Mechanism"].is_visible = True
    control = rig.pose.bones["tongue_tip"]
    control.location.z, control.lock_rotation, control.color.palette = 0.001, (False,) * 3, "THEME01"
    for obj in mouth.parts.values():
        if cutaway.MODIFIER in obj.modifiers:
            obj.modifiers[cutaway.MODIFIER].show_render = False
    cube.keyframe_insert("location", frame=1)
    bpy.context.view_layer.update()
    cube.location.x = 2


class Session:
    """A built mouth in a scene that the user has worked on. `run` notes in `faults` what an operator changes."""

    def __init__(self, scene, folder):
        self.scene, self.folder, self.path = scene, folder, excerpt(folder)
        self.faults, self.ran = {}, set()
        bpy.ops.wm.save_as_mainfile(filepath=str(folder / "mine.blend"))  # so that paths can be relative
        cube = scene.artirig.character = character()
        bpy.ops.artirig.import_recording(filepath=str(self.path))
        bpy.ops.artirig.build()
        (self.mouth,) = Mouth.all_in(scene)
        make_users_things(scene, self.mouth, cube)
        change_settings(scene.artirig)

    def run(self, name, grows=False, **arguments):
        """An operator that adds something longer than the scene `grows` it."""
        scene, settings = self.scene, self.scene.artirig
        before, things = sidebar(settings), users_things(scene, self.mouth)
        assert getattr(bpy.ops.artirig, name)(**arguments) == {"FINISHED"}
        self.ran.add(name)
        if grows:
            scene.frame_end = LAST_FRAME
        found = {each for each, value in sidebar(settings).items() if value != before[each]} - ASKED.get(name, set())
        for each in found:
            setattr(settings, each, before[each])
        found |= {each for each, value in users_things(scene, self.mouth).items() if value != things[each]}
        if found:
            self.faults[name] = sorted(found)

    def out(self, name):
        (self.folder / "out").mkdir(exist_ok=True)
        return {"filepath": str(self.folder / "out" / name)}


@pytest.fixture
def session(scene, tmp_path):
    return Session(scene, tmp_path)


def test_set_role_and_import_keep_a_sidebar_in_which_nothing_has_its_default(session):
    settings = session.scene.artirig
    for prop in settings.bl_rna.properties[2:]:
        name = prop.identifier
        if not settings.is_property_set(name) and prop.type == "POINTER":
            setattr(settings, name, settings.character)
        elif not settings.is_property_set(name) and prop.type != "COLLECTION":
            setattr(settings, name, changed(prop, getattr(settings, name)))
    session.run("set_role", channel=4, role="jaw")
    session.run("import_recording", grows=True, filepath=str(session.path))
    assert not session.faults


def test_the_operators_leave_what_they_were_not_asked_to_change(session, sample):
    run, out, path, scene = session.run, session.out, session.path, session.scene
    settings = scene.artirig
    settings.add_mouth = False  # a cube has no lips
    run("set_role", channel=4, role="jaw")
    run("read_again")
    run("build")
    run("show_colour", colour="none")
    run("use_playhead", setting="end")
    bpy.data.objects["Tongue"].data.vertices.foreach_set(
        "select", np.arange(len(bpy.data.objects["Tongue"].data.vertices)) == 9
    )
    for name in ("toggle_cutaway", "check_coils", "segment", "toggle_approximation", "start_morph", "find_mapping"):
        run(name)
    run("pick", setting="seeds")
    settings.link = len(settings.links) - 1
    run("edit_mapping", add=False)
    run("animate", grows=True)
    run("speak_line", grows=True, filepath=str(sample.with_suffix(".lab")))
    run("save_line", **out("line.TextGrid"))
    run("remove_line")
    for name, file in {
        "save_preset": "p.json",
        "save_picture": "p.svg",
        "convert": "p.csv",
        "save_report": "r.json",
        "save_speaker": "s.artirig",
        "save_curves": "e.svg",
        "save_mapping": "m.json",
        "render_video": "v.mp4",
        "export": "x.glb",
        "save_page": "x.html",
        "save_settings": "s.toml",
    }.items():
        run(name, **out(file))
    settings.clips = str(excerpt(session.folder, "other"))
    run("export_clips", **out("clips.glb"))
    run("render", kind=".csv", **out("c.csv"))
    settings.morph_time = 0.19
    run("morph")
    scene.render.fps = 25
    run("retime", grows=True)
    run("speak", grows=True, filepath=str(path.with_suffix(".lab")))
    run("import_recording", grows=True, filepath=str(sample))
    run("find_syllables")
    run("save_syllables", **out("a.TextGrid"))
    run("fit_speech", **out("model.json"))
    settings.model = ""
    run("import_face", grows=True, filepath=str(path))
    run("add_face_takes", grows=True, filepath=str(path))
    run("speak_face", grows=True, filepath=str(path.with_suffix(".lab")))
    run("refit_face", guides="CLEAR")
    run("sweep_face", grows=True)
    run("guide_face", grows=True, slider="open")
    run("save_face", **out("face.json"))
    run("load_face", **out("face.json"))
    run("load_settings", **out("s.toml"))
    assert not session.faults
    assert session.ran == OPERATORS - NOT_RUN - ON_SCANS


def test_the_operators_on_scans_do_so_too(session):
    settings, folder = session.scene.artirig, session.folder
    settings.maxilla, settings.engine = str(trials.write_scan(folder / "upper.obj", "maxilla", np.eye(4))), "rig"
    settings.colour = "none"
    session.run("build")
    session.run("save_overlay", **session.out("o.svg"))
    settings.mri, settings.landmarks = map(str, write_head(folder))
    session.run("show_slices")
    session.run("save_landmarks", **session.out("new.csv"))
    artirig.import_face([faces.write_c3d(folder / "f.c3d", faces.captured(faces.made_speaking(120)))])
    bpy.ops.wm.obj_import(filepath=str(faces.write_made_head(folder / "head.obj")))
    session.run("rig_face_mesh")
    assert not session.faults


def test_reading_one_mouth_again_leaves_the_markers_of_another(scene, tmp_path):
    for _ in range(2):
        bpy.ops.artirig.import_recording(filepath=str(excerpt(tmp_path)))
    bpy.ops.artirig.read_again()
    assert sorted(marker.name for marker in scene.timeline_markers) == sorted("ati" * 2)


def test_a_new_take_does_not_lose_the_users_own_action_on_a_face(scene, tmp_path):
    path = excerpt(tmp_path)
    root = artirig.import_face([path], artirig.Settings(components=2))
    root.animation_data.action = bpy.data.actions.new("Mine")
    bpy.ops.artirig.add_face_takes(filepath=str(path))
    assert root.animation_data.action.name != "Mine" and bpy.data.actions["Mine"].users
