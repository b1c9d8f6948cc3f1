"""Every picture, contour and export against playback itself: `frame_set` and the evaluated mesh."""

import csv
import re
from dataclasses import dataclass, replace
from pathlib import Path
from xml.etree import ElementTree

import artirig
import bpy
import numpy as np
import pytest
from artirig.addon.cli import main
from artirig.addon.render.contours import UNITS_PER_MM
from artirig.scene.mouth import stage
from artirig.scene.mouth.objects import Mouth
from PIL import Image, ImageSequence
from scipy.spatial import cKDTree
from support import exported, films
from support.playback import poses, seek, vertices
from support.recordings import excerpt
from support.written import model_of, shown_at

START, OLD_FPS, FPS = 11, 24, 50
MOMENTS_S = (0.16, 0.04, 0.1)  # on frames, and the first is far from both the start and the playhead
PLAYHEAD_S, TIMES = 0.025, ",".join(map(str, MOMENTS_S))
PARTS = ("Tongue", "Mandible", "Lips")
SIZE = (160, 120)
PICTURE = artirig.Settings(width=SIZE[0], height=SIZE[1], overlays="none")

pytestmark = pytest.mark.slow


@dataclass(frozen=True)
class Played:
    """A saved file, and at each moment its parts' vertices, its tongue's colours and Blender's own render."""

    path: Path
    poses: list
    colours: list
    renders: list


def build(folder, engine):
    """A mouth that starts on frame 11, with a keyed and a constant offset."""
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    scene, settings = bpy.context.scene, artirig.Settings(engine=engine, mode_count=48, contact=False)
    scene.frame_start, scene.render.fps = START, OLD_FPS
    mouth = Mouth(artirig.import_recording(excerpt(folder), settings))
    artirig.build_mouth(mouth.coils, replace(settings, engine="rig"))
    controls = mouth.parts["Rig"].pose.bones
    controls["upper_lip"].location.z = 0.002
    for frame, lowered in ((START, 0), (START + 4, -0.004)):
        controls["jaw"].location.z = lowered
        controls["jaw"].keyframe_insert("location", frame=frame)
    scene.render.fps = FPS
    artirig.build_mouth(mouth.coils, settings)
    return mouth


def tongue_colours():
    data = bpy.data.objects["Tongue"].evaluated_get(bpy.context.evaluated_depsgraph_get()).data
    return np.array([each.color[:3] for each in data.color_attributes["displacement"].data])


def own_render(path):
    bpy.ops.render.render()
    bpy.data.images["Render Result"].save_render(str(path))
    return tongue_of(Image.open(path))


def tongue_of(image):
    """Where the red of the tongue's cut face is."""
    red, green, _ = np.asarray(image.convert("RGB").resize(SIZE), float).transpose(2, 0, 1)
    return (red > 170) & (red - green > 70)


@pytest.fixture(scope="module", params=["rig", "fem"])
def played(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    mouth, scene = build(folder, request.param), bpy.context.scene
    seek(PLAYHEAD_S)
    artirig.render(mouth.coils, folder / "just-built.csv", artirig.Settings(times=TIMES))
    seek(PLAYHEAD_S)
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "take.blend"))
    poses = [seek(time) or {name: vertices(mouth.parts[name]) for name in PARTS} for time in MOMENTS_S]
    stage.set_up_workbench(scene, mouth.parts["Camera"])
    scene.render.resolution_x, scene.render.resolution_y = SIZE
    renders = [seek(time) or own_render(folder / "own.png") for time in MOMENTS_S]
    artirig.show_colour(mouth.coils, "displacement")
    return Played(folder / "take.blend", poses, [seek(time) or tongue_colours() for time in (0, 0.16)], renders)


@pytest.fixture
def coils(played):
    bpy.ops.wm.open_mainfile(filepath=str(played.path))
    return bpy.data.objects["Coils"]


def contour_errors(path, poses):
    """For each moment, how far the tongue's contour is from its played vertices, in mm."""
    rows = list(csv.DictReader(path.open(encoding="utf-8")))
    errors = []
    for time, pose in zip(MOMENTS_S, poses, strict=True):
        own = [row for row in rows if float(row["time_s"]) == time and row["part"] == "Tongue"]
        line = np.array([(row["x_mm"], row["z_mm"]) for row in own], float)
        errors.append(distance(line, pose["Tongue"]))
    return errors


def midline(tongue):
    """The x and z of those of its vertices that form its midline loop."""
    marks = bpy.data.objects["Tongue"].data.attributes["artirig_midline"].data
    return tongue[[each.value for each in marks]][:, ::2]


def distance(line, tongue):
    """The greatest from a vertex of the tongue's midline loop to the contour, which passes through them all."""
    dense = np.linspace(line[:-1], line[1:], 20).reshape(-1, 2)
    return cKDTree(dense).query(midline(tongue))[0].max()


@pytest.mark.parametrize("flags", [[], ["--fps", "29.97"]], ids=["own rate", "other rate"])
def test_the_commands_contours(played, tmp_path, flags):
    assert main(["render", str(played.path), "-o", str(tmp_path / "c.csv"), "--times", TIMES, *flags]) == 0
    assert max(contour_errors(tmp_path / "c.csv", played.poses)) < 0.2


def test_the_contours_of_a_mouth_that_was_just_built(played, coils):
    assert max(contour_errors(played.path.with_name("just-built.csv"), played.poses)) < 0.2


def test_drawn_contours_with_the_armatures_hidden(played, coils, tmp_path):
    """The drawing has its own origin, so the moments are compared after one common shift."""
    coils.hide_viewport = Mouth(coils).parts["Rig"].hide_viewport = True
    artirig.render(coils, tmp_path / "c.svg", artirig.Settings(times=TIMES))
    paths = [each for each in ElementTree.parse(tmp_path / "c.svg").iter() if each.get("stroke-width") == "2"]
    numbers = [re.findall(r"-?\d+\.?\d*", each.get("points") or each.get("d")) for each in paths]
    lines = [np.array(each, float).reshape(-1, 2) / -UNITS_PER_MM for each in numbers]
    shift = midline(played.poses[-1]["Tongue"]).max(0) - lines[-1].max(0)
    assert max(distance(line + shift, pose["Tongue"]) for line, pose in zip(lines, played.poses, strict=True)) < 0.3


def assert_shows(picture, played, moment):
    """It is much more like Blender's render of that moment than like the render of any other."""
    differences = [int((tongue_of(picture) != render).sum()) for render in played.renders]
    assert differences.pop(moment) < 0.6 * min(differences)


def test_the_commands_sheet(played, tmp_path):
    flags = ["--times", TIMES, "--overlays", "none", "--columns", "1", "--print-width", "40.64", "--dpi", "100"]
    assert main(["render", str(played.path), "-o", str(tmp_path / "s.png"), *flags]) == 0
    sheet = Image.open(tmp_path / "s.png")
    for moment, top in enumerate(np.linspace(0, sheet.height - SIZE[1], len(MOMENTS_S)).round()):
        assert_shows(sheet.crop((0, top, SIZE[0], top + SIZE[1])), played, moment)


@pytest.mark.parametrize("ending", [".mp4", ".gif", ""])
def test_the_first_and_last_frame_of_a_clip(played, coils, tmp_path, ending):
    path = tmp_path / f"film{ending}"
    artirig.render(coils, path, replace(PICTURE, clip="0.1,0.18"))
    if ending == ".mp4":
        frames = [Image.fromarray(each) for each in films.pictures(path, "rgb24")[1]]
    elif ending == ".gif":
        frames = [frame.convert("RGB") for frame in ImageSequence.Iterator(Image.open(path))]
    else:
        frames = [Image.open(each) for each in sorted(path.iterdir())]
    assert len(frames) == 4
    assert_shows(frames[0], played, 2)
    assert_shows(frames[3], played, 0)


def test_the_pages_view(played, coils, tmp_path):
    artirig.save_page(coils, tmp_path / "p.html")
    model = model_of((tmp_path / "p.html").read_text("utf-8"))
    for moment in range(model["moments"]):
        seek(moment / (model["moments"] - 1) * model["duration"])
        for name in PARTS:
            points = shown_at(model, name, moment)
            assert np.linalg.norm(points - vertices(bpy.data.objects[name]), axis=1).max() < 0.4, name


def test_the_exports_at_whole_frames_and_their_first_colours(played, coils, tmp_path):
    artirig.show_colour(coils, "displacement")
    paths, fps = [tmp_path / f"take{ending}" for ending in exported.IMPORTERS], Mouth(coils).clock.fps
    frames = np.round(np.array(MOMENTS_S) * fps) / fps
    truth = {name: poses(Mouth(coils).parts[name].name, frames) for name in ("Tongue", "Mandible", "Lips")}
    seek(0.16)
    artirig.export_mouth(coils, *paths)
    for path in paths:
        exported.load(path, fps)
        for name, within in (("Tongue", 0.1), ("Mandible", 0.4), ("Lips", 0.4)):
            found = [exported.go_to(path, time) or vertices(exported.mesh(name)) for time in frames]
            assert exported.worst_gaps(found, truth[name]).max() < within, (path.suffix, name)
        if path.suffix == ".abc":  # the only one whose colours Blender animates
            exported.go_to(path, 0)
            data = bpy.data.objects["Tongue"].evaluated_get(bpy.context.evaluated_depsgraph_get()).data
            found = np.mean([each.color[:3] for each in data.color_attributes[0].data], 0)
            first, later = (np.abs(found - each.mean(0)).max() for each in played.colours)
            assert first < 0.25 * later


def test_rendering_leaves_the_scene_in_the_playheads_pose(coils, tmp_path):
    jaw = Mouth(coils).parts["Rig"].pose.bones["jaw"]
    before = coils.pose.bones["tongue_tip"].location.copy(), jaw.location.copy()
    artirig.render(coils, tmp_path / "c.csv", artirig.Settings(times="0.1,0.16"))
    assert (coils.pose.bones["tongue_tip"].location, jaw.location) == before
