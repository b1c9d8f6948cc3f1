"""Segmentation on the paper's bar and against its algorithm; energy and morphs against their definitions."""

import numpy as np
import pytest
from artirig.core.colour import blue_to_red
from artirig.core.progress import finish
from artirig.solvers.analysis import energy, morph, segment_meshes
from artirig.solvers.analysis.approximation import ConstraintModes, RigidModes
from artirig.solvers.analysis.segmentation import Segmenter, principal_fields
from artirig.solvers.fem import elasticity, modal_warping
from artirig.solvers.fem.elasticity import Material
from artirig.solvers.geometry.surface import component_labels as connected
from support import plain_segmentation
from support.meshes import bar, skfem_matrices

KINDS = ["rigid", "constraint"]


@pytest.fixture(scope="module")
def solid():
    return bar((90, 12, 12), (18, 3, 3))


def bend(solid):
    """The middle third curves evenly, and the ends stay straight."""
    x, z = solid.nodes[:, 0], solid.nodes[:, 2] - 6
    curved = np.clip(x - 30, 0, 30)
    slope = 0.015 * curved
    return np.column_stack([-z * slope, 0 * x, slope * (curved / 2 + np.maximum(x - 60, 0))])[..., None]


def segmenter(solid, kind, target, held=()):
    held = np.array(held, int)
    return Segmenter(
        solid, target, RigidModes(solid, target) if kind == "rigid" else ConstraintModes(solid, target, held, 0.49)
    )


def seeds_at(solid, *xs):
    return modal_warping.locate_in_tetrahedra(solid, np.array([[x, 5.9, 6.2] for x in xs]))[0].tolist()


def is_connected(solid, labels):
    pairs = solid.neighbours
    return connected(pairs[labels[pairs[:, 0]] == labels[pairs[:, 1]]], len(labels)).max() == labels.max()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(2))
def test_partitions_equal_the_papers_algorithm(kind, seed):
    rng, small = np.random.default_rng(seed), bar((40, 15, 15), (8, 3, 3))
    small = small.at(small.nodes + rng.uniform(-0.7, 0.7, small.nodes.shape))
    target = np.sin(small.nodes @ rng.normal(size=(3, 3)) / 14)
    seeds, held = rng.choice(len(small.tets), 3, replace=False).tolist(), [0, 77]
    ours = finish(segmenter(small, kind, target[..., None], held).growing(seeds))
    assert (ours == plain_segmentation.segment(small.nodes, small.tets, target, seeds, kind, held)).all()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("is_seeded", [True, False])
def test_a_bend_in_the_middle_gives_three_connected_parts(solid, kind, is_seeded):
    held = [solid.nodes.sum(1).argmin(), solid.nodes.sum(1).argmax()]
    tool = segmenter(solid, kind, bend(solid), held)
    first, again = (finish(tool.segmenting(seeds_at(solid, 3, 45, 87) * is_seeded, 3, True)) for _ in range(2))
    assert first.labels.max() == 2 and is_connected(solid, first.labels) and (first.labels == again.labels).all()
    assert tool.error(first.labels) < 0.1 * first.curve[1]
    if kind == "rigid":
        middles = np.sort([tool.centres[first.labels == part, 0].mean() for part in range(3)])
        assert middles == pytest.approx((20, 45, 70), abs=4)


def test_constraint_modes_leave_no_gap_and_meet_held_nodes(solid):
    target, held = bend(solid), [5, len(solid.nodes) - 3]
    gaps = {}
    for kind in KINDS:
        tool = segmenter(solid, kind, target, held)
        labels = finish(tool.growing(seeds_at(solid, 3, 45, 87)))
        counts = np.array([tool.node_counts(labels == part) for part in range(3)])
        misses = np.array([tool.approximation.residuals(each, target) for each in counts])
        gaps[kind] = np.abs(misses[:, (counts > 0).sum(0) > 1]).max(), np.abs(misses[:, held]).max()
        assert np.abs(misses).max() > 1e-3
    assert gaps["constraint"] == (0, 0) and min(gaps["rigid"]) > 1e-4


@pytest.mark.parametrize("kind", KINDS)
def test_adjustment_never_raises_the_error_or_splits_a_part(solid, kind):
    gains = []
    for seed in range(4):
        rng = np.random.default_rng(seed)
        tool = segmenter(solid, kind, np.sin(solid.nodes @ rng.normal(size=(3, 3)) / 25)[..., None])
        before = finish(tool.growing(rng.choice(len(solid.tets), 4, replace=False).tolist()))
        after = tool.adjust_interfaces(before)
        gains.append(1 - tool.error(after) / tool.error(before))
        assert is_connected(solid, after) and len(np.unique(after)) == 4
    assert min(gains) >= 0 and max(gains) > 0.02


def test_automatic_seeding_stops_at_the_threshold(solid):
    curve = finish(segmenter(solid, "rigid", bend(solid)).segmenting([], None, False)).curve
    shares = np.array(list(curve.values())) / curve[1]
    assert shares[-1] <= 0.05 < shares[-2]


def test_a_sequence_is_weighted_by_energy(solid):
    rng, everywhere = np.random.default_rng(0), np.ones(len(solid.nodes))
    frames = np.einsum("fk,kdn->fdn", rng.normal(size=(30, 4)), rng.normal(size=(4, 3, len(solid.nodes))))
    energies = rng.random(30)
    each = [RigidModes(solid, frame.T[..., None]).misfit(everywhere) for frame in frames]
    assert RigidModes(solid, principal_fields(frames, energies)).misfit(everywhere) == pytest.approx(
        np.average(each, 0, energies)
    )


def test_the_cut_covers_the_section_once(solid):
    labels = (solid.nodes[solid.tets].mean(1)[:, 0] > 30) * 1
    mesh, weights = segment_meshes.sagittal_cut(solid, labels, 5.0)
    assert mesh.areas.sum() == pytest.approx(90 * 12) and mesh.normals[:, 1].min() > 0.99
    assert weights @ solid.nodes == pytest.approx(mesh.vertices)
    assert segment_meshes.partition_surfaces(solid, labels)[0].volume == pytest.approx(90 * 144)


@pytest.fixture(scope="module")
def modes(solid):
    return finish(elasticity.solving_modes(solid, 0.3, 30, nodal_pressure=False))


def test_energy_is_half_u_k_u_in_millijoules(solid, modes):
    q = np.random.default_rng(0).normal(size=(1, 30)) * 50
    metres = (q @ modes.shapes.reshape(30, -1))[0] / 1000
    k = 6912 * skfem_matrices(solid.at(solid.nodes / 1000), 0.3)[0]
    assert energy.elastic_energy(q, modes, Material(poisson=0.3))[0] == pytest.approx(
        1000 * metres @ k @ metres / 2, rel=1e-5
    )


def test_a_morph_blends_first_and_warps_afterwards(solid, modes):
    points, shares = modal_warping.embed_points(solid, modes, solid.nodes), np.linspace(0, 1, 7)
    first, second = np.zeros((2, 30))
    first[6], second[6], second[9] = 1200, -1500, 200
    terms, exact = morph.fit_morph_polynomial(points, first, second), morph.morph_path(points, first, second, shares)
    played = np.einsum("sk,knd->sdn", shares[:, None] ** np.arange(len(terms)), terms) - solid.nodes.T
    assert np.abs(played - exact).max() < 0.02 and np.abs(exact[3] - (exact[0] + exact[6]) / 2).max() > 2
    differences = morph.equalised_differences(solid, exact[6] - exact[0])
    assert np.percentile(differences, (25, 50, 75)) == pytest.approx((0.25, 0.5, 0.75), abs=0.1)
    (r0, _, b0), (r1, _, b1) = blue_to_red(np.array([0.0, 1]))
    assert b0 > 5 * r0 and r1 > 5 * b1


def test_a_seed_in_the_bend_is_not_enclosed_by_its_neighbours(solid):
    tool = segmenter(
        solid, "rigid", bend(solid) + np.sin(solid.nodes)[..., None] * (abs(solid.nodes[:, :1, None] - 45) < 6)
    )
    labels = finish(tool.segmenting(seeds_at(solid, 20, 45, 70), None, True)).labels
    volumes = np.bincount(labels, solid.volumes)
    assert len(volumes) == 3 and volumes.min() > 0.03 * volumes.mean() and is_connected(solid, labels)


def test_a_seed_with_no_room_joins_a_neighbour(solid):
    tool = segmenter(solid, "rigid", bend(solid))
    (middle,) = seeds_at(solid, 45)
    found = finish(tool.segmenting([middle, *tool.face_neighbours[middle].tolist()], None, True))
    volumes = np.bincount(found.labels, solid.volumes)
    assert volumes.min() >= 100 and found.merged == 5 - len(volumes) > 0 and is_connected(solid, found.labels)
