"""A tongue's finite-element mesh with its vibration modes: all that the solver needs and no recording changes."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...core.mesh import Mesh
from ...core.recording import Array
from ...core.solid import TetMesh
from .colliders import DistanceField
from .elasticity import Modes
from .modal_warping import ModalPoints, embed_with_gradients, strains_of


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
    def _embedded(self) -> tuple[ModalPoints, Array]:
        points, gradients = embed_with_gradients(self.solid, self.modes, self.mesh.vertices)
        return points, strains_of(gradients)

    @property
    def surface(self) -> ModalPoints:
        """The mesh's vertices, embedded in the solid."""
        return self._embedded[0]

    @property
    def surface_strains(self) -> Array:
        """The modes' (modes, 6, vertices) strains at the mesh's vertices, scaled as in `strains_of`."""
        return self._embedded[1]

    def distance_field(self, surface: Mesh, box: tuple[Array, Array], rounding_mm: float) -> DistanceField:
        """Returns `DistanceField.of` the surface. The last field for each rounding is cached, since most recordings
        leave the palate as it is."""
        fingerprint = [array.tobytes() for array in (surface.vertices, surface.faces, *box)]
        if rounding_mm not in self._distance_fields or self._distance_fields[rounding_mm][0] != fingerprint:
            self._distance_fields[rounding_mm] = fingerprint, DistanceField.of(surface, *box, rounding_mm)
        return self._distance_fields[rounding_mm][1]
