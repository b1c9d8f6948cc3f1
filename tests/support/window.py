"""Working desktop Blender's window from a generator, which yields whenever Blender must redraw."""

import os
import subprocess
import sys
import traceback

import bpy


def window():
    return bpy.context.window_manager.windows[0]


def area(kind="VIEW_3D"):
    return max((each for each in window().screen.areas if each.type == kind), key=lambda each: each.width * each.height)


def region(kind):
    return next(each for each in area().regions if each.type == kind)


def press(operator, **keywords):
    """As a button does: invoked, with an undo step, and waited for."""
    with bpy.context.temp_override(window=window(), area=area(), region=region("WINDOW")):
        assert operator("INVOKE_DEFAULT", True, **keywords) & {"FINISHED", "RUNNING_MODAL"}
    yield
    while any("ARTIRIG" in each.bl_idname for each in window().modal_operators):
        yield


def run(operator, **keywords):
    with bpy.context.temp_override(window=window(), area=area(), region=region("WINDOW")):
        operator("EXEC_DEFAULT", True, **keywords)
    yield


def xdotool(*words):
    subprocess.run(["xdotool", *map(str, words)], check=True)
    yield from (None,) * 3


def screenshot(path):
    area().tag_redraw()
    yield from (None,) * 2
    if area().spaces.active.show_region_ui:
        region("UI").active_panel_category = "Artirig"
        area().tag_redraw()
    yield from (None,) * 3
    subprocess.run(["import", "-window", "root", path], check=True)


def play(steps, at_end):
    """Runs the steps from a timer, and then closes Blender."""

    def step():
        try:
            next(steps)
            return 0.2
        except StopIteration:
            pass
        except BaseException:
            traceback.print_exc()
        at_end()
        sys.stdout.flush()
        os._exit(0)

    bpy.app.timers.register(step, first_interval=1, persistent=True)
