"""The mathematics of figures and videos: contours, colour maps, slowed sound and aligned labels."""

import numpy as np
import pytest
from artirig.core import colour
from artirig.core.recording import Audio, Label
from artirig.solvers.analysis import acoustics, time_alignment
from artirig.solvers.analysis.contours import plane_contours


def test_slowed_sound_keeps_its_pitch_and_its_order():
    t = np.arange(8000) / 16_000
    slow = acoustics.time_stretch(
        Audio(np.sin(2 * np.pi * np.where(t < 0.25, 200, 500) * t).astype("f"), 16_000), 4
    ).samples
    assert len(slow) == 32_000
    assert [np.abs(np.fft.rfft(half)).argmax() for half in slow.reshape(2, -1)] == pytest.approx([200, 500], abs=2)


def test_contours_of_a_cylinder_are_its_circle():
    turn = np.linspace(0, 2 * np.pi, 40, endpoint=False)
    points = np.array([(5 * np.cos(a), y, 5 * np.sin(a)) for y in (-1, 2) for a in turn])
    triangles = np.array([t for i in range(40) for j in [(i + 1) % 40] for t in ((i, j, 40 + j), (i, 40 + j, 40 + i))])
    (line,) = plane_contours(points, np.random.default_rng(0).permutation(triangles), 1, 0)
    np.testing.assert_allclose(line[0], line[-1])
    assert np.linalg.norm(np.diff(line, axis=0), axis=1).sum() == pytest.approx(2 * np.pi * 5, rel=0.002)


def test_labels_align_despite_a_phone_that_only_one_has():
    first = [Label(0.1, 0.2, "k"), Label(0.2, 0.4, "a"), Label(0.4, 0.5, "t")]
    second = [Label(0.5, 0.7, "k"), Label(0.7, 0.75, "h"), Label(0.75, 1.15, "a"), Label(1.15, 1.2, "t")]
    knots, shared = time_alignment.alignment_knots(first, second)
    assert shared == 3
    assert time_alignment.warp_times(np.array([0, 0.15, 0.3, 0.6]), knots) == pytest.approx(
        [0.4, 0.6, 0.95, 1.3], abs=1e-4
    )


@pytest.mark.parametrize("name", colour.RAMPS)
def test_colour_maps_grow_evenly_lighter(name):
    steps = np.diff(np.cbrt(colour.colour_map(name, np.linspace(0, 1, 12)) @ (0.2126, 0.7152, 0.0722)))
    assert steps.min() > 0.65 * steps.mean()
