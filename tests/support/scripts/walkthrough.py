"""Runs inside desktop Blender, a step between redraws: see release/test_desktop.py."""

import json
import sys
from pathlib import Path

import bpy
import numpy as np
from bpy_extras.view3d_utils import location_3d_to_region_2d
from mathutils import Vector

sys.path.append(str(Path(__file__).parents[2]))
import conftest  # noqa: F401  (makes the package importable)

# isort: split
import artirig
from artirig.addon.mouth import operations
from artirig.addon.settings import parse_point_pairs
from artirig.panels import CLASSES
from artirig.panels.character import ARTIRIG_PT_character
from artirig.panels.recording import ARTIRIG_PT_start
from artirig.panels.status import ARTIRIG_PT_frame_rate
from artirig.scene.mouth.objects import Mouth
from artirig.solvers.geometry.transforms import transform_points
from support import characters, trials
from support.playback import gap, head_frame, seek
from support.window import area, play, press, region, run, screenshot, window, xdotool

SAMPLE, FOLDER = sys.argv[-2], Path(sys.argv[-1])
PANELS = [cls for cls in CLASSES if issubclass(cls, bpy.types.Panel)]
done, drawn = [], set()


def mouths():
    return Mouth.all_in(window().scene)


def assert_follows(mouth):
    for seconds in (0.64, 1.15):
        seek(seconds)
        tip = head_frame(mouth.coils.matrix_world @ mouth.coils.pose.bones["tongue_tip"].head)
        assert gap(mouth.parts["Tongue"], tip) < 0.1


def every_panel(tops):
    """Each top panel alone, with all below it open."""
    for cls in reversed(PANELS):
        bpy.utils.unregister_class(cls)
    for top in tops:
        if hasattr(top, "poll") and not top.poll(bpy.context):
            continue
        shown = []
        for cls in (cls for cls in PANELS if cls is top or getattr(cls, "bl_parent_id", "") == top.__name__):

            def draw(self, context):
                original = type(self).__base__
                original.draw(self, context)
                drawn.add(original)

            own = {"bl_options": set(), "draw": draw} | ({} if cls is top else {"bl_parent_id": f"{top.__name__}_open"})
            shown.append(type(f"{cls.__name__}_open", (cls,), own))
            bpy.utils.register_class(shown[-1])
        yield from screenshot(FOLDER / f"{top.__name__}.png")
        for cls in reversed(shown):
            bpy.utils.unregister_class(cls)
    for cls in PANELS:
        bpy.utils.register_class(cls)


def pick_point_pairs():
    """Clicks the same three places on a palate and a maxilla, whose files are in different poses and units."""
    settings, space = window().scene.artirig, area().spaces.active
    poses = [trials.random_pose(np.random.default_rng(seed)) for seed in (1, 2)]
    settings.palate = str(trials.write_scan(FOLDER / "palate.obj", "vault", poses[0]))
    settings.maxilla = str(trials.write_scan(FOLDER / "upper.obj", "maxilla", poses[1], mm_a_unit=10))
    space.show_region_ui, view_before = True, space.region_3d.view_matrix.copy()
    with bpy.context.temp_override(window=window(), area=area(), region=region("WINDOW")):
        assert bpy.ops.artirig.pick_point_pairs("INVOKE_DEFAULT", True) == {"RUNNING_MODAL"}
    yield from (None,) * 2

    def click(name, x, y):
        place = bpy.data.objects[name].matrix_world @ Vector((y / 1000, -x / 1000, 0))
        across, up = location_3d_to_region_2d(region("WINDOW"), space.region_3d, place)
        pixel = region("WINDOW").x + across, window().height - region("WINDOW").y - up
        yield from xdotool("mousemove", *map(round, pixel), "sleep", 0.1, "click", 1)

    yield from click("Palate", -30, 0)
    yield from xdotool("key", "BackSpace", "Return")  # Too few pairs are refused, and picking goes on.
    for x, y in ((-14, 0), (-40, 13), (-40, -13)):
        yield from click("Palate", x, y)
        yield from click("Maxilla", x, y)
    yield from screenshot(FOLDER / "pairs.png")
    yield from xdotool("key", "Return")
    pairs = np.reshape(parse_point_pairs(settings.point_pairs), (3, 2, 3)) * [[1], [10]]
    on_palate, on_maxilla = (transform_points(pairs[:, n], np.linalg.inv(poses[n])) for n in (0, 1))
    assert np.abs(on_maxilla[:, :2] - [(-14, 0), (-40, 13), (-40, -13)]).max() < 2, on_maxilla
    assert np.abs(on_palate - on_maxilla).max() < 4, on_palate
    assert not bpy.data.objects and not bpy.data.meshes and not bpy.data.collections
    assert np.allclose(space.region_3d.view_matrix, view_before, atol=1e-4)


def first_minutes():
    """From Blender's start-up scene with a closed sidebar: a drop, a refusal that asks for the rate, and undo."""
    yield from press(bpy.ops.artirig.import_recording, filepath=SAMPLE)
    yield from (None,) * 3
    assert window().screen.is_animation_playing and region("UI").active_panel_category == "Artirig"
    view, free = area().spaces.active.region_3d, region("WINDOW").width - region("UI").width
    corners = [
        mouths()[0].parts["Tongue"].matrix_world @ Vector(each) for each in mouths()[0].parts["Tongue"].bound_box
    ]
    pixels = np.array([location_3d_to_region_2d(region("WINDOW"), view, each) for each in corners])
    assert (pixels > 0).all() and (pixels < (free, region("WINDOW").height)).all() and np.ptp(pixels[:, 0]) > free / 4
    timeless = FOLDER / "timeless.csv"
    timeless.write_text("".join(line.partition(",")[2] for line in Path(SAMPLE).read_text().splitlines(True)))
    yield from xdotool("mousemove", 700, 500)
    yield from press(bpy.ops.artirig.import_recording, filepath=str(timeless))
    yield from screenshot(FOLDER / "refusal.png")
    assert len(mouths()) == 1
    yield from xdotool("key", "Escape")
    with bpy.context.temp_override(window=window(), area=area()):
        bpy.ops.ed.undo()
    yield
    assert not mouths() and bpy.data.objects["Cube"].visible_get() and window().scene.frame_end == 250
    yield from every_panel([ARTIRIG_PT_start])


def walkthrough():
    yield from xdotool("key", "Escape")
    yield from first_minutes()
    done.append("first")

    bpy.ops.wm.read_homefile(use_empty=True)
    yield from (None,) * 3
    area().spaces.active.show_region_ui = True
    yield from run(bpy.ops.artirig.import_recording, filepath=SAMPLE)
    yield from press(bpy.ops.artirig.build)
    yield from press(bpy.ops.artirig.toggle_cutaway)
    operations.add_warnings(mouths()[0], ["Check --coils and --rate at 0.50 s."] * 3)
    seek(0.97)
    yield from screenshot(FOLDER / "sidebar.png")
    window().scene.artirig.engine = "fem"
    window().scene.artirig.look = "diagram"
    yield from every_panel([cls for cls in PANELS if not getattr(cls, "bl_parent_id", "")])
    window().scene.artirig.look = "illustration"
    applicable = {cls for cls in PANELS if not hasattr(cls, "poll") or cls.poll(bpy.context)}
    done.append("panels")

    for operator, is_built in ((bpy.ops.ed.undo, True), (bpy.ops.ed.undo, False), (bpy.ops.ed.redo, True)):
        with bpy.context.temp_override(window=window(), area=area()):
            operator()
        yield
        assert mouths()[0].is_built == is_built
    assert_follows(mouths()[0])
    done.append("undo")

    def layouts():
        return {w.name: [[(a.type, a.width) for a in s.areas] for s in w.screens] for w in bpy.data.workspaces}

    before, home = layouts(), window().workspace.name
    yield from press(bpy.ops.artirig.linked_views)
    while len([each for each in window().screen.areas if each.type == "VIEW_3D" and each.spaces[0].local_view]) < 3:
        yield
    yield from (None,) * 3
    plots = next(each for each in area("DOPESHEET_EDITOR").regions if each.type == "WINDOW")
    x = plots.view2d.view_to_region(24, 0)[0]
    yield from xdotool("mousemove", plots.x + x, 400)
    yield from xdotool("click", 1)
    yield from screenshot(FOLDER / "linked.png")
    assert window().scene.frame_current == 24
    assert all(layouts()[name] == each for name, each in before.items())
    window().workspace = bpy.data.workspaces[home]
    yield from (None,) * 3
    done.append("linked")

    first = mouths()[0].coils.name
    yield from run(bpy.ops.artirig.import_recording, filepath=SAMPLE)
    window().scene.artirig.engine = "fem"
    yield from press(bpy.ops.artirig.build)
    second = next(mouth for mouth in mouths() if mouth.coils.name != first)
    second.coils.location.x, second.coils.rotation_euler.z = 0.2, 0.5
    assert "fem" in second.fetch("report")
    for mouth in mouths():
        assert_follows(mouth)
    done.append("two")

    name = second.coils.users_collection[0].name
    bpy.ops.wm.save_as_mainfile(filepath=str(FOLDER / "two.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(FOLDER / "two.blend"))
    yield from (None,) * 3
    assert [mouth.is_built for mouth in mouths()] == [True, True]
    for mouth in mouths():
        assert_follows(mouth)
    done.append("reopen")

    bpy.ops.wm.read_homefile(use_empty=True)
    yield from (None,) * 3
    yield from run(bpy.ops.wm.append, directory=str(FOLDER / "two.blend/Collection"), filename=name)
    assert_follows(mouths()[0])
    yield from press(bpy.ops.artirig.build)
    assert_follows(mouths()[0])
    tongues = [obj.name for obj in bpy.data.objects if obj.name.startswith("Tongue") and obj.type == "MESH"]
    assert sorted(name.split(".")[0] for name in tongues) == ["Tongue", "Tongue Gestures"], tongues
    assert np.isclose(mouths()[0].coils.location.x, 0.2)

    # The scene's rate changes, and the sidebar warns until Retime is pressed, and again once that is undone.
    area().spaces.active.show_region_ui = True
    window().scene.render.fps = 60
    with bpy.context.temp_override(window=window(), area=area()):
        bpy.ops.ed.undo_push()
    yield from screenshot(FOLDER / "retime.png")
    yield from press(bpy.ops.artirig.retime)
    assert not ARTIRIG_PT_frame_rate.poll(bpy.context)
    assert_follows(mouths()[0])
    with bpy.context.temp_override(window=window(), area=area()):
        bpy.ops.ed.undo()
    yield
    assert ARTIRIG_PT_frame_rate.poll(bpy.context)
    done.append("append")

    bpy.ops.wm.read_homefile(use_empty=True)
    yield from (None,) * 3
    window().view_layer.objects.active = characters.head()
    area().spaces.active.show_region_ui = True
    with bpy.context.temp_override(window=window(), area=area()):
        bpy.ops.ed.undo_push()
    yield from press(bpy.ops.artirig.speak_line, filepath=str(characters.write_line(FOLDER / "line.lab")))
    characters.assert_legible(bpy.data.objects["Head"])
    yield from every_panel([ARTIRIG_PT_character])
    assert applicable | {ARTIRIG_PT_start, ARTIRIG_PT_character} <= drawn
    with bpy.context.temp_override(window=window(), area=area()):
        bpy.ops.ed.undo()
    yield
    assert not bpy.data.actions
    done.append("character")

    bpy.ops.wm.read_homefile(use_empty=True)
    yield from (None,) * 3
    yield from pick_point_pairs()
    done.append("pairs")


play(walkthrough(), lambda: (FOLDER / "done.json").write_text(json.dumps(done)))
artirig.register()
