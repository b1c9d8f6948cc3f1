"""The solver against scikit-fem, exact solutions and the paper's algorithm."""

import numpy as np
import pytest
from artirig import ArtirigError
from artirig.assets.anatomy.template import template
from artirig.core.mesh import Mesh
from artirig.core.progress import finish
from artirig.core.solid import TetMesh
from artirig.solvers.fem import dynamics, elasticity, mesh_checks, meshing, modal_warping
from artirig.solvers.fem.colliders import DistanceField, OralColliders
from artirig.solvers.fem.contact import ContactSolver
from artirig.solvers.fem.elasticity import Material
from artirig.solvers.fem.tongue import enclosed_volumes, release_missing_coils
from artirig.solvers.geometry import sparse_cholesky
from artirig.solvers.geometry.surface import SurfaceQuery
from scipy import sparse
from scipy.signal import lfilter
from scipy.sparse.linalg import eigsh, spsolve
from support import plain_fem
from support.meshes import bar, skfem_matrices


@pytest.fixture(scope="module")
def block():
    solid = bar((60, 24, 18), (10, 4, 3))
    jitter = np.random.default_rng(1).uniform(-0.8, 0.8, solid.nodes.shape)
    return solid.at(solid.nodes + jitter)


@pytest.fixture(scope="module")
def block_modes(block):
    return finish(elasticity.solving_modes(block, 0.49, 60))


def nodes_near(solid, *points):
    return np.array([np.linalg.norm(solid.nodes - point, axis=1).argmin() for point in points])


def held_at(solid, modes, nodes, spread=0):
    points = modal_warping.embed_points(solid, modes, solid.nodes)
    return points, dynamics.ConstrainedBody.of(
        points.weighted_means(np.eye(len(solid.nodes))[nodes]), modes.stiffness, spread
    )


def test_matrices_equal_scikit_fems(block):
    k, m = skfem_matrices(block, 0.49)
    assert abs(elasticity.stiffness_matrix(block, 0.49, nodal_pressure=False) - k).max() < 1e-9 * abs(k).max()
    assert abs(elasticity.mass_matrix(block) - m).max() < 1e-12 * abs(m).max()


def test_frequencies_equal_scikit_fems_and_modes_are_orthonormal(block):
    k, m = skfem_matrices(block, 0.49)
    modes = finish(elasticity.solving_modes(block, 0.49, 100, nodal_pressure=False))
    assert modes.stiffness[6:] == pytest.approx(np.sort(eigsh(k, 100, m, -1e-4)[0])[6:], rel=1e-6)
    shapes = modes.shapes.reshape(100, -1)
    assert shapes @ m @ shapes.T == pytest.approx(np.eye(100), abs=1e-8)
    assert shapes @ k @ shapes.T == pytest.approx(np.diag(modes.stiffness), abs=1e-7)


@pytest.mark.parametrize("poisson", [0, 0.3, 0.499])
def test_modes_with_nodal_pressure_equal_arpacks(block, poisson):
    k, m = elasticity.stiffness_matrix(block, poisson), elasticity.mass_matrix(block)
    modes = finish(elasticity.solving_modes(block, poisson, 40))
    assert modes.stiffness[6:] == pytest.approx(np.sort(eigsh(k, 40, m, -1e-4)[0])[6:], rel=1e-5)


def test_the_sparse_solver_equals_scipys_on_a_mesh_in_two_pieces(monkeypatch):
    monkeypatch.setattr(sparse_cholesky, "MIN_SLICE_ENTRIES", 60)  # so that both ways of adding are taken
    rng = np.random.default_rng(0)
    points = rng.uniform(0, 1, (500, 3)) + np.outer(np.arange(500) < 225, (3, 0, 0))
    links = sparse.csr_array(np.linalg.norm(points[:, None] - points, axis=2) < 0.25)
    a, b = (sparse.kron(links, np.ones(shape), "csr") for shape in ((3, 3), (1, 3)))
    a.data, b.data = rng.normal(size=a.nnz), rng.normal(size=b.nnz)
    a, sides = sparse.csr_array(a + a.T + 40 * sparse.identity(1500)), rng.normal(size=(1500, 2))
    found = sparse_cholesky.SparseCholesky(a, sparse.csr_array(b), points).solve(sides)
    assert found == pytest.approx(spsolve((a + b.T @ b).tocsc(), sides), abs=1e-6)


def test_nodal_pressure_is_nearer_the_quadratic_solution(block, block_modes):
    k, m = skfem_matrices(block, 0.49, quadratic=True)
    truth = np.sort(eigsh(k, 26, m, -1e-4)[0])[6:]
    plain = finish(elasticity.solving_modes(block, 0.49, 26, nodal_pressure=False))
    locked, cured = (np.sqrt(each.stiffness[6:26] / truth).mean() - 1 for each in (plain, block_modes))
    assert 0 < cured < 0.15 and locked > 2 * cured


def tip_deflection(cells, poisson, nodal_pressure):
    """As a share of Euler and Bernoulli's."""
    solid = bar((100, 10, 10), cells)
    k, (x, _, _) = elasticity.stiffness_matrix(solid, poisson, nodal_pressure).tocsc(), solid.nodes.T
    force, free = np.outer((x == 100) / (x == 100).sum(), (0, 0, 1)).ravel(), np.flatnonzero(np.repeat(x > 0, 3))
    return force[free] @ spsolve(k[free][:, free], force[free]) / (100**3 / (3 * 10**4 / 12))


def test_a_cantilever_converges_to_beam_theory_without_locking():
    coarse, fine = (1 - tip_deflection((10 * n, n, n), 0.49, True) for n in (3, 6))
    assert 0 < fine < 0.11 and fine < coarse / 2
    assert 1 - tip_deflection((60, 6, 6), 0.49, False) > 3 * fine


def test_newmark_converges_to_the_exact_damped_oscillator():
    def error(rate, omega=60.0, damping=9.0):
        # A smooth ramp of force, whose response is known in closed form.
        t = np.arange(rate) / rate
        z = lfilter(
            [1, 2, 1], dynamics.newmark_filter(np.array([omega**2]), np.array([damping]), rate)[0], omega**2 * t
        )
        ringing, lag = np.sqrt(omega**2 - damping**2 / 4), damping / omega**2
        free = lag * np.cos(ringing * t) + (lag * damping / 2 - 1) / ringing * np.sin(ringing * t)
        return np.abs(z - (t - lag + np.exp(-damping * t / 2) * free)).max() * omega

    assert error(800) < 0.003 and error(400) / error(800) == pytest.approx(4, rel=0.02)


@pytest.mark.parametrize("material", [Material(), Material(young=900, stiffness_damping=0.002)])
def test_motion_equals_the_papers_algorithm(block, block_modes, material, monkeypatch):
    monkeypatch.setattr(dynamics, "FRAMES_A_BLOCK", 32)
    nodes = nodes_near(block, (0, 0, 0), (0, 24, 0), (0, 12, 18), (60, 12, 18), (36, 12, 18))
    t = np.arange(80) / 100
    targets = np.zeros((80, 5, 3))
    targets[:, 3] = np.column_stack([2 * np.sin(20 * t), np.sin(9 * t), 9 * np.cos(31 * t)])
    targets[:, 4, 2] = 3 * np.cos(25 * t)
    points, held = held_at(block, block_modes, nodes)
    q = np.concatenate(list(dynamics.integrate_motion(held, material, targets.swapaxes(1, 2), 100)))
    ours = points.displacements(q).swapaxes(1, 2)
    turns = plain_fem.curls(block.nodes, block.tets, block_modes.shapes)
    eigenvalues, damping = block_modes.stiffness * material.wave_speed_squared, material.stiffness_damping
    plain = plain_fem.simulate(block_modes.shapes, turns, eigenvalues, nodes, targets, 0.01, beta=damping, passes=15)
    assert np.abs(ours - np.array(list(plain))).max() < 0.02
    assert np.abs(ours[:, nodes] - targets).max() < 0.002
    static = points.displacements(held.enforce_constraints(0 * q, targets.swapaxes(1, 2))).swapaxes(1, 2)
    assert material == Material() or np.abs(ours - static).max() > 1  # so inertia was put to the test


def test_a_large_bend_keeps_its_volume_only_when_warped():
    solid = bar((100, 12, 12), (25, 4, 4))
    modes = finish(elasticity.solving_modes(solid, 0.49, 40))
    points, held = held_at(solid, modes, nodes_near(solid, (0, 0, 0), (0, 12, 0), (0, 6, 12), (100, 6, 6)))
    targets = np.zeros((1, 3, 4))
    targets[0, 2, 3] = 60
    q = targets.reshape(1, -1) @ held.static_response
    faces = Mesh.of_triangles(solid.nodes, solid.boundary).faces
    warped, linear = (
        enclosed_volumes(solid.nodes.T + u, faces)[0] / solid.volumes.sum()
        for u in (points.displacements(q), points.linear(q)[0])
    )
    assert abs(warped - 1) < 0.05 and linear > 1.4, (warped, linear)


def test_warping_turns_a_rigid_mode_into_an_exact_rotation():
    from scipy.spatial.transform import Rotation

    points, w = np.random.default_rng(0).normal(size=(20, 3)), np.array([0.9, -1.7, 0.4])
    u = modal_warping.warp_displacements(np.cross(w, points).T[None], np.tile(w[:, None], (1, 1, 20)))
    assert points + u[0].T == pytest.approx(Rotation.from_rotvec(w).apply(points))


def test_embedding_is_exact_for_linear_fields_even_outside(block):
    slope = np.random.default_rng(2).normal(size=(3, 3))
    points = np.random.default_rng(3).uniform((-2, -2, -2), (62, 26, 20), (200, 3))
    found = modal_warping.embed_points(block, elasticity.Modes((block.nodes @ slope.T + 5)[None], np.zeros(1)), points)
    assert pytest.approx(points @ slope.T + 5, abs=1e-3) == found.mode_displacements[0].T


def test_a_coil_that_drops_out_lets_go_without_a_jump(block, block_modes):
    nodes = nodes_near(block, (0, 0, 0), (0, 24, 0), (0, 12, 18), (60, 12, 18), (36, 12, 18))
    targets, absent = np.zeros((100, 3, 5)), np.zeros((100, 5), bool)
    targets[:, 2, 3], targets[:, 2, 4], absent[30:70, 4] = 2, -1, True
    held, without = (held_at(block, block_modes, some)[1] for some in (nodes, nodes[:4]))
    eased = release_missing_coils(held, targets, absent, 200)
    free = held.points.linear(targets[:1, :, :4].reshape(1, -1) @ without.static_response)[0]
    assert eased[50] == pytest.approx(free[0], abs=1e-4) and eased[50, 2, 4] > 0.5
    assert (eased[:30] == targets[:30]).all() and np.abs(np.diff(eased, axis=0)).max() < 0.35


def wall(z, facing):
    corners = np.array([[-30.0, -30, z], [-30, 50, z], [90, 50, z], [90, -30, z]])
    mesh = Mesh.of(corners, np.array([[0, 1, 2, 3][::facing]]), "")
    return DistanceField.of(mesh, -np.full(3, 20), np.full(3, 80), 1)


@pytest.mark.parametrize("count", [2, 3, 9, 61])
def test_frames_that_start_from_their_neighbours_end_as_each_does_alone(block, block_modes, count):
    points, held = held_at(block, block_modes, nodes_near(block, (0, 0, 0), (0, 24, 0), (0, 12, 18), (36, 12, 0)))
    targets, jaw = np.zeros((count, 3, 4)), np.tile(np.eye(4, dtype=np.float32), (count, 1, 1))
    # It goes into the wall and out again, with a jump on the way, while the jaw sinks.
    targets[:, 2, 3] = 2 + 1.5 * np.cos(np.arange(count) / 5) - 2 * (np.arange(count) > 30)
    jaw[:, 2, 3] = -0.01 * np.arange(count)
    walls, q = OralColliders(wall(22, 1), wall(-12, -1)), held.enforce_constraints(np.zeros((count, 60)), targets)
    solver = ContactSolver(held, points, np.full(len(block.nodes), 36.0), walls, np.zeros(len(block.nodes)))
    together = points.displacements(solver(q, targets, jaw))
    alone = points.displacements(np.concatenate([solver(q[[at]], targets[[at]], jaw[[at]]) for at in range(count)]))
    assert np.abs(alone - points.displacements(q)).max() > 1
    assert np.abs(together - alone).max() < 0.03


def test_contact_gives_way_where_the_held_points_could_not_be_met(block, block_modes):
    points, held = held_at(block, block_modes, nodes_near(block, (0, 0, 0), (0, 24, 0), (0, 12, 18), (36, 12, 0)))
    targets, jaw = np.zeros((40, 3, 4)), np.tile(np.eye(4, dtype=np.float32), (40, 1, 1))
    targets[:, 2, 3] = np.linspace(0, 40, 40)  # through the wall, as a mistracked coil may go
    q = held.enforce_constraints(targets.reshape(40, -1) @ held.static_response, targets)
    assert np.abs(held.residuals(q, targets)).max() < 0.002
    walls = OralColliders(wall(22, 1), wall(-12, -1))
    solver = ContactSolver(held, points, np.full(len(block.nodes), 36.0), walls, np.zeros(len(block.nodes)))
    assert np.abs(held.residuals(solver(q, targets, jaw), targets)).max() < 0.01


def test_a_body_flattens_against_a_wall_and_keeps_its_held_points(block, block_modes):
    nodes = nodes_near(block, (0, 0, 0), (0, 24, 0), (0, 12, 18), (36, 12, 0))
    points, held = held_at(block, block_modes, nodes)
    targets, still = np.zeros((1, 3, 4)), np.eye(4, dtype=np.float32)[None]
    targets[0, 2, 3] = 3
    walls, q = OralColliders(wall(22, 1), wall(-12, -1)), held.enforce_constraints(np.zeros((1, 60)), targets)
    pressed = ContactSolver(held, points, np.full(len(block.nodes), 36.0), walls, np.zeros(len(block.nodes)))(
        q, targets, still
    )
    before, after = (block.nodes.T + points.displacements(each) for each in (q, pressed))
    assert before[0, 2].max() > 23 and 22 < after[0, 2].max() < 22.2
    assert np.abs(held.residuals(pressed, targets)).max() < 0.002
    faces = Mesh.of_triangles(block.nodes, block.boundary).faces
    assert enclosed_volumes(after, faces) == pytest.approx(block.volumes.sum(), rel=0.02)
    assert walls.push_out_of_roof(after.astype(np.float32), still, np.ones(len(block.nodes)), 0.05)[0, 2].max() < 22


def test_the_template_gets_good_elements_that_fill_it():
    mesh = template().meshes["Tongue"]
    solid = mesh_checks.validate_tetrahedra(meshing.tetrahedralise(mesh), "template")
    assert solid.qualities.min() >= meshing.MIN_QUALITY and solid.qualities.mean() > 0.8
    assert solid.volumes.sum() == pytest.approx(mesh.volume, rel=0.02)
    assert (
        np.abs(SurfaceQuery(Mesh.of_triangles(solid.nodes, solid.boundary)).signed_distances(mesh.vertices)).max() < 2
    )


def test_unsound_elements_are_refused_by_cause(block):
    inverted = block.tets.copy()
    inverted[7] = inverted[7, [1, 0, 2, 3]]
    twice = TetMesh(np.vstack([block.nodes, block.nodes + 100]), np.vstack([block.tets, block.tets + len(block.nodes)]))
    for solid, cause in (
        (TetMesh(block.nodes, inverted), "1 of its 720 elements are inverted.*row 8"),
        (twice, "2 pieces"),
        (TetMesh(block.nodes, np.vstack([block.tets, block.tets[300:301]])), "overlap"),
    ):
        with pytest.raises(ArtirigError, match=f"my.ele.*{cause}"):
            mesh_checks.validate_tetrahedra(solid, "my.ele")
    assert mesh_checks.validate_tetrahedra(TetMesh(block.nodes, block.tets[:, [1, 0, 2, 3]]), "").volumes.min() > 0
