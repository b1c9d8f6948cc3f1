"""Springs that draw the tongue's apex, rear and root towards their guides, where no coil holds them.

They stand for the muscles that shape those parts, which a passive solid lacks. Like contact, they deflect the tongue
statically through the modes of the constrained body, so its coils stay where they were measured.
"""

import numpy as np

from ...core.mesh import Mesh, smoothstep
from ...core.recording import Array
from ..anatomy.speaker import APEX, REAR, ROOT
from .dynamics import ConstrainedBody
from .modal_warping import ModalPoints, Warp

# The origins in brackets are explained in solvers/anatomy/parameters.py.
# Each spring's stiffness, in units of Young's modulus. The tip is short and held by its coil, so it needs more. [MRI]
SPRINGS_MM = {APEX: 100.0, REAR: 8.0, ROOT: 7.0}
MAX_STRETCH_MM = 8.0  # a spring's pull levels off here, so that a mistracked coil cannot tear the tongue [by eye]
PATCH_RADIUS_MM = 7  # a spring holds the mean of a patch, so that it raises no peak [by eye]


class GuideSprings:
    """The springs of one body. Each holds the patch of the drawn `surface` about where a guide rests."""

    def __init__(self, body: ConstrainedBody, mesh: Mesh, surface: ModalPoints, guides: dict[str, Array]) -> None:
        places, springs = np.array(list(guides.values())), np.array([SPRINGS_MM[name] for name in guides])
        weights = smoothstep(np.linalg.norm(mesh.vertices - places[:, None], axis=2), PATCH_RADIUS_MM, 0) * mesh.areas
        self.body, self.points = body, surface.weighted_means(weights / weights.sum(1, keepdims=True))
        # In these coordinates the elastic energy is half the squared length.
        scaled_modes = body.free_modes / np.sqrt(body.stiffness)[:, None]
        jacobian = scaled_modes @ self.points.mode_displacements.reshape(scaled_modes.shape[1], -1)
        compliance = jacobian.T @ jacobian + np.diag(np.tile(1 / springs, 3))
        self.response = np.linalg.solve(compliance, jacobian.T) @ scaled_modes

    def __call__(self, q: Array, targets: Array, guides: Array, strengths: Array) -> Array:
        """Returns the (frames, modes) coordinates `q`, deflected towards the (frames, 3, n) displacements `guides`.

        `strengths`, (frames, n) from 0 to 1, scale the pull. The constrained points keep their `targets`.
        """
        u, w = self.points.linear(q)
        warp = Warp(w)
        stretch = guides - warp(u)
        stretch *= strengths[:, None] / np.hypot(1, np.linalg.norm(stretch, axis=1, keepdims=True) / MAX_STRETCH_MM)
        unrotated = warp.backwards(stretch).reshape(len(q), -1)
        return self.body.enforce_constraints(q + unrotated @ self.response, targets)
