"""The parts of the HTML report that need no scene."""

import subprocess
import sys

import numpy as np
import pytest
from artirig.addon.bake import outputs
from artirig.figures import trajectory_plot
from artirig.figures.trajectory_plot import Trajectory
from artirig.formats import html


def test_a_thinned_line_keeps_its_peak_and_its_gap():
    points = np.zeros((50_000, 3))
    points[12_345, 2], points[30_000:35_000] = 9, np.nan
    figure = trajectory_plot.draw("", Trajectory(np.arange(50_000) / 100, points), None, 500, [])
    *_, first, second = (mark.points for mark in figure.marks if len(getattr(mark, "points", ())) > 2)
    assert len(first) < 500 and np.ptp(first[:, 1]) > 0.8 * trajectory_plot.ROW_HEIGHT_PX
    assert second[0, 0] - first[-1, 0] == pytest.approx(0.1 * trajectory_plot.WIDTH_PX, rel=0.1)


def test_only_markup_is_markup():
    made = html.tag("p", "<\udc80>", html.tag("i", 1), [None, "&"], title='"')
    assert made == '<p title="&quot;">&lt;\ufffd&gt;<i>1</i>&amp;</p>'


def test_the_endings_are_known_without_blender():
    code = f"import sys, {outputs.__name__} as o; print(o.endings(o.Settings(page=False)), 'bpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "['.blend', '.json'] False\n"
