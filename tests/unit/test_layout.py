"""Roles, units, axes and the head frame."""

import json
from xml.etree import ElementTree

import artirig
import numpy as np
import pytest
from artirig import Settings
from artirig.solvers.layout.assignment import assign_rows
from scipy.optimize import linear_sum_assignment
from scipy.spatial.transform import Rotation
from support import machines
from support.machines import POINTS
from support.recordings import BLADE, DORSUM, LOWER, PLATE, TIP, UPPER, roles, sample_tracks, texts, write_table


def test_the_projects_csv_is_left_where_it_is(sample):
    recording = artirig.read(sample, artirig.Settings(companions=False))
    np.testing.assert_allclose(recording.tracks[TIP], sample_tracks()[TIP], atol=1e-4)
    assert texts(recording, "guess") == ""


@pytest.mark.parametrize("suffix", [".csv", ".bvh"])
def test_converting_twice_changes_nothing(tmp_path, suffix):
    once = artirig.convert(machines.write_ag501(tmp_path / "r.pos"), tmp_path / f"a{suffix}")
    again = artirig.read(tmp_path / f"a{suffix}")
    for first, second in zip(once.coils, again.coils, strict=True):
        np.testing.assert_allclose(first.position, second.position, atol=1e-3)
        if suffix == ".bvh":
            np.testing.assert_allclose(first.orientation[:, 0], second.orientation[:, 0], atol=1e-3)


def test_a_csv_in_another_frame_is_moved_unless_registered(tmp_path):
    path = write_table(tmp_path / "r.csv", {role: t[:, [2, 1, 0]] * [1, 1, -1] for role, t in sample_tracks().items()})
    moved = artirig.read(path)
    assert "--registered" in texts(moved, "warning")
    assert np.abs(moved.tracks[TIP] - sample_tracks()[TIP]).max() < 4
    np.testing.assert_allclose(
        artirig.read(path, Settings(registered=True)).tracks[TIP][:, 0], sample_tracks()[TIP][:, 2], atol=1e-5
    )


def test_names_are_checked_against_geometry(tmp_path):
    tracks = dict(zip(("TT", "TB", "TR", "JAW", "LL", "UL"), sample_tracks().values(), strict=True))
    tracks["probe"] = tracks["TB"] + [-25, 0, 0]
    recording = artirig.read(write_table(tmp_path / "r.csv", tracks))
    assert list(roles(recording).values()) == [TIP, BLADE, DORSUM, "jaw", UPPER, LOWER]
    assert "whatever its name" in texts(recording, "warning")


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"coils": "tonge_tip=1"}, "tongue_tip=3"),
        ({"coils": "jaw=77"}, "no channel"),
        ({"coils": "jaw=1,velum=1"}, "twice"),
        ({"axes": "x,x,z"}, "not three axes"),
        ({"rate": -1}, "out of range"),
    ],
)
def test_bad_flags(sample, settings, cause):
    with pytest.raises(artirig.ArtirigError, match=cause):
        artirig.read(sample, Settings(**settings))


def test_preset_versions(sample, tmp_path):
    path = tmp_path / "p.json"
    path.write_text(json.dumps({"format": "artirig-preset", "version": 1, "settings": {"rate": 100}}))
    assert artirig.read(sample, Settings(preset=path)).rate == 100
    path.write_text(json.dumps({"format": "artirig-preset", "version": 3, "settings": {}}))
    with pytest.raises(artirig.ArtirigError, match="newer"):
        artirig.read(sample, Settings(preset=path))


def test_names_stay_text_in_what_is_written(tmp_path):
    path = write_table(tmp_path / "r.csv", sample_tracks() | {"=<b>&": sample_tracks()["jaw"] + 500})
    artirig.info(path, picture=tmp_path / "r.svg")
    assert any("=<b>&" in text for text in ElementTree.parse(tmp_path / "r.svg").getroot().itertext())
    artirig.convert(path, tmp_path / "out.csv")
    assert ",'=<b>&_x" in (tmp_path / "out.csv").read_text()


def test_flags_override_the_inference_on_a_made_file(tmp_path):
    settings = Settings(coils="tongue_back=TD,jaw=none,none=6", axes="x,-y,z", rate=50, units="mm", lowpass=0)
    recording = artirig.read(machines.write_mview(tmp_path / "r.mat"), settings)
    assert (roles(recording), recording.rate) == ({1: TIP, 2: BLADE, 3: "tongue_back", 5: UPPER}, 50)
    assert np.corrcoef(recording.tracks[TIP][:, 1], POINTS[:, 0, 1])[0, 1] < -0.99


@pytest.mark.parametrize(("seed", "scale"), [(0, 1), (1, 0.1), (2, 1000), (3, 0.001)])
def test_unnamed_coils_in_any_order_pose_and_unit_get_their_roles(tmp_path, seed, scale):
    random = np.random.default_rng(seed)
    order, turn, shift = random.permutation(6), Rotation.random(random_state=seed), random.normal(0, 100, 3)
    tracks = {f"c{n}": scale * (turn.apply(POINTS[:, coil]) + shift) for n, coil in enumerate(order)}
    recording = artirig.read(write_table(tmp_path / "r.csv", tracks))
    assert list(roles(recording).values()) == [list(sample_tracks())[coil] for coil in order]
    for coil, found in zip(order, recording.coils, strict=True):
        assert np.abs(found.position - POINTS[:, coil]).max() < 4


def test_a_bite_plate_sets_the_occlusal_plane(tmp_path):
    """The plate lies in z = 0, and the machine sees it and the speech pitched by 20 degrees."""
    turn, shift = Rotation.from_euler("y", 20, degrees=True), np.array([30, -10, 55])
    head = {"nose": (3, 0, 62), "ref_left": (-105, 68, 25), "ref_right": (-105, -68, 25), "upper_incisor": (0, 0, 0)}
    head = {role: np.tile(spot, (len(POINTS), 1)) for role, spot in head.items()}
    plate = {f"plate{n}": np.tile(spot, (len(POINTS), 1)) for n, spot in enumerate(PLATE)}
    for name, tracks in (("s1_take", head | sample_tracks()), ("s1_bite", head | plate)):
        write_table(tmp_path / f"{name}.csv", {f"c{n}": turn.apply(t) + shift for n, t in enumerate(tracks.values())})
    recording = artirig.read(tmp_path / "s1_take.csv")
    error = recording.tracks[TIP] - recording.tracks[UPPER] - (POINTS[:, 0] - POINTS[:, 4]) * (1, 0, 1)
    assert "s1_bite.csv" in texts(recording, "step") and np.abs(error).max() < 0.2


def test_a_preset_carries_a_choice_of_roles_to_another_file(tmp_path):
    settings = Settings(coils="tongue_back=3", lowpass=12)
    artirig.save_preset(
        tmp_path / "lab.json", artirig.read(machines.write_ag501(tmp_path / "a.pos"), settings), settings
    )
    other = artirig.read(machines.write_ag501(tmp_path / "b.pos", POINTS[::-1]), Settings(preset=tmp_path / "lab.json"))
    assert roles(other)[3] == "tongue_back" and "12 Hz" in texts(other, "step")


def test_the_assignment_costs_what_scipys_does():
    rng = np.random.default_rng(0)
    for _ in range(300):
        rows = rng.integers(1, 12)
        costs = rng.normal(size=(rows, rows + rng.integers(4))).round(rng.integers(3))
        costs[(rng.random(costs.shape) < 0.3) & ~np.eye(*costs.shape, dtype=bool)] = np.inf
        columns = assign_rows(costs)
        assert len(set(columns)) == rows
        assert costs[range(rows), columns].sum() == pytest.approx(costs[linear_sum_assignment(costs)].sum())
