"""Roles, units, axes and the head frame of real recordings."""

import itertools
from dataclasses import replace

import artirig
import numpy as np
import pytest
from artirig import Settings
from artirig.formats.detect import read_recording
from artirig.formats.source import Source
from artirig.solvers.layout import inference, role_choices, role_search
from scipy.spatial.transform import Rotation
from support.real_data import SPEECH
from support.recordings import BLADE, DORSUM, LOWER, TIP, UPPER, roles, texts, write_table

MOCHA = dict(enumerate(["upper_incisor", "jaw", UPPER, LOWER, TIP, BLADE, DORSUM, "velum", "nose"], 1))
ROLES = {
    "reidy": dict(enumerate(["ref_left", "ref_right", DORSUM, BLADE, TIP, UPPER, LOWER, "jaw"], 1)),
    "tardis": dict(enumerate([TIP, BLADE, DORSUM, "jaw", "upper_incisor", UPPER, LOWER], 1))
    | {12: "ref_left", 13: "ref_right", 14: "nose"},
    "stem": dict(enumerate([UPPER, LOWER, "lip_left", "lip_right", DORSUM, BLADE, TIP], 1)),
    "marquette": dict(enumerate(["jaw_right", "jaw", DORSUM, BLADE, LOWER, UPPER], 3)),
    "hprc": dict(enumerate([DORSUM, BLADE, TIP, UPPER, LOWER, "lip_left", "jaw", "jaw_left"], 1)),
    "test3d": dict(enumerate([DORSUM, BLADE, TIP, "tongue_left", "tongue_right", "jaw", UPPER, LOWER, "lip_right"], 1)),
    "fsew0": MOCHA,
    "msak0": MOCHA,
}


@pytest.mark.parametrize("name", ROLES)
def test_roles_without_flags(ema, name):
    assert roles(artirig.read(ema / SPEECH[name])) == ROLES[name]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", ROLES)
def test_roles_survive_shuffling_turning_and_rescaling(ema, tmp_path, name, seed):
    random = np.random.default_rng(seed)
    raw = read_recording(Source(ema / SPEECH[name]))
    coils = [coil for coil in random.permutation(np.array(raw.coils)) if coil.present.any()]
    turn, scale = Rotation.random(random_state=seed).as_matrix(), (1, 0.1, 1000, 3.3)[seed]
    shift = random.normal(0, 100, 3)
    tracks = {f"c{i}": (coil.position @ turn.T + shift) * scale for i, coil in enumerate(coils)}
    recording = artirig.read(write_table(tmp_path / "r.csv", tracks, raw.rate))
    assert {coils[channel - 1].channel: role for channel, role in roles(recording).items()} == ROLES[name]
    middles = {role: np.nanmedian(track, 0) for role, track in recording.tracks.items()}
    assert middles[UPPER][2] > middles[LOWER][2] + 5
    assert 35 < middles[UPPER][0] - middles[DORSUM][0] < 85


def test_what_is_not_speech_gets_no_roles(ema):
    for file in ("synthetic-artk/ag500.pos", "ndi-berkeley/knight_occlusal_001.tsv", "ndi-ematoblender/Example3.tsv"):
        assert roles(artirig.read(ema / file)) == {}


def test_bite_plate_agrees_with_the_labs_own_correction(ema):
    ours = artirig.read(ema / SPEECH["marquette"], Settings(lowpass=0))
    theirs = read_recording(Source(ema / "ndi-marquette-jaw/sub003_oe_BPC.tsv"))
    a, b = (np.array([np.nanmedian(coil.position, 0) for coil in each.coils[1:]]) for each in (ours, theirs))
    b = b[:, [0, 2, 1]] * [1, -1, 1]
    assert "sub003_biteplate.tsv" in texts(ours, "step")
    assert np.degrees(Rotation.align_vectors(a - a.mean(0), b - b.mean(0))[0].magnitude()) < 2


def test_a_bite_plate_in_other_coordinates_is_refused(ema):
    folder = ema / "ndi-marquette-jaw"
    with pytest.raises(artirig.ArtirigError, match="corrected already"):
        artirig.read(folder / "sub003_oe_BPC.tsv", Settings(bite_plate=folder / "sub003_biteplate.tsv"))


def test_mirrored_axes_are_told_by_names(ema, tmp_path):
    raw = read_recording(Source(ema / SPEECH["hprc"]))
    recording = artirig.read(write_table(tmp_path / "r.csv", {c.name: c.position * [1, -1, 1] for c in raw.coils}, 100))
    assert recording.tracks["lip_left"][0, 1] > 20
    assert recording.found["axes"] == "+x,-y,+z"


def test_a_preset_carries_a_layout_to_other_files(ema, tmp_path):
    settings = Settings(coils="jaw=2", lowpass=12)
    artirig.save_preset(tmp_path / "lab.json", artirig.read(ema / SPEECH["stem"], settings), settings)
    other = artirig.read(ema / "stem-e2va/CXYFNE02.mat", Settings(preset=tmp_path / "lab.json"))
    assert roles(other) == ROLES["stem"] | {2: "jaw"}
    assert "12 Hz" in texts(other, "step")


@pytest.mark.parametrize("number", range(1, 7))
def test_up_is_told_from_down_without_a_jaw_coil(ema, tmp_path, number):
    raw = read_recording(Source(ema / f"stem-e2va/CXYFNE0{number}.mat"))
    path = write_table(tmp_path / "r.csv", {c.name + "a": c.position * [1, -1, -1] for c in raw.coils}, raw.rate)
    assert roles(artirig.read(path)) == ROLES["stem"]


def test_flags_override_the_inference(ema):
    settings = Settings(coils="tongue_back=TR,jaw=none,none=6", axes="x,-y,z", rate=50, units="mm")
    recording = artirig.read(ema / SPEECH["hprc"], settings)
    assert (roles(recording)[1], recording.rate) == ("tongue_back", 50)
    assert 6 not in roles(recording)
    assert "jaw" not in recording.tracks
    assert recording.coils[5].position[0, 1] < -20


@pytest.mark.parametrize("name", ["hprc", "fsew0", "xrmb"])
def test_swapped_names_get_the_same_warnings_as_from_a_full_search(ema, name, monkeypatch):
    recording = read_recording(Source(ema / SPEECH[name]))
    choices, warned = role_choices.parse("", recording), 0
    for first, second in itertools.pairwise(range(len(recording.coils))):
        coils = list(recording.coils)
        coils[first], coils[second] = (
            replace(coils[first], position=coils[second].position),
            replace(coils[second], position=coils[first].position),
        )
        notes = inference.infer_layout(recording.with_coils(coils), choices, False, None).notes
        with monkeypatch.context() as patched:
            patched.setattr(role_search, "TRUSTED_COST_PER_COIL", -np.inf)
            assert notes == inference.infer_layout(recording.with_coils(coils), choices, False, None).notes
        warned += any("is named for" in note.text for note in notes)
    assert warned
