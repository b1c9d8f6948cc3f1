"""The two low-rank approximations of a partition's deformation (sections 5.1 and 5.2).

A deformation is (nodes, 3, k): k displacement fields whose squared errors add up. A partition is given by how many
of its tetrahedra meet at each node.
"""

from typing import Protocol

import numpy as np
from scipy import sparse
from scipy.linalg import solveh_banded
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ...core.recording import Array
from ...core.solid import EDGES, Solid
from ..fem.elasticity import stiffness
from ..geometry.surface import adjacency


class Approximation(Protocol):
    def misfit(self, counts: Array) -> float:
        """The squared distance from the target, summed over the partition's nodes."""

    def misses(self, counts: Array, fields: Array) -> Array:
        """The approximation of `fields` less `fields`; zero outside the partition."""


class Rigid:
    """The rigid modes of equation 8 span the six infinitesimal motions, so the fit of equation 9 needs only sums
    over the nodes, which `table` holds the terms of."""

    def __init__(self, solid: Solid, target: Array) -> None:
        arms = (solid.nodes - solid.nodes.mean(0)) / np.ptp(solid.nodes, axis=0).max()
        self.modes = np.dstack(
            [np.tile(np.eye(3), (len(arms), 1, 1)), np.cross(np.eye(3), arms[:, None]).swapaxes(1, 2)]
        )
        across = self.modes.swapaxes(1, 2)
        terms = across @ self.modes, across @ target, (target**2).sum((1, 2))
        self.table = np.hstack([term.reshape(len(arms), -1) for term in terms])

    @staticmethod
    def of_sums(sums: Array) -> Array:
        """The misfits for (n, terms) sums of `table`'s rows."""
        gram, right = sums[:, :36].reshape(-1, 6, 6), sums[:, 36:-1].reshape(len(sums), 6, -1)
        return np.asarray(
            np.maximum(sums[:, -1] - (right * np.linalg.solve(gram + 1e-13 * np.eye(6), right)).sum((1, 2)), 0)
        )

    def misfit(self, counts: Array) -> float:
        return float(self.of_sums((counts > 0)[None] @ self.table)[0])

    def misses(self, counts: Array, fields: Array) -> Array:
        inside, result = counts > 0, np.zeros(fields.shape)
        modes, own = self.modes[inside].reshape(-1, 6), fields[inside].reshape(-1, fields.shape[2])
        result[inside] = (modes @ (np.linalg.pinv(modes) @ own) - own).reshape(-1, *fields.shape[1:])
        return result


class Constraint:
    """The boundary, which is the nodes shared with other tetrahedra and those `held`, follows the target exactly,
    and the inside takes its elastic rest (equations 10 to 13).

    The modes themselves are never formed: the inside misses the target u by -K_II^-1 (K u)_I, which is one solve.
    """

    def __init__(self, solid: Solid, target: Array, held: Array, poisson: float) -> None:
        self.target, self.rigid = target, Rigid(solid, target)
        self.stiffness = stiffness(solid, poisson, nodal_pressure=False)
        self.blocks = self.stiffness.tobsr((3, 3))
        self.links = adjacency(solid.tets[:, EDGES].reshape(-1, 2), len(solid.nodes))
        self.whole = np.bincount(solid.tets.ravel())
        self.whole[held] = -1
        self.nodes, self.known = solid.nodes, dict[bytes, float]()

    def misfit(self, counts: Array) -> float:
        # Seeding again grows the same partitions again, and a ring often frees no node.
        key = np.packbits(counts == self.whole).tobytes()
        if key not in self.known:
            self.known[key] = float((self.misses(counts, self.target) ** 2).sum())
        return self.known[key]

    def misses(self, counts: Array, fields: Array) -> Array:
        inner, result = np.flatnonzero(counts == self.whole), np.zeros(fields.shape)
        boundary = self.nodes[(counts > 0) & (counts != self.whole)]
        if len(boundary) < 3 or np.linalg.matrix_rank(boundary - boundary[0]) < 2:  # too little to hold it
            result[inner] = self.rigid.misses(counts, fields)[inner]
        elif len(inner):
            inner, band = self._band(inner)
            forces = (self.stiffness @ fields.reshape(-1, fields.shape[2])).reshape(fields.shape)[inner]
            solved = solveh_banded(band, forces.reshape(-1, fields.shape[2]), True, True, True, False)
            result[inner] = -solved.reshape(forces.shape)
        return result

    def _band(self, inner: Array) -> tuple[Array, Array]:
        """The nodes in an order that keeps K_II narrow, and its lower band."""
        links = sparse.csr_matrix(self.links[inner][:, inner])
        centred = self.nodes[inner] - self.nodes[inner].mean(0)
        orders = reverse_cuthill_mckee(links, True), np.argsort(centred @ np.linalg.eigh(centred.T @ centred)[1][:, 2])
        pairs = np.array(links.nonzero())
        inner = inner[min(orders, key=lambda order: np.ptp(np.argsort(order)[pairs], axis=0).max(initial=0))]
        place = np.full(len(self.nodes), -1)
        place[inner] = np.arange(len(inner))
        rows, columns = np.repeat(place, np.diff(self.blocks.indptr)), place[self.blocks.indices]
        kept = (columns >= 0) & (rows >= columns)
        i, j = 3 * rows[kept, None, None] + np.arange(3)[:, None], 3 * columns[kept, None, None] + np.arange(3)
        i, j = np.broadcast_arrays(i, j)
        band = np.zeros((3 * len(inner), (i - j).max() + 1))
        band[j[i >= j], (i - j)[i >= j]] = self.blocks.data[kept][i >= j]
        return inner, band.T
