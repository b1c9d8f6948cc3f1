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
from .modal_warping import ModalPoints, Warp, warp_displacements

TOLERANCE_MM = 1e-3  # how closely the constrained points must meet their targets
MAX_ITERATIONS = 30
FIXED_POINT_ITERATIONS = 6  # after these, Newton's method takes over
MAX_STEP_MM = 4.0  # the largest correction in one iteration
DIFFERENCE_MM = 0.02  # the step of a finite difference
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
    def _quick_points(self) -> ModalPoints:
        """The points in single precision, which is several times as quick to warp and still exact to 1e-5 mm."""
        return self.points.in_single_precision()

    @cached_property
    def _static_points(self) -> ModalPoints:
        """The points, with the static responses for their modes, which are far fewer."""
        return ModalPoints(self.points.rest, *self.points.linear(self.static_response)).in_single_precision()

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
        return np.asarray(targets - warp_displacements(*self._quick_points.linear(q)))

    def _newton_step(self, u: Array, w: Array, residuals: Array) -> Array:
        """Returns the change of c, (frames, 3 * points), that should cancel the (frames, 3, points) `residuals`.

        `u` and `w` are the points' linear displacements and rotations. The step is damped, and its Jacobian is a finite
        difference.
        """
        static, count = self._static_points, len(self.static_response)
        changes = ((u, static.mode_displacements), (w, static.mode_rotations))
        perturbed = warp_displacements(
            *(_axis_first((a[:, None] + DIFFERENCE_MM * b).reshape(-1, *a.shape[1:])) for a, b in changes)
        )
        unperturbed = warp_displacements(u, w).reshape(len(u), 1, count)
        jacobian = (perturbed.reshape(len(u), count, count) - unperturbed) / DIFFERENCE_MM
        normal_matrix = jacobian @ jacobian.swapaxes(1, 2) + 1e-3 * np.eye(count)
        return np.asarray(np.linalg.solve(normal_matrix, jacobian @ residuals.reshape(-1, count, 1))[..., 0])

    def enforce_constraints(self, q: Array, targets: Array) -> Array:
        """Returns the (frames, modes) `q`, corrected statically until the warped points are displaced by `targets`."""
        (u, w), targets = self._quick_points.linear(q), _axis_first(targets)
        frames: Array = np.arange(len(q))
        change = np.zeros((len(q), len(self.static_response)), np.float32)
        for iteration in range(MAX_ITERATIONS):
            warp = Warp(w)
            residuals = targets - warp(u)
            unconverged = _largest(residuals) > TOLERANCE_MM
            if not unconverged.any():
                break
            step = warp.backwards(residuals)
            if not unconverged.all():
                frames = frames[unconverged]
                u, w, residuals, targets, step = (
                    each.swapaxes(0, 1).compress(unconverged, 1).swapaxes(0, 1)
                    for each in (u, w, residuals, targets, step)
                )
            # The rotations at the points depend on c too, so under a large bend the fixed-point step overshoots.
            step = step if iteration < FIXED_POINT_ITERATIONS else self._newton_step(u, w, residuals)
            step = step.reshape(len(frames), -1)
            if np.abs(step).max() > MAX_STEP_MM:
                step /= np.maximum(np.abs(step).max(1, keepdims=True) / MAX_STEP_MM, 1)
            change[frames] += step
            du, dw = self._static_points.linear(step)
            u += du
            w += dw
        return np.asarray(q + change @ self.static_response)


def _axis_first(vectors: Array) -> Array:
    """Returns a single-precision copy of (frames, 3, points) vectors, laid out in memory as warping needs them."""
    return vectors.swapaxes(0, 1).astype(np.float32, order="C").swapaxes(0, 1)


def _largest(vectors: Array) -> Array:
    """Returns each frame's largest component. NumPy is slow to reduce along a short last axis."""
    return np.asarray(np.abs(vectors).max(1).T.copy().max(0))


def newmark_filter(omega_squared: Array, damping: Array, rate: float) -> Array:
    """Returns the (n, 3) filter denominators that integrate z'' + damping z' + omega_squared z at `rate` Hz.

    This is the bilinear transform, which equals the average-acceleration rule of Newmark (1959).
    """
    s = 2 * rate
    return np.column_stack(
        [s * s + damping * s + omega_squared, 2 * (omega_squared - s * s), s * s - damping * s + omega_squared]
    )


def _filtered(denominators: Array, forcing: Array, past: Array) -> Array:
    """Runs each row of the (n, frames) `forcing` through its own recursive filter, whose `past` outputs are (n, 2).

    Returns those and the new outputs. The recursions are solved as one banded triangular system, which spares importing
    scipy.signal.
    """
    right_side = np.hstack([past, forcing / denominators[:, :1]])
    bands = np.repeat((denominators / denominators[:, :1])[:, None], right_side.shape[1], 1)
    # The past outputs are given, and no filter runs on into the next.
    bands[:, 0, 1] = bands[:, -1, 1] = bands[:, -2:, 2] = 0
    outputs = lapack.dtbtrs(bands.reshape(-1, 3).T, right_side.ravel(), "L", "N", "U", overwrite_b=True)[0]
    return np.asarray(outputs.reshape(right_side.shape))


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
    constraints = body.points.mode_displacements.reshape(body.static_response.shape[1], -1)
    past_c: Array | None = None
    past_z: Array = np.zeros((len(omega_squared), 2))
    for start in range(0, len(targets), FRAMES_A_BLOCK):
        block = targets[start : start + FRAMES_A_BLOCK]
        c = body.enforce_constraints(block.reshape(len(block), -1) @ body.static_response, block) @ constraints
        past_c = c[[0, 0]] if past_c is None else past_c
        for _ in range(MAX_ITERATIONS):
            inputs = np.concatenate([past_c, c])
            drive = numerator[0] * inputs[2:] + numerator[1] * inputs[1:-1] + numerator[2] * inputs[:-2]
            z = _filtered(denominators, coupling @ drive.T, past_z)
            q = body.enforce_constraints(c @ body.static_response + z[:, 2:].T @ body.free_modes, block)
            c = q @ constraints
            if np.abs(c - inputs[2:]).max() <= 10 * TOLERANCE_MM:
                break
        past_c, past_z = inputs[-2:], z[:, -2:]
        yield q
