"""A tongue's finite-element mesh with its vibration modes: all that the solver needs and no recording changes."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...core.mesh import Mesh
from ...core.recording import Array
from ...core.solid import TetMesh
from .contact import DistanceField
from .elasticity import Modes
from .modal_warping import ModalPoints, embed_points, interpolation_matrix, nodal_strains


@dataclass(frozen=True, eq=False)
class ModalModel:
    """`modes` are those of `solid` at the Poisson's ratio `poisson`, and `mesh` is the drawn surface around it."""

    mesh: Mesh
    solid: TetMesh
    poisson: float
    modes: Modes
    _distance_fields: dict[float, tuple[list[bytes], DistanceField]] = field(
        default_factory=dict, init=False, repr=False
    )

    def has_surface(self, mesh: Mesh) -> bool:
        return np.array_equal(self.mesh.vertices, mesh.vertices) and np.array_equal(self.mesh.faces, mesh.faces)

    def has_modes(self, poisson: float, count: int) -> bool:
        return self.poisson == poisson and len(self.modes.stiffness) == count

    @cached_property
    def surface(self) -> ModalPoints:
        """The mesh's vertices, embedded in the solid."""
        return embed_points(self.solid, self.modes, self.mesh.vertices)

    @cached_property
    def surface_strains(self) -> Array:
        """The modes' (modes, 6, vertices) strains at the mesh's vertices, scaled as `nodal_strains` has them."""
        strain, weights = nodal_strains(self.solid, self.modes), interpolation_matrix(self.solid, self.mesh.vertices)
        at_vertices = (weights @ strain.swapaxes(0, 1).reshape(weights.shape[1], -1)).reshape(-1, len(strain), 6)
        return np.ascontiguousarray(at_vertices.transpose(1, 2, 0), np.float32)

    def distance_field(self, surface: Mesh, box: tuple[Array, Array], rounding_mm: float) -> DistanceField:
        """Returns `DistanceField.of` the surface. The last field for each rounding is cached, since most recordings
        leave the palate as it is."""
        fingerprint = [array.tobytes() for array in (surface.vertices, surface.faces, *box)]
        if rounding_mm not in self._distance_fields or self._distance_fields[rounding_mm][0] != fingerprint:
            self._distance_fields[rounding_mm] = fingerprint, DistanceField.of(surface, *box, rounding_mm)
        return self._distance_fields[rounding_mm][1]
