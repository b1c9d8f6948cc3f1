"""Coils that are empty, frozen or named against their place, and recordings in which nothing moves."""

import itertools

import artirig
import numpy as np
import pytest
from support.recordings import sample_tracks, texts, write_table

ROLES = list(sample_tracks())
SHORT = ["TT", "TB", "TD", "JAW", "UL", "LL"]
NAMINGS = [ROLES, SHORT, ["T1", "T2", "T3", "LI", "UL", "LL"], ["t_tip", "t_mid", "t_back", "chin", "ulip", "llip"]]


def read(folder, names, tracks, **settings):
    path = write_table(folder / "r.csv", dict(zip(names, tracks, strict=True)))
    return artirig.read(path, artirig.Settings(**settings))


@pytest.mark.parametrize("names", NAMINGS)
@pytest.mark.parametrize("empty", range(6))
def test_an_empty_coil_is_named_and_no_other_takes_its_role(tmp_path, names, empty):
    tracks = list(sample_tracks().values())
    tracks[empty] = tracks[empty] * (np.nan if empty % 2 else 0)
    report = artirig.info(read(tmp_path, names, tracks))
    assert [coil["role"] for coil in report["coils"]] == [*ROLES[:empty], None, *ROLES[empty + 1 :]]
    assert f"({names[empty]}) has no sample" in " ".join(report["warnings"])


@pytest.mark.parametrize(("name", "coils"), [("T1", None), ("TT", None), ("spare", "tongue_tip=none")])
def test_three_coils_do_not_move_up_into_a_vacant_tip(tmp_path, name, coils):
    tip, blade, dorsum, *others = sample_tracks().values()
    tracks = [tip * np.nan, blade, dorsum, dorsum + [-12, 0, -3], *others]
    recording = read(tmp_path, [name, "T2", "T3", "T4", *SHORT[3:]], tracks, coils=coils)
    assert [coil.role for coil in recording.coils[:4]] == [None, "tongue_blade", "tongue_dorsum", "tongue_back"]


def test_a_machines_unused_channel_needs_no_warning(tmp_path):
    tracks = [*sample_tracks().values(), np.zeros((520, 3))]
    assert texts(read(tmp_path, [f"Ch{n}" for n in range(1, 8)], tracks), "warning") == ""


@pytest.mark.parametrize("names", [ROLES, SHORT, list("abcdef")])
@pytest.mark.parametrize("noise", [0, 0.03])
def test_a_recording_that_never_moves(tmp_path, names, noise):
    tracks = [track[0] + np.random.default_rng(0).normal(0, noise, track.shape) for track in sample_tracks().values()]
    assert "Nothing moves" in texts(read(tmp_path, names, tracks), "warning")


@pytest.mark.parametrize("names", [ROLES, SHORT])
@pytest.mark.parametrize("frozen", range(6))
def test_a_frozen_coil_keeps_its_role_and_is_named_in_quiet_speech(tmp_path, names, frozen):
    tracks = [t.mean(0) + (t - t.mean(0)) * 0.3 * (n != frozen) for n, t in enumerate(sample_tracks().values())]
    recording = read(tmp_path, names, tracks)
    assert list(recording.tracks) == ROLES
    assert f"{ROLES[frozen]} seems dead" in texts(recording, "warning")


@pytest.mark.parametrize("names", [SHORT, ["Tongue A", "Tongue B", "Tongue C", "Ch4_JAW", "Ch5_UL", "Ch6_LL"]])
@pytest.mark.parametrize(("first", "second"), [*itertools.product(range(3), range(3, 6)), (3, 4)])
def test_a_clear_name_keeps_its_organ(tmp_path, names, first, second):
    tracks = list(sample_tracks().values())
    tracks[first], tracks[second] = tracks[second], tracks[first]
    recording = read(tmp_path, names, tracks)
    for coil, organ in zip(recording.coils, ["tongue"] * 3 + ["jaw", "lip", "lip"], strict=True):
        assert coil.role is None or organ in coil.role
    assert "is named for" in texts(recording, "warning")


def test_names_that_spell_out_a_role_are_checked_too(tmp_path):
    tracks = list(sample_tracks().values())
    tracks[2], tracks[4] = tracks[4], tracks[2]
    assert "is named for" in texts(read(tmp_path, ROLES, tracks), "warning")
