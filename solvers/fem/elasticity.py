"""Linear elasticity on tetrahedra, and its modes (section 4). A node's x, y and z are neighbours in each matrix."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...core.progress import Work
from ...core.recording import Array
from ...core.solid import Solid
from ..geometry.banded import Banded

RIGID = 6
BLOCK, RESIDUAL = 16, 1e-4


@dataclass(frozen=True)
class Material:
    """The paper's, which gives no density. Rayleigh damping is `mass_damping` M + `stiffness_damping` K."""

    young: float = 6912.0  # Pa
    poisson: float = 0.49
    density: float = 1040.0  # kg per cubic metre
    mass_damping: float = 6.22  # 1/s
    stiffness_damping: float = 0.11  # s
    muscle_spread: float = 10.0  # mm; the paper's is 0

    @property
    def wave_speed_squared(self) -> float:
        """Young's modulus over density, in (mm/s)^2."""
        return self.young / self.density * 1e6


@dataclass(frozen=True, eq=False)
class Modes:
    """Of the free body with unit modulus and density, so that they serve every material of one Poisson's ratio.

    `shapes` is (count, nodes, 3), the six rigid motions first; `stiffness` is the diagonal of K_q, and M_q = I.
    """

    shapes: Array
    stiffness: Array


def lame(poisson: float) -> tuple[float, float]:
    """Lambda and mu for a unit modulus."""
    return poisson / ((1 + poisson) * (1 - 2 * poisson)), 1 / (2 + 2 * poisson)


def gradients(solid: Solid) -> list[sparse.csr_array]:
    """For x, y and z, the (tets, nodes) matrix that takes nodal values to their derivative in each tetrahedron."""
    inverse = np.linalg.inv(np.pad(solid.nodes[solid.tets], ((0, 0), (0, 0), (0, 1)), constant_values=1))
    rows, shape = np.repeat(np.arange(len(solid.tets)), 4), (len(solid.tets), len(solid.nodes))
    return [sparse.csr_array((inverse[:, axis].ravel(), (rows, solid.tets.ravel())), shape) for axis in range(3)]


def _shares(solid: Solid) -> sparse.csr_array:
    """(nodes, tets): a quarter of each tetrahedron's volume for each of its nodes."""
    columns = np.repeat(np.arange(len(solid.tets)), 4)
    shape = (len(solid.nodes), len(solid.tets))
    return sparse.csr_array((solid.volumes[columns] / 4, (solid.tets.ravel(), columns)), shape)


def _diagonal(values: Array) -> sparse.dia_array:
    return sparse.dia_array((values[None], [0]), (len(values), len(values)))


def averaging(solid: Solid) -> sparse.csr_array:
    """(nodes, tets): the mean of the tetrahedra around each node, by volume."""
    shares = _shares(solid)
    return sparse.csr_array(_diagonal(1 / shares.sum(1)) @ shares)


def stiffness(solid: Solid, poisson: float, nodal_pressure: bool = True) -> sparse.csr_array:
    """K for a unit modulus. Near 0.5, plain tetrahedra lock, having more volumes to keep than freedoms to move;
    with `nodal_pressure` the volume is kept around each node instead (Bonet and Burton 1998)."""
    lam, mu = lame(poisson)
    derivatives, volumes, axes = gradients(solid), _diagonal(solid.volumes), np.eye(3)
    d = [[sparse.kron(derivative, axes[[i]], "csr") for derivative in derivatives] for i in range(3)]  # du_i / dx_j
    strains = [(d[i][j] + d[j][i]) / 2 for i in range(3) for j in range(3)]
    shear = sum(strain.T @ volumes @ strain for strain in strains)
    swelling = d[0][0] + d[1][1] + d[2][2]
    if nodal_pressure:
        swelling, volumes = averaging(solid) @ swelling, _diagonal(_shares(solid).sum(1))
    return sparse.csr_array(2 * mu * shear + lam * (swelling.T @ volumes @ swelling))


def mass(solid: Solid) -> sparse.csr_array:
    """The consistent M for a unit density."""
    shares = _shares(solid)
    return sparse.csr_array(sparse.kron((shares @ shares.sign().T + _diagonal(shares.sum(1))) / 5, np.eye(3)))


def solving_modes(solid: Solid, poisson: float, count: int, nodal_pressure: bool = True) -> Work[Modes]:
    """Block Lanczos on the shifted inverse. Blocks keep the work in matrix
    products, and find the six rigid modes, whose eigenvalues coincide."""
    k, m = stiffness(solid, poisson, nodal_pressure), mass(solid)
    shift = 5 * solid.volumes.sum() ** (-2 / 3)  # among the lowest modes, since K alone is singular
    centred = solid.nodes - solid.nodes.mean(0)
    along = np.argsort(centred @ np.linalg.svd(centred, full_matrices=False)[2][0], kind="stable")
    factors = Banded(sparse.csr_array(k + shift * m), (3 * along[:, None] + np.arange(3)).ravel())
    size = min(k.shape[0] // BLOCK, 8 * count // BLOCK + 12) * BLOCK
    span, weighted = np.zeros((2, size, k.shape[0]))
    block, projected = np.random.default_rng(0).standard_normal((BLOCK, k.shape[0])), np.zeros((size, size))
    for end in range(BLOCK, size + 1, BLOCK):
        new = slice(end - BLOCK, end)
        for _ in range(2):
            block = block - block @ weighted[: new.start].T @ span[: new.start]
            values, vectors = np.linalg.eigh(block @ (m @ block.T))
            block = (vectors / np.sqrt(np.maximum(values, values[-1] * 1e-15))).T @ block
        span[new], weighted[new] = block, (m @ block.T).T
        block = factors.solve(weighted[new].T).T
        projected[new, :end] = block @ weighted[:end].T
        if end >= min(3 * count, size) and (end == size or end // BLOCK % 2 == 0):
            values, vectors = (each[..., ::-1][..., :count] for each in np.linalg.eigh(projected[:end, :end]))
            left = vectors[new].T @ (block - projected[new, :end] @ span[:end])
            if (np.sqrt((left * (m @ left.T).T).sum(1)) < RESIDUAL * values).all():
                break
        yield "Finding modes", min(end / (4.5 * count), 0.99)
    shapes = (vectors.T @ span[:end]).reshape(count, -1, 3)
    return Modes(shapes, np.where(np.arange(count) < RIGID, 0, 1 / values - shift))
