"""Linear elasticity on tetrahedra, and its modal analysis (Yang et al. 2013, section 4).

In each matrix, a node's x, y and z take consecutive rows.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import eigh

from ...core.progress import Work
from ...core.recording import Array
from ...core.solid import TetMesh
from ..geometry.sparse_cholesky import SparseCholesky

RIGID_MODE_COUNT = 6
LANCZOS_BLOCK = 16  # vectors
LANCZOS_TOLERANCE = 1e-4  # the residual of a converged mode, relative to its Ritz value


@dataclass(frozen=True)
class Material:
    """Tongue tissue as in Yang et al. (2013), section 4, which gives no density.

    The Rayleigh damping matrix is `mass_damping` M + `stiffness_damping` K.
    """

    young: float = 6912.0  # Pa
    poisson: float = 0.49
    density: float = 1040.0  # kg per cubic metre
    mass_damping: float = 6.22  # 1/s
    stiffness_damping: float = 0.11  # s
    muscle_spread: float = 10.0  # mm; 0 gives the paper's point constraints

    @property
    def wave_speed_squared(self) -> float:
        """Young's modulus over density, in (mm/s)^2."""
        return self.young / self.density * 1e6


@dataclass(frozen=True, eq=False)
class Modes:
    """The vibration modes of the free body. They have unit modulus and density, so that they serve every material of
    one Poisson's ratio.

    `shapes` is (count, nodes, 3), with the six rigid motions first. `stiffness` is the diagonal of K_q, and M_q = I.
    """

    shapes: Array
    stiffness: Array


def lame_parameters(poisson: float) -> tuple[float, float]:
    """Returns the Lamé parameters lambda and mu for a unit Young's modulus."""
    return poisson / ((1 + poisson) * (1 - 2 * poisson)), 1 / (2 + 2 * poisson)


def gradient_operators(solid: TetMesh) -> list[sparse.csr_array]:
    """Returns, for x, y and z, the (tets, nodes) matrix that differentiates nodal values in each tetrahedron."""
    entries, shape = (np.repeat(np.arange(len(solid.tets)), 4), solid.tets.ravel()), (len(solid.tets), len(solid.nodes))
    return [sparse.csr_array((solid.shape_gradients[:, axis].ravel(), entries), shape) for axis in range(3)]


def _nodal_volumes(solid: TetMesh) -> sparse.csr_array:
    """Returns the (nodes, tets) matrix that gives each node a quarter of the volume of each of its tetrahedra."""
    columns = np.repeat(np.arange(len(solid.tets)), 4)
    shape = (len(solid.nodes), len(solid.tets))
    return sparse.csr_array((solid.volumes[columns] / 4, (solid.tets.ravel(), columns)), shape)


def _diagonal(values: Array) -> sparse.dia_array:
    return sparse.dia_array((values[None], [0]), (len(values), len(values)))


def nodal_averaging_matrix(solid: TetMesh) -> sparse.csr_array:
    """Returns the (nodes, tets) matrix that averages over the tetrahedra around each node, weighted by volume."""
    volumes = _nodal_volumes(solid)
    return sparse.csr_array(_diagonal(1 / volumes.sum(1)) @ volumes)


def _stiffness_terms(solid: TetMesh, poisson: float, nodal_pressure: bool) -> tuple[sparse.csr_array, sparse.csr_array]:
    """Returns A and B of K = A + B'B, where B has a row for each node's pressure."""
    lam, mu = lame_parameters(poisson)
    derivatives, volumes, axes = gradient_operators(solid), _diagonal(solid.volumes), np.eye(3)
    products = [[first.T @ volumes @ second for second in derivatives] for first in derivatives]
    laplacian, elemental = sum(products[i][i] for i in range(3)), 0 if nodal_pressure else lam
    a = sparse.kron(mu * laplacian, axes, "csr") + sum(
        sparse.kron(mu * products[j][i] + elemental * products[i][j], np.outer(axes[i], axes[j]), "csr")
        for i in range(3)
        for j in range(3)
    )
    dilatation = sum(sparse.kron(derivative, axes[[i]], "csr") for i, derivative in enumerate(derivatives))
    scale = _diagonal(np.sqrt((lam - elemental) * _nodal_volumes(solid).sum(1)))
    return sparse.csr_array(a), sparse.csr_array(scale @ nodal_averaging_matrix(solid) @ dilatation)


def stiffness_matrix(solid: TetMesh, poisson: float, nodal_pressure: bool = True) -> sparse.csr_array:
    """Assembles the (3 * nodes, 3 * nodes) stiffness matrix K for a unit modulus.

    Near a Poisson's ratio of 0.5, linear tetrahedra suffer volumetric locking. `nodal_pressure` cures it by keeping the
    volume around each node instead of in each element (average nodal pressure; Bonet and Burton 1998).
    """
    a, b = _stiffness_terms(solid, poisson, nodal_pressure)
    return sparse.csr_array(a + b.T @ b)


def mass_matrix(solid: TetMesh) -> sparse.csr_array:
    """Assembles the consistent mass matrix M, (3 * nodes, 3 * nodes), for a unit density."""
    volumes = _nodal_volumes(solid)
    return sparse.csr_array(sparse.kron((volumes @ volumes.sign().T + _diagonal(volumes.sum(1))) / 5, np.eye(3), "csr"))


def solving_modes(solid: TetMesh, poisson: float, count: int, nodal_pressure: bool = True) -> Work[Modes]:
    """Solves K phi = lambda M phi for the lowest `count` modes, by shift-invert block Lanczos with full
    reorthogonalisation.

    Blocks keep the work in matrix products, and they find all six rigid modes, whose eigenvalues coincide.
    """
    (a, b), m = _stiffness_terms(solid, poisson, nodal_pressure), mass_matrix(solid)
    # K alone is singular, so it is shifted by a value among the lowest eigenvalues.
    shift = 5 * solid.volumes.sum() ** (-2 / 3)
    factors = SparseCholesky(sparse.csr_array(a + shift * m), b, solid.nodes)
    size = min(m.shape[0] // LANCZOS_BLOCK, 8 * count // LANCZOS_BLOCK + 12) * LANCZOS_BLOCK
    # The iteration is bound by memory, and single precision is ample for its tolerance.
    basis, mass_basis = np.zeros((2, size, m.shape[0]), np.float32)
    block = np.random.default_rng(0).standard_normal((LANCZOS_BLOCK, m.shape[0])).astype(np.float32)
    projected, mass_of_one_axis = np.zeros((size, size)), m[::3, ::3]

    def times_mass(rows: Array) -> Array:
        return np.asarray((mass_of_one_axis @ rows.T.reshape(len(solid.nodes), -1)).reshape(-1, len(rows)).T)

    for end in range(LANCZOS_BLOCK, size + 1, LANCZOS_BLOCK):
        new = slice(end - LANCZOS_BLOCK, end)
        for _ in range(2):
            block = block - block @ mass_basis[: new.start].T @ basis[: new.start]
            mass_block = times_mass(block)
            values, vectors = np.linalg.eigh(block @ mass_block.T)
            normalising = (vectors / np.sqrt(np.maximum(values, values[-1] * 1e-15))).T
            block = (normalising @ block).astype(np.float32)
        basis[new], mass_basis[new] = block, normalising @ mass_block
        block = factors.solve(mass_basis[new].T).T
        projected[new, :end] = block @ mass_basis[:end].T
        if end >= min(3 * count, size) and (end == size or end // LANCZOS_BLOCK % 2 == 0):
            values, vectors = (part[..., ::-1][..., :count] for part in np.linalg.eigh(projected[:end, :end]))
            outside = block - projected[new, :end].astype(np.float32) @ basis[:end]
            residuals = vectors[new].T.astype(np.float32) @ outside
            if (np.sqrt((residuals * times_mass(residuals)).sum(1)) < LANCZOS_TOLERANCE * values).all():
                break
        yield "Finding modes", min(end / (4.5 * count), 0.99)
    # A last Rayleigh-Ritz step gives back double precision.
    shapes = (vectors.T.astype(np.float32) @ basis[:end]).astype(float)
    pressures = b @ (columns := np.ascontiguousarray(shapes.T))
    stiffness, vectors = eigh(shapes @ (a @ columns) + pressures.T @ pressures, shapes @ times_mass(shapes).T)
    stiffness[:RIGID_MODE_COUNT] = 0
    return Modes((vectors.T @ shapes).reshape(count, -1, 3), stiffness)
