"""The tongue's contour beyond its coils, and finding its gestures."""

from dataclasses import replace

import numpy as np
import pytest
from artirig.assets.anatomy.template import template
from artirig.assets.sample import sample_recording
from artirig.core.phonetics.labels import Label
from artirig.solvers.anatomy import midline
from artirig.solvers.anatomy.fit import fit_template
from artirig.solvers.shaping import tip_pitch
from artirig.solvers.shaping.from_labels import gestures_from_labels
from artirig.solvers.shaping.from_motion import gestures_from_motion
from artirig.solvers.shaping.gestures import Apertures, Gesture, activations

TIMES = np.arange(0, 1, 0.005)


@pytest.fixture(scope="module")
def speaker():
    return fit_template(template(), sample_recording(), None, True)


def on_circle(degrees, radius=34.0):
    angles = np.radians(degrees)
    return np.column_stack([-35 - radius * np.sin(angles), 0 * angles, -28 + radius * np.cos(angles)])


def test_the_back_continues_the_circle_that_the_coils_lie_on():
    back = midline.behind_coils(on_circle(np.array([-35, -10, 15])), 8, -28)
    assert back[-1, 2] == pytest.approx(-28, abs=1)
    assert np.linalg.norm(back - (-35, 0, -28), axis=1) == pytest.approx(34, abs=0.7)


def test_coils_on_a_rising_front_do_not_make_an_endless_tongue():
    coils = np.array([[-12.0, 0, -4], [-24, 0, 2], [-36, 0, 10]])
    back = midline.behind_coils(coils, 8, -28)
    assert -78 < back[:, 0].min() < -68 and back[-1, 2] < -26


def test_the_fitted_root_and_pharynx_follow_the_coils_curve(speaker):
    def depths(fitted):
        meshes = fitted.anatomy.meshes
        wall = meshes["Pharynx"].surface().vertices
        return meshes["Tongue"].vertices[:, 0].min(), wall[np.abs(wall[:, 2] + 20) < 4, 0].min()

    recording = sample_recording()
    bunched = recording.with_coils(
        replace(coil, position=coil.position - (0, 0, 8)) if coil.role == "tongue_dorsum" else coil
        for coil in recording.coils
    )
    (root, wall), (short_root, short_wall) = depths(speaker), depths(fit_template(template(), bunched, None, True))
    assert short_root > root + 8 and short_wall > wall + 8 and short_root > short_wall + 8


def test_a_stop_is_held_while_its_coil_is_high_and_not_in_its_aspiration():
    tip = np.interp(TIMES, (0.25, 0.3, 0.37, 0.45), (9, 1, 1, 9))
    (stop,) = gestures_from_labels([Label(0.3, 0.45, "tʰ")], Apertures(TIMES, tip, 0 * tip + 8))
    assert (stop.kind, stop.start, stop.end) == ("alveolar", 0.3, pytest.approx(0.38, abs=0.004))


@pytest.mark.parametrize(
    ("phone", "kinds"),
    [
        ("tʃ", ["alveolar", "postalveolar"]),
        ("ts", ["alveolar", "sibilant"]),
        ("kʰ", ["velar"]),
        ("aɪ", ["open"]),
        ("ɫ", ["lateral"]),
        ("ð", ["dental"]),
        ("m", []),
        ("ʔ", []),
        ("tas", []),
    ],
)
def test_each_phone_asks_for_its_gestures(phone, kinds):
    found = gestures_from_labels([Label(0.3, 0.45, phone), Label(2, 3, "t")], Apertures(TIMES, 0 * TIMES, 0 * TIMES))
    assert [gesture.kind for gesture in found] == kinds


def test_gestures_overlap_but_no_channel_opens_a_closure():
    curves = activations([Gesture("alveolar", 0.3, 0.36), Gesture("sibilant", 0.38, 0.45), Gesture("open", 0.2, 0.28)])
    closure, sibilant, channel = (np.interp(TIMES, *curves[kind]) for kind in ("alveolar", "sibilant", "open"))
    held, hissed = (TIMES > 0.299) & (TIMES < 0.361), (TIMES > 0.379) & (TIMES < 0.451)
    assert closure[held] == pytest.approx(1) and channel[held] == pytest.approx(0, abs=1e-9)
    assert channel[hissed] == pytest.approx(1) and sibilant[held].max() > 0.3
    assert closure[0] == closure[-1] == 0 and np.abs(np.diff(closure)).max() < 0.2


def test_without_labels_a_collision_closes_and_a_gentle_approach_grooves(speaker):
    collision = np.maximum(10 - 14 * np.exp(-(((TIMES - 0.25) / 0.04) ** 2)), 1)
    approach = 10 - 9 * np.exp(-(((TIMES - 0.7) / 0.14) ** 4))
    tracks = {role: np.tile(handle.rest, (len(TIMES), 1)) for role, handle in speaker.handles.items()}
    found = gestures_from_motion(speaker, tracks, Apertures(TIMES, np.minimum(collision, approach), 0 * TIMES + 8))
    assert [(gesture.kind, round((gesture.start + gesture.end) / 2, 2)) for gesture in found] == [
        ("alveolar", 0.25),
        ("sibilant", 0.7),
    ]


def test_the_tip_follows_its_coils_pitch_however_that_is_glued_on(speaker):
    tracks = sample_recording().tracks
    chord = tracks["tongue_tip"] - tracks["tongue_blade"]
    curl = 0.2 * np.sin(np.arange(len(chord)) / 9)
    pitch = np.arctan2(chord[:, 2], chord[:, 0]) + curl

    def axes(angles, lateral=0.0):
        return np.column_stack([np.cos(angles), 0 * angles + lateral, np.sin(angles)]) / np.hypot(1, lateral)

    offsets = tip_pitch.apex_offsets(speaker, tracks, axes(pitch))
    assert np.corrcoef(offsets[:, 2], curl)[0, 1] > 0.99 and 0.3 < offsets[:, 2].max() < 2
    assert tip_pitch.apex_offsets(speaker, tracks, axes(pitch + 3, 0.5)) == pytest.approx(offsets, abs=1e-6)
    for useless in (axes(pitch, 5), axes(curl), axes(0 * pitch), None):
        assert tip_pitch.apex_offsets(speaker, tracks, useless) is None
