"""The live rig on real speech."""

import artirig
import bpy
import numpy as np
import pytest
from support.playback import seek, vertices
from support.real_data import SPEECH
from support.scenes import built_mouth


def lip_gap(lips):
    """The height of the opening in the midline, between the rows at which the lips meet."""
    points = vertices(lips)
    rims = []
    for name in ("DEF-upper_lip_rim", "DEF-lower_lip_rim"):
        group = lips.vertex_groups[name].index
        rims.append(
            [v.index for v in lips.data.vertices if any(g.group == group and g.weight > 0.98 for g in v.groups)]
        )
    return points[rims[0], 2].min() - points[rims[1], 2].max()


def test_lips_close_on_bilabials_at_24_fps_without_crossing(scene, ema):
    recording = artirig.read(ema / SPEECH["hprc"])
    lips = built_mouth(recording)[0].parts["Lips"]
    gaps = {}
    for label in recording.labels:
        if label.tier == "phones" and label.text in ("B", "M", "P", "AA1"):
            gaps[label.text] = min(seek(t) or lip_gap(lips) for t in np.arange(63) / 24 if label.start <= t < label.end)
    assert all(-1 < gaps[phone] < 0.1 for phone in "BMP"), gaps
    assert gaps["AA1"] > 4


@pytest.mark.parametrize(("name", "start"), [("stem", 0.7), ("hprc", 0.5)])
def test_no_vertex_jumps_where_the_tongue_meets_teeth_or_velum(scene, ema, name, start):
    artirig.build_mouth(artirig.import_recording(ema / SPEECH[name]))

    def pose(time):
        return seek(time) or vertices(bpy.data.objects["Tongue"])

    def steps(times):
        return np.linalg.norm(np.diff([pose(time) for time in times], axis=0), axis=2).max(1)

    # A steep slope shrinks with the step, and a jump does not.
    times = start + np.arange(400) * 0.002
    for worst in steps(times).argsort()[-6:]:
        assert steps(np.linspace(*times[worst : worst + 2], 41)).max() < 0.2
