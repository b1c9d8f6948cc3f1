"""Morph targets, skinning and bases keep the error that they state."""

import numpy as np
import pytest
from artirig.core.progress import finish
from artirig.solvers.compression import morph_targets
from artirig.solvers.compression.keyframes import needed_samples
from artirig.solvers.compression.pca_basis import IncrementalPca
from artirig.solvers.geometry.transforms import affine_matrix
from artirig.solvers.skinning import blending
from scipy.spatial.transform import Rotation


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
@pytest.mark.parametrize("searched", [3, 150])
def test_a_basis_keeps_the_error_that_it_states(rank, most, searched, monkeypatch):
    monkeypatch.setattr("artirig.solvers.compression.pca_basis.SEARCHED_POINTS", searched)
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


def test_fitted_bones_find_the_motions_that_made_the_poses(monkeypatch):
    monkeypatch.setattr(blending, "OWN_FIT_WEIGHT", 0)
    rng = np.random.default_rng(0)
    rest = rng.uniform(-20, 20, (300, 3))
    weights = blending.limit_influences(np.exp(-(((rest[:, :1] - np.linspace(-20, 20, 6)) / 9) ** 2)))
    assert (weights > 0).sum(1).max() == 4 and weights.sum(1) == pytest.approx(1)
    turns, shifts = Rotation.from_rotvec(rng.normal(0, 0.2, (6, 3))), rng.normal(0, 3, (6, 3))
    pose = sum(weights[:, [bone]] * (turns[bone].apply(rest) + shifts[bone]) for bone in range(6))
    truth = np.array([affine_matrix(turn.as_matrix(), shift) for turn, shift in zip(turns, shifts, strict=True)])
    given, free = np.array([[truth[0], *[np.eye(4)] * 5]]), np.arange(6) > 0
    assert blending.fit_motions(rest, weights, pose[None], given, free)[0] == pytest.approx(truth, abs=1e-3)


@pytest.mark.parametrize("stride", [1, 3])
def test_thinned_keyframes_keep_their_tolerance_and_their_greatest_gap(stride):
    time = np.arange(1000) / 500
    tracks = np.zeros((1000, 2, 3))
    tracks[:, 0, 0], tracks[:, 1, 2] = 20 * time, 4 * np.sin(3 * np.pi * time) ** 2 * (time < 1)
    candidates = np.union1d(np.arange(0, 1000, stride), [999])
    kept = needed_samples(tracks, candidates, 0.05, 24)
    assert kept[0] == 0 and kept[-1] == 999 and np.isin(kept, candidates).all() and np.diff(kept).max() <= 24
    assert np.abs(np.interp(time, time[kept], tracks[kept, 1, 2]) - tracks[:, 1, 2]).max() <= 0.05
    assert (kept >= 500).sum() < (kept < 500).sum() < 100
    assert needed_samples(tracks[:2], np.arange(2), 0.05, 24).tolist() == [0, 1]
