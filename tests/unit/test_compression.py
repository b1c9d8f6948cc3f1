"""Keys, morph targets and bases keep the error that they state."""

import numpy as np
import pytest
from artirig.core.progress import finish
from artirig.formats.export.clip import MIN_KEY_SPACING_S, MorphTargets
from artirig.solvers.compression import keyframes, morph_targets
from artirig.solvers.compression.pca_basis import IncrementalPca


def test_keys_close_in_on_a_jump_and_spare_a_straight_line():
    def pose(time):
        return np.array([[time, 0, 0], [0, time > 0.4321, 0]], np.float32)

    keys = keyframes.decimate_keyframes(
        keyframes.sample_adaptively(pose, np.linspace(0, 1, 11), 0.01, 1e-5), 0.01, {0.5}
    )
    times = np.array([time for time, *_ in keys])
    assert times == pytest.approx([0, 0.4321, 0.4321, 0.5, 1], abs=1e-5)
    spaced = MorphTargets(times, np.ones((1, 2, 3)), 1.0 * (times[:, None] > 0.4321)).with_separated_keys(
        np.array([0, 0.5, 1])
    )
    assert np.diff(spaced.times).min() == pytest.approx(MIN_KEY_SPACING_S)
    assert spaced.weights_at(0.4321 + np.array([-1.1, 1.1]) * MIN_KEY_SPACING_S).tolist() == [[0], [1]]


def test_targets_keep_the_tolerance_with_fewer_shapes_than_principal_components():
    """A broad wave, and a dent that travels along the first tenth of the points."""
    time, place = np.meshgrid(np.linspace(0, 1, 300), np.linspace(0, 1, 600), indexing="ij")
    dent = np.maximum(0, 1 - np.abs(10 * place - time) * 12)
    moves = np.dstack([5 * np.sin(6 * time + 3 * place), 0 * time, dent])
    shapes, weights = morph_targets.to_unit_weights(*finish(morph_targets.fitting_morph_targets(moves, 0.02, 200)))
    assert np.linalg.norm(np.tensordot(weights, shapes, 1) - moves, axis=2).max() < 0.0201
    assert weights.min() == 0 and weights.max() == 1 and shapes.any(2).mean() < 0.4
    left, values, right = np.linalg.svd(moves.reshape(300, -1), full_matrices=False)
    count = len(shapes) - 1
    assert np.abs(left[:, :count] * values[:count] @ right[:count] - moves.reshape(300, -1)).max() > 0.02


@pytest.mark.parametrize("rank, most", [(0, 9), (5, 9), (40, 63), (40, 9)])
def test_a_basis_keeps_the_error_that_it_states(rank, most):
    rng = np.random.default_rng(rank)
    rest = rng.normal(size=(150, 3))
    frames = rest + (rng.normal(size=(400, rank)) * 0.8 ** np.arange(rank) @ rng.normal(size=(rank, 450))).reshape(
        400, -1, 3
    )
    gatherer = IncrementalPca(rest, 0.1)
    for batch in np.array_split(frames, 9):
        gatherer.add(batch.astype(np.float32))
    basis = gatherer.basis(most)
    error = np.linalg.norm(basis.base + np.einsum("fk,knd->fnd", basis.weights, basis.shapes) - frames, axis=2).max()
    assert error <= basis.error + 1e-4 and (basis.error <= 0.1) == (rank < most)
    assert len(basis.shapes) <= min(rank, most, 26) and ((basis.weights >= 0) & (basis.weights <= 1)).all()
