"""The FEM engine in Blender."""

import json
import subprocess
import sys

import artirig
import bpy
import numpy as np
import pytest
from artirig import ArtirigError, Settings
from artirig.addon.mouth import operations
from artirig.core import colour
from artirig.scene.mouth.objects import Mouth
from helpers import SPEECH, gap, sample_tracks, seek, texts, vertices, write_table

FEM = Settings(engine="fem", mode_count=80)


def attribute(name, field="value", width=1):
    tongue = bpy.data.objects["Tongue"].evaluated_get(bpy.context.evaluated_depsgraph_get())
    values = np.empty(len(tongue.data.vertices) * width, "f")
    tongue.data.attributes[name].data.foreach_get(field, values)
    return values.reshape(-1, width).squeeze()


def built(path, settings=FEM):
    coils = artirig.import_recording(path, settings)
    return coils, artirig.build_mouth(coils, settings)


@pytest.mark.parametrize("name", ["hprc", "test3d", "fsew0", "msak0", "xrmb"])
def test_real_speech_meets_the_targets(name, ema, check_blend, tmp_path):
    report = artirig.bake(ema / SPEECH[name], tmp_path, Settings(engine="fem"))
    found = check_blend.measure(next(tmp_path.glob("*.blend")))
    assert found["coil_gap_mean"] < 0.15 and found["coil_gap_max"] < 1 and found["correlation"] > 0.995
    assert found["volume_change_max_percent"] < 2 and report["fem"]["volume_restored_percent"]["max"] < 2
    assert found["palate_penetration_max"] < 0.3
    assert found["shape_keys"] == report["fem"]["shape_keys"] <= 64 and report["fem"]["bake_error_mm"] <= 0.1
    # The keys alone, as an exporter sees them, must be clear of the palate too.
    bpy.data.objects["Tongue"].modifiers.clear()
    palate = check_blend.tree(*check_blend.surface("Palate"))
    for seconds in np.linspace(0, found["duration_s"], 12):
        seek(seconds)
        assert check_blend.depth_above(palate, vertices(bpy.data.objects["Tongue"])) < 0.3


@pytest.mark.parametrize("engine, target", [("fem", 0.62), ("rig", 1.0)])
def test_the_tongue_between_the_coils_is_true_to_mri(engine, target, shared):
    command = [shared / "tools/score_mri.py", shared / "data/anatomy/ultrax-tongue-NC-ND", "--engine", engine]
    printed = subprocess.run([sys.executable, *command], capture_output=True, text=True).stdout
    assert json.loads(next(line for line in printed.splitlines() if line.startswith("{")))["artirig"] <= target


def test_colours_follow_the_motion_in_a_saved_file(sample, tmp_path):
    report = artirig.bake(
        sample, tmp_path, Settings(engine="fem", mode_count=80, colour="strain_energy", contact=False)
    )
    bpy.ops.wm.open_mainfile(filepath=str(next(tmp_path.glob("*.blend"))), use_scripts=False)
    tongue = bpy.data.objects["Tongue"]
    seek(report["bind_s"])
    rest = vertices(tongue)
    assert attribute("strain_energy_value").max() < 0.02 * report["colours"]["strain_energy"]["max"]
    seek(max(np.arange(0, 2, 0.05), key=lambda t: seek(t) or np.abs(vertices(tongue) - rest).max()))
    assert attribute("strain_energy_value").max() > 0.5 * report["colours"]["strain_energy"]["max"]
    moved = np.linalg.norm(vertices(tongue) - rest, axis=1)
    assert attribute("displacement_value") == pytest.approx(moved, abs=0.25)
    wanted = colour.mapped("sea", moved / report["colours"]["displacement"]["max"])
    assert attribute("displacement", "color", 4)[:, :3] == pytest.approx(wanted, abs=0.06)
    to_palate = np.array([gap(bpy.data.objects["Palate"], point) for point in vertices(tongue)[::40]])
    assert attribute("palate_distance_value")[::40] == pytest.approx(np.minimum(to_palate, 6), abs=1.2)
    assert next(node for node in tongue.data.materials[0].node_tree.nodes if node.type == "TEX_IMAGE").image.packed_file


@pytest.mark.parametrize("name", colour.RAMPS)
def test_colour_maps_grow_evenly_lighter(name):
    steps = np.diff(np.cbrt(colour.mapped(name, np.linspace(0, 1, 12)) @ (0.2126, 0.7152, 0.0722)))
    assert steps.min() > 0.65 * steps.mean()


def test_switching_engines_leaves_nothing_behind(scene, sample):
    coils, _ = built(sample, Settings())

    def contents():
        return [len(each) for each in (bpy.data.objects, bpy.data.meshes, bpy.data.actions, bpy.data.shape_keys)]

    before = contents()
    seek(0.7)
    shape = vertices(bpy.data.objects["Tongue"])
    artirig.build_mouth(coils, FEM)
    assert "Tongue Spline" not in bpy.data.objects and "Rig" not in bpy.data.objects["Tongue"].modifiers
    artirig.show_colour(coils, "strain_energy")
    artirig.build_mouth(coils, Settings())
    assert contents() == before and vertices(bpy.data.objects["Tongue"]) == pytest.approx(shape, abs=1e-3)
    with pytest.raises(ArtirigError, match="no strain energy"):
        artirig.show_colour(coils, "strain_energy")


def test_cancelling_a_solve_changes_nothing(scene, sample):
    steps = operations.building(Mouth(artirig.import_recording(sample)), FEM)
    assert 0 < next(share for step, share in steps if step == "Simulating") < 1
    steps.close()
    assert list(bpy.data.objects.keys()) == ["Coils"]


def test_painted_anchors_and_offsets_are_taken_up(scene, sample):
    coils, report = built(sample, Settings(engine="fem", mode_count=80, contact=False))
    tongue = bpy.data.objects["Tongue"]
    seek(report["bind_s"])
    rest = vertices(tongue)
    root = np.flatnonzero(rest[:, 0] < rest[:, 0].min() + 2)

    def travel():
        return np.ptp([seek(t) or vertices(tongue)[root].mean(0) for t in np.arange(0, 2, 0.1)], axis=0).max()

    before = travel()
    tongue.vertex_groups["Hyoid Anchor"].remove(range(len(rest)))
    tongue.vertex_groups["Hyoid Anchor"].add(root.tolist(), 1, "REPLACE")
    bpy.data.objects["Rig"].pose.bones["tongue_tip"].location.z = -0.003
    for _ in range(2):
        artirig.build_mouth(coils)
        assert travel() < 0.7 * before
    seek(0.5)
    assert gap(tongue, sample_tracks()["tongue_tip"][100] - (0, 0, 3)) < 0.15


def tongue_coils():
    tracks = sample_tracks()
    tracks["tongue_back"] = tracks["tongue_dorsum"] * 0.7 + np.median(tracks["tongue_dorsum"], 0) * 0.3 - (12, 0, 3)
    for name, near in (("tongue", "tongue_blade"), ("tongue_back", "tongue_dorsum")):
        tracks |= {f"{name}_{side}": tracks[near] + (0, y, -2) for side, y in (("left", 12), ("right", -12))}
    return tracks


@pytest.mark.parametrize(
    "roles, engine",
    [
        ("tip dorsum", "fem"),
        ("left right", "fem"),
        ("tip left", "fem"),
        ("tip left right", "rig"),
        ("tip blade dorsum back left right back_left back_right", "fem"),
        ("tip blade dorsum back left right back_left back_right", "rig"),
    ],
)
def test_any_two_to_eight_coils_are_followed(scene, tmp_path, roles, engine):
    tracks = {r: t[:200] for r, t in tongue_coils().items() if r == "jaw" or r.removeprefix("tongue_") in roles.split()}
    _, report = built(write_table(tmp_path / "some.csv", tracks), Settings(engine=engine, registered=True))
    assert report["tongue"]["max_error_mm"] < 0.2
    seek(0.6)
    assert max(gap(bpy.data.objects["Tongue"], track[120]) for role, track in tracks.items() if role != "jaw") < 0.2


def test_a_coil_may_drop_out(scene, tmp_path):
    tracks = sample_tracks()
    true = tracks["tongue_blade"].copy()
    tracks["tongue_blade"][80:300] = np.nan
    _, report = built(write_table(tmp_path / "gap.csv", tracks))
    assert report["tongue"]["max_error_mm"] < 0.2
    assert (
        np.mean([seek(frame / 200) or gap(bpy.data.objects["Tongue"], true[frame]) for frame in range(90, 290, 10)]) < 2
    )


def test_the_standard_tongue_forgets_size_pose_and_jaw(scene, tmp_path):
    from scipy.spatial.transform import Rotation

    tracks, standard = sample_tracks(), Settings(engine="fem", mode_count=80, alignment="standard", registered=True)
    nod = np.outer(np.sin(np.arange(len(tracks["jaw"])) / 30), (0, 0, 3))
    other = {role: Rotation.from_rotvec((0, 0.2, 0)).apply(0.85 * t + nod) + (2, 0, 3) for role, t in tracks.items()}
    first, second = (artirig.read(write_table(tmp_path / "a.csv", each), standard) for each in (tracks, other))
    assert "standard tongue" in texts(first, "step") and "upper_lip" not in first.tracks
    for role, track in first.tracks.items():
        assert second.tracks[role] == pytest.approx(track, abs=0.01)
    coils = artirig.import_recording(first, standard)
    assert artirig.build_mouth(coils, standard)["tongue"]["max_error_mm"] < 0.1
    chin = [seek(t) or vertices(bpy.data.objects["Mandible"]) for t in (0.3, 0.9)]
    assert chin[0] == pytest.approx(chin[1], abs=1e-3)


@pytest.mark.parametrize(
    "settings, cause", [({"mode_count": 30}, "too few"), ({"jaw_anchors": 0, "hyoid_anchors": 0}, "no anchor")]
)
def test_a_tongue_that_cannot_be_held_is_refused(scene, sample, settings, cause):
    with pytest.raises(ArtirigError, match=cause):
        built(sample, Settings(engine="fem", **settings))
