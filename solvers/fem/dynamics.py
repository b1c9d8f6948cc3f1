"""Newmark time integration of the modal equations under point constraints (Yang et al. 2013, equations 2 and 3).

The Lagrange constraints B q = c are eliminated once: q = P c + N z, where P is the static response and N holds the
modes of the constrained body. Under Rayleigh damping each z is then an independent oscillator, and Newmark's average
acceleration, being the trapezoidal rule, is a second-order recursive filter. That gives the paper's numbers without a
linear solve, or a Python step, for each frame.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import eigh, lapack, null_space

from ...core.recording import Array
from ..geometry.blas_threads import single_threaded
from .elasticity import Material
from .modal_warping import ModalPoints, warp_displacements

TOLERANCE_MM = 1e-3  # how closely the constrained points must meet their targets
MAX_ITERATIONS = 30
FIXED_POINT_ITERATIONS = 6  # after these, Newton's method takes over
MAX_STEP_MM = 4.0  # the largest correction in one iteration
FRAMES_A_BLOCK = 2048


@dataclass(frozen=True, eq=False)
class ConstrainedBody:
    """A modal body whose displacement is prescribed at `points`, such as the coils and the anchors.

    `static_response` is P transposed, (3 * points, modes). `free_modes` is N transposed, and `stiffness` holds the
    eigenvalue of each of its rows for a unit modulus. `condensed_stiffness`, (3 * points, 3 * points), takes the
    displacements c to the static forces at the points.
    """

    points: ModalPoints
    static_response: Array
    free_modes: Array
    stiffness: Array
    condensed_stiffness: Array

    @classmethod
    def of(cls, points: ModalPoints, stiffness: Array, muscle_spread_mm: float = 0) -> "ConstrainedBody":
        """Eliminates the constraints by the null-space method. `stiffness` is the (modes,) diagonal of K_q.

        Point constraints alone raise the tissue as poles raise a tent. With `muscle_spread_mm`, muscles of that breadth
        help to move the points: the static response penalises a mode more the finer it is, and the muscles supply
        whatever force keeps the body in that shape.
        """
        constraints = points.mode_displacements.reshape(len(stiffness), -1).T
        null_basis, particular = null_space(constraints), np.linalg.pinv(constraints).T
        eigenvalues, eigenvectors = eigh(null_basis.T * stiffness @ null_basis)
        # Three times a mode's stiffness is about the square of its wave number.
        penalty = stiffness * (1 + 3 * stiffness * muscle_spread_mm**2) + 1e-9 * stiffness.max()
        reduced_penalty = null_basis.T * penalty @ null_basis
        static = particular - particular * penalty @ null_basis @ np.linalg.solve(reduced_penalty, null_basis.T)
        eigenvalues = np.maximum(eigenvalues, 1e-6 * stiffness.max())
        return cls(points, static, (null_basis @ eigenvectors).T, eigenvalues, static * penalty @ static.T)

    @cached_property
    def _static_points(self) -> ModalPoints:
        """The points, with the static responses for their modes, which are far fewer."""
        return ModalPoints(self.points.rest, *map(np.ascontiguousarray, self.points.linear(self.static_response)))

    def relax_targets(self, targets: Array, loose: Array, spring: float = 0) -> Array:
        """Returns the (frames, 3, points) `targets` with the points that `loose` marks moved to static equilibrium.

        Springs of stiffness `spring` (in mm, times the modulus) draw the loose points towards their own targets.
        """
        loose, flat = np.tile(loose, 3), targets.reshape(len(targets), -1).copy()
        forces = spring * flat[:, loose] - flat[:, ~loose] @ self.condensed_stiffness[np.ix_(~loose, loose)]
        stiffness = self.condensed_stiffness[np.ix_(loose, loose)] + spring * np.eye(loose.sum())
        flat[:, loose] = forces @ np.linalg.pinv(stiffness, 1e-6)
        return flat.reshape(targets.shape)

    def residuals(self, q: Array, targets: Array) -> Array:
        """Returns the (frames, 3, points) vectors in mm from the warped points to their targets."""
        return np.asarray(targets - warp_displacements(*self.points.linear(q)))

    def _correction(self, u: Array, w: Array, residuals: Array, newton: bool) -> Array:
        """Returns the change of c, (frames, 3 * points), that should cancel the (frames, 3, points) `residuals`.

        `u` and `w` are the points' linear displacements and rotations. It is a fixed-point step, or with `newton` a
        damped Newton step on a finite-difference Jacobian.
        """
        step = warp_displacements(residuals, -w).reshape(len(u), -1)
        unconverged = np.flatnonzero(np.abs(step).max(1) > TOLERANCE_MM / 2)
        if newton and len(unconverged):
            # The rotations at the points depend on c too, so under a large bend the fixed-point step overshoots.
            u, w, count = u[unconverged], w[unconverged], len(self.static_response)
            du, dw = 1e-4 * self._static_points.mode_displacements, 1e-4 * self._static_points.mode_rotations
            perturbed = warp_displacements(*((a[:, None] + b).reshape(-1, *a.shape[1:]) for a, b in ((u, du), (w, dw))))
            unperturbed = warp_displacements(u, w).reshape(len(u), 1, count)
            jacobian = (perturbed.reshape(len(u), count, count) - unperturbed) / 1e-4
            normal_matrix = jacobian @ jacobian.swapaxes(1, 2) + 1e-3 * np.eye(count)
            right_side = jacobian @ residuals[unconverged].reshape(-1, count, 1)
            step[unconverged] = np.linalg.solve(normal_matrix, right_side)[..., 0]
        return np.asarray(step / np.maximum(np.abs(step).max(1, keepdims=True) / MAX_STEP_MM, 1))

    def enforce_constraints(self, q: Array, targets: Array) -> Array:
        """Returns the (frames, modes) `q`, corrected statically until the warped points are displaced by `targets`."""
        (u, w), frames = self.points.linear(q), np.arange(len(q))
        change = np.zeros((len(q), len(self.static_response)))
        for iteration in range(MAX_ITERATIONS):
            residuals = targets - warp_displacements(u, w)
            unconverged = np.abs(residuals).reshape(len(frames), -1).max(1) > TOLERANCE_MM
            if not unconverged.any():
                break
            if not unconverged.all():
                frames, u, w, residuals, targets = (each[unconverged] for each in (frames, u, w, residuals, targets))
            step = self._correction(u, w, residuals, newton=iteration >= FIXED_POINT_ITERATIONS)
            change[frames] += step
            du, dw = self._static_points.linear(step)
            u, w = u + du, w + dw
        return np.asarray(q + change @ self.static_response)


def newmark_filter(omega_squared: Array, damping: Array, rate: float) -> Array:
    """Returns the (n, 3) filter denominators that integrate z'' + damping z' + omega_squared z at `rate` Hz.

    This is the bilinear transform, which equals the average-acceleration rule of Newmark (1959).
    """
    s = 2 * rate
    return np.column_stack(
        [s * s + damping * s + omega_squared, 2 * (omega_squared - s * s), s * s - damping * s + omega_squared]
    )


def _filtered(numerator: Array, denominators: Array, inputs: Array, past: Array) -> tuple[Array, Array]:
    """Runs each of the (n, frames) `inputs` through its own filter. Returns the outputs, and the next `past`.

    `past` is (2, n, 2): the last two inputs and outputs. The recursions are solved as one banded triangular system,
    which spares importing scipy.signal.
    """
    x, scaled = np.hstack([past[0], inputs]), denominators / denominators[:, :1]
    forcing = np.hstack([past[1], numerator[0] * x[:, 2:] + numerator[1] * x[:, 1:-1] + numerator[2] * x[:, :-2]])
    forcing[:, 2:] /= denominators[:, :1]
    bands = np.repeat(scaled[:, None], x.shape[1], 1)
    # The past outputs are given, and no filter runs on into the next.
    bands[:, 0, 1] = bands[:, -1, 1] = bands[:, -2:, 2] = 0
    y = lapack.dtbtrs(bands.reshape(-1, 3).T, forcing.ravel(), "L", "N", "U")[0].reshape(x.shape)
    return y[:, 2:], np.stack([x[:, -2:], y[:, -2:]])


@single_threaded
def integrate_motion(body: ConstrainedBody, material: Material, targets: Array, rate: float) -> Iterator[Array]:
    """Yields blocks of (frames, modes) coordinates that displace the warped points by `targets`.

    `targets` is (frames, 3, points) in mm, sampled at `rate` Hz. The body starts at rest in the first frame's static
    pose.
    """
    omega_squared = body.stiffness * material.wave_speed_squared
    damping = material.mass_damping + material.stiffness_damping * omega_squared
    denominators = newmark_filter(omega_squared, damping, rate)
    # The constraints and the muscles bear the elastic forces from P c, so only inertia and mass damping drive z.
    numerator = -newmark_filter(np.zeros(1), np.array([material.mass_damping]), rate)[0]
    coupling = body.free_modes @ body.static_response.T
    state: Array = np.zeros((2, len(omega_squared), 2))
    constraints = body.points.mode_displacements.reshape(body.static_response.shape[1], -1)
    initial_c = body.enforce_constraints(targets[:1].reshape(1, -1) @ body.static_response, targets[:1]) @ constraints
    for start in range(0, len(targets), FRAMES_A_BLOCK):
        block = targets[start : start + FRAMES_A_BLOCK]
        q, next_state = block.reshape(len(block), -1) @ body.static_response, state
        for iteration in range(MAX_ITERATIONS):
            if iteration and np.abs(body.residuals(q, block)).max() <= 10 * TOLERANCE_MM:
                break
            c = body.enforce_constraints(q, block) @ constraints
            z, next_state = _filtered(numerator, denominators, coupling @ (c - initial_c).T, state)
            q = c @ body.static_response + z.T @ body.free_modes
        state = next_state
        yield body.enforce_constraints(q, block)
