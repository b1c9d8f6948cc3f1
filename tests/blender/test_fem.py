"""The FEM engine in Blender."""

import artirig
import bpy
import numpy as np
import pytest
from artirig import ArtirigError, Settings
from artirig.addon.mouth import operations
from artirig.core import colour
from artirig.scene.mouth.objects import Mouth
from support.playback import gap, seek, vertices
from support.recordings import sample_tracks, texts, write_table

FEM = Settings(engine="fem", mode_count=80)


def attribute(name, field="value", width=1):
    tongue = bpy.data.objects["Tongue"].evaluated_get(bpy.context.evaluated_depsgraph_get())
    values = np.empty(len(tongue.data.vertices) * width, "f")
    tongue.data.attributes[name].data.foreach_get(field, values)
    return values.reshape(-1, width).squeeze()


def built(path, settings=FEM):
    coils = artirig.import_recording(path, settings)
    return coils, artirig.build_mouth(coils, settings)


@pytest.mark.slow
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
    wanted = colour.colour_map("sea", moved / report["colours"]["displacement"]["max"])
    assert attribute("displacement", "color", 4)[:, :3] == pytest.approx(wanted, abs=0.06)
    to_palate = np.array([gap(bpy.data.objects["Palate"], point) for point in vertices(tongue)[::40]])
    assert attribute("palate_distance_value")[::40] == pytest.approx(np.minimum(to_palate, 6), abs=1.2)
    assert next(node for node in tongue.data.materials[0].node_tree.nodes if node.type == "TEX_IMAGE").image.packed_file


@pytest.mark.slow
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


@pytest.mark.slow
def test_cancelling_a_solve_changes_nothing(scene, sample):
    steps = operations.building(Mouth(artirig.import_recording(sample)), FEM)
    assert 0 < next(share for step, share in steps if step == "Simulating") < 1
    steps.close()
    assert list(bpy.data.objects.keys()) == ["Coils"]


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_coil_may_drop_out(scene, tmp_path):
    tracks = sample_tracks()
    true = tracks["tongue_blade"].copy()
    tracks["tongue_blade"][80:300] = np.nan
    _, report = built(write_table(tmp_path / "gap.csv", tracks))
    assert report["tongue"]["max_error_mm"] < 0.2
    assert (
        np.mean([seek(frame / 200) or gap(bpy.data.objects["Tongue"], true[frame]) for frame in range(90, 290, 10)]) < 2
    )


@pytest.mark.slow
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


def test_a_baked_elastic_tongue_meets_its_coils_and_keeps_its_volume(short_take, tmp_path):
    artirig.bake(short_take, tmp_path, Settings(engine="fem", mode_count=80, page=False))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "take.blend"), use_scripts=False)
    tongue, tracks, volumes = bpy.data.objects["Tongue"], sample_tracks(), []
    triangles = np.array([each.vertices for each in tongue.data.loop_triangles])
    for sample in range(0, 240, 16):
        seek(sample / 200)
        assert max(gap(tongue, track[sample]) for role, track in tracks.items() if "tongue" in role) < 0.3
        volumes.append(np.linalg.det(vertices(tongue)[triangles]).sum() / 6)
    assert 70_000 < min(volumes) < max(volumes) < 1.03 * min(volumes)
