"""The live rig on real speech."""

import artirig
import bpy
import numpy as np
import pytest
from support import lips
from support.playback import seek, vertices
from support.real_data import SPEECH
from support.scenes import built_mouth


def test_lips_close_on_bilabials_at_24_fps_without_crossing(scene, ema):
    recording = artirig.read(ema / SPEECH["hprc"])
    built_mouth(recording)
    gaps = {}
    for label in recording.labels:
        if label.tier == "phones" and label.text in ("B", "M", "P", "AA1"):
            gaps[label.text] = min(
                seek(t) or lips.aperture() for t in np.arange(63) / 24 if label.start <= t < label.end
            )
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


@pytest.mark.parametrize("path", [*SPEECH.values(), "../more-labs/waseda-wave/aomuke_000.tsv"])
def test_the_lips_keep_their_thickness_and_stay_out_of_the_teeth(scene, ema, path):
    recording = artirig.read(ema / path)
    built_mouth(recording)
    lower_lip = np.nan_to_num(recording.tracks["lower_lip"] - np.nanmean(recording.tracks["lower_lip"], 0))
    for time in recording.times[[*lower_lip.argmin(0)[::2], *lower_lip.argmax(0)[::2], recording.frames // 2]]:
        seek(time)
        assert min(lips.thicknesses()) > 4.5 and lips.deepest_tooth() < 0.7, time


@pytest.mark.parametrize("pattern", ["hprc-mview/*.mat", "stem-e2va/*.mat"])
def test_the_inferred_width_beats_a_constant_against_hidden_corner_coils(ema, pattern):
    errors = [
        bpy.ops.wm.read_homefile(use_empty=True) and lips.hidden_corner_errors(artirig.read(path))
        for path in sorted(ema.glob(pattern))
    ]
    inferred, constant = np.sum(np.square(errors), 0)
    assert inferred < 0.95 * constant


def test_a_velum_coil_opens_the_port_in_nasals_and_shuts_it_in_stops(scene, ema):
    recording = artirig.read(ema / "mocha-msak0-bvh/msak0_043.bvh")
    built_mouth(recording, artirig.Settings(measured_only=True))

    def port(phone):
        seek((phone.start + phone.end) / 2)
        velum, wall = vertices(bpy.data.objects["Velum"]), lips.surface("Pharynx")
        return wall.ray_cast((velum[:, 0].min() + 5, 0.1, velum[velum[:, 0].argmin(), 2]), (-1, 0, 0))[3] - 5

    nasal, oral = ([port(phone) for phone in recording.phones if phone.text in sounds] for sounds in ("nmŋ", "ptksf"))
    assert np.median(nasal) > 2 and np.median(oral) < 0
