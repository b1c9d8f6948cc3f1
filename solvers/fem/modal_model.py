"""A tongue's finite-element mesh with its vibration modes: all that the solver needs and no recording changes."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...core.mesh import Mesh
from ...core.recording import Array
from ...core.solid import Solid
from .contact import Obstacle
from .elasticity import Modes
from .modal_warping import Points, embedded


@dataclass(frozen=True, eq=False)
class ModalModel:
    """`modes` are those of `solid` at the Poisson's ratio `poisson`, and `mesh` is the drawn surface around it."""

    mesh: Mesh
    solid: Solid
    poisson: float
    modes: Modes
    _obstacles: dict[float, tuple[list[bytes], Obstacle]] = field(default_factory=dict, init=False, repr=False)

    def has_surface(self, mesh: Mesh) -> bool:
        return np.array_equal(self.mesh.vertices, mesh.vertices) and np.array_equal(self.mesh.faces, mesh.faces)

    def has_modes(self, poisson: float, count: int) -> bool:
        return self.poisson == poisson and len(self.modes.stiffness) == count

    @cached_property
    def surface(self) -> Points:
        """The mesh's vertices, embedded in the solid."""
        return embedded(self.solid, self.modes, self.mesh.vertices)

    def obstacle(self, sheet: Mesh, box: tuple[Array, Array], rounding_mm: float) -> Obstacle:
        """As `Obstacle.of`. The last for each rounding is kept, since most recordings leave the palate as it is."""
        shape = [each.tobytes() for each in (sheet.vertices, sheet.faces, *box)]
        if rounding_mm not in self._obstacles or self._obstacles[rounding_mm][0] != shape:
            self._obstacles[rounding_mm] = shape, Obstacle.of(sheet, *box, rounding_mm)
        return self._obstacles[rounding_mm][1]
