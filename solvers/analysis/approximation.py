"""The two low-rank approximations of a partition's deformation (Yang et al. 2013, sections 5.1 and 5.2).

A deformation is (nodes, 3, k) in mm: k displacement fields whose squared errors add up. A partition is given by
`counts`, (nodes,), which says how many of its tetrahedra meet at each node.
"""

from typing import Protocol

import numpy as np
from scipy import sparse
from scipy.linalg import solveh_banded
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ...core.recording import Array
from ...core.solid import TET_EDGES, TetMesh
from ..fem.elasticity import stiffness_matrix
from ..geometry.surface import adjacency_matrix


class Approximation(Protocol):
    """A way to approximate a target deformation within one partition."""

    def misfit(self, counts: Array) -> float:
        """Returns the squared distance from the target in mm2, summed over the partition's nodes."""

    def residuals(self, counts: Array, fields: Array) -> Array:
        """Returns the approximation of `fields` minus `fields`, which is zero outside the partition."""


class RigidModes:
    """Approximates a partition's deformation by rigid modes (section 5.1).

    The modes of equation 8 span the six infinitesimal rigid motions, so the least-squares fit of equation 9 needs only
    sums over the nodes. `node_terms` holds each node's terms of those sums.
    """

    def __init__(self, solid: TetMesh, target: Array) -> None:
        arms = (solid.nodes - solid.nodes.mean(0)) / np.ptp(solid.nodes, axis=0).max()
        self.modes = np.dstack(
            [np.tile(np.eye(3), (len(arms), 1, 1)), np.cross(np.eye(3), arms[:, None]).swapaxes(1, 2)]
        )
        transposed = self.modes.swapaxes(1, 2)
        terms = transposed @ self.modes, transposed @ target, (target**2).sum((1, 2))
        self.node_terms = np.hstack([term.reshape(len(arms), -1) for term in terms])

    @staticmethod
    def misfits_of_sums(sums: Array) -> Array:
        """Returns the misfits for (n, terms) sums of the rows of `node_terms`."""
        gram, right = sums[:, :36].reshape(-1, 6, 6), sums[:, 36:-1].reshape(len(sums), 6, -1)
        return np.asarray(
            np.maximum(sums[:, -1] - (right * np.linalg.solve(gram + 1e-13 * np.eye(6), right)).sum((1, 2)), 0)
        )

    def misfit(self, counts: Array) -> float:
        return float(self.misfits_of_sums((counts > 0)[None] @ self.node_terms)[0])

    def residuals(self, counts: Array, fields: Array) -> Array:
        inside, result = counts > 0, np.zeros(fields.shape)
        modes, values = self.modes[inside].reshape(-1, 6), fields[inside].reshape(-1, fields.shape[2])
        result[inside] = (modes @ (np.linalg.pinv(modes) @ values) - values).reshape(-1, *fields.shape[1:])
        return result


class ConstraintModes:
    """Approximates a partition's deformation by constraint modes (section 5.2, equations 10 to 13).

    The boundary, which is the nodes shared with other partitions and the nodes `held`, follows the target exactly, and
    the interior takes its static equilibrium. The modes themselves are never formed: the interior differs from the
    target u by -K_II^-1 (K u)_I, which is one solve.
    """

    def __init__(self, solid: TetMesh, target: Array, held: Array, poisson: float) -> None:
        self.target, self.rigid = target, RigidModes(solid, target)
        self.stiffness = stiffness_matrix(solid, poisson, nodal_pressure=False)
        self.blocks = self.stiffness.tobsr((3, 3))
        self.links = adjacency_matrix(solid.tets[:, TET_EDGES].reshape(-1, 2), len(solid.nodes))
        self.interior_counts = np.bincount(solid.tets.ravel())
        self.interior_counts[held] = -1
        self.nodes, self.cached_misfits = solid.nodes, dict[bytes, float]()

    def misfit(self, counts: Array) -> float:
        # Misfits are cached, since reseeding grows the same partitions again and a ring often adds no interior node.
        key = np.packbits(counts == self.interior_counts).tobytes()
        if key not in self.cached_misfits:
            self.cached_misfits[key] = float((self.residuals(counts, self.target) ** 2).sum())
        return self.cached_misfits[key]

    def residuals(self, counts: Array, fields: Array) -> Array:
        interior, result = np.flatnonzero(counts == self.interior_counts), np.zeros(fields.shape)
        boundary = self.nodes[(counts > 0) & (counts != self.interior_counts)]
        # A boundary that is a point or a line leaves the partition free to rotate.
        if len(boundary) < 3 or np.linalg.matrix_rank(boundary - boundary[0]) < 2:
            result[interior] = self.rigid.residuals(counts, fields)[interior]
        elif len(interior):
            interior, band = self._banded_stiffness(interior)
            forces = (self.stiffness @ fields.reshape(-1, fields.shape[2])).reshape(fields.shape)[interior]
            solved = solveh_banded(band, forces.reshape(-1, fields.shape[2]), True, True, True, False)
            result[interior] = -solved.reshape(forces.shape)
        return result

    def _banded_stiffness(self, interior: Array) -> tuple[Array, Array]:
        """Returns the interior nodes in an order that keeps the bandwidth of K_II small, and its lower band."""
        links = sparse.csr_matrix(self.links[interior][:, interior])
        centred = self.nodes[interior] - self.nodes[interior].mean(0)
        orders = reverse_cuthill_mckee(links, True), np.argsort(centred @ np.linalg.eigh(centred.T @ centred)[1][:, 2])
        pairs = np.array(links.nonzero())
        interior = interior[min(orders, key=lambda order: np.ptp(np.argsort(order)[pairs], axis=0).max(initial=0))]
        position = np.full(len(self.nodes), -1)
        position[interior] = np.arange(len(interior))
        rows, columns = np.repeat(position, np.diff(self.blocks.indptr)), position[self.blocks.indices]
        kept = (columns >= 0) & (rows >= columns)
        i, j = 3 * rows[kept, None, None] + np.arange(3)[:, None], 3 * columns[kept, None, None] + np.arange(3)
        i, j = np.broadcast_arrays(i, j)
        band = np.zeros((3 * len(interior), (i - j).max() + 1))
        band[j[i >= j], (i - j)[i >= j]] = self.blocks.data[kept][i >= j]
        return interior, band.T
