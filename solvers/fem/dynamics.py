"""Time stepping with held points (section 4, equations 2 and 3).

The Lagrange constraints B q = c are eliminated once: q = P c + N z, where P is the static response and N holds the
modes of the held body. Under Rayleigh damping each z is then an oscillator on its own, and Newmark's average
acceleration, being the trapezoidal rule, is a second-order recursive filter. That gives the paper's numbers without a
linear solve, or a Python step, for each frame.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh, null_space
from scipy.signal import lfilter

from ...core.recording import Array
from .elasticity import Material
from .modal_warping import Points, warped

TOLERANCE_MM = 1e-3
MOST_PASSES, PLAIN_PASSES = 30, 4
FRAMES_A_BLOCK = 2048
LONGEST_STEP_MM = 4.0


@dataclass(frozen=True, eq=False)
class Held:
    """A body held at `points`. `static` is P transposed, (3 * points, modes), and `free` is N transposed, with the
    `stiffness` of each of its rows for a unit modulus. `forces` gives the static forces at the points from c."""

    points: Points
    static: Array
    free: Array
    stiffness: Array
    forces: Array

    @classmethod
    def of(cls, points: Points, stiffness: Array, spread: float = 0) -> "Held":
        """With `spread`, in mm, muscles that broad help to move the points, which else drag the flesh as tent poles
        do. That makes modes dearer the finer they are; their force is whatever keeps the body in that shape."""
        rows = points.moves.reshape(len(stiffness), -1).T
        room, some = null_space(rows), np.linalg.pinv(rows).T
        values, vectors = eigh(room.T * stiffness @ room)
        # Three times a mode's stiffness is about the square of its wave number.
        effort = stiffness * (1 + 3 * stiffness * spread**2) + 1e-9 * stiffness.max()
        static = some - some * effort @ room @ np.linalg.solve(room.T * effort @ room, room.T)
        values = np.maximum(values, 1e-6 * stiffness.max())
        return cls(points, static, (room @ vectors).T, values, static * effort @ static.T)

    def yielded(self, targets: Array, loose: Array, spring: float = 0) -> Array:
        """`targets` (frames, 3, points), with the `loose` points where the flesh takes them against springs of
        stiffness `spring` (mm, times the modulus) to their own targets."""
        loose, flat = np.tile(loose, 3), targets.reshape(len(targets), -1).copy()
        pulls = spring * flat[:, loose] - flat[:, ~loose] @ self.forces[np.ix_(~loose, loose)]
        flat[:, loose] = pulls @ np.linalg.pinv(self.forces[np.ix_(loose, loose)] + spring * np.eye(loose.sum()), 1e-6)
        return flat.reshape(targets.shape)

    def misses(self, q: Array, targets: Array) -> Array:
        return np.asarray(targets - warped(*self.points.linear(q)))

    def correction(self, q: Array, misses: Array, newton: bool) -> Array:
        """The change of c, (frames, 3 * points), that should make up for (frames, 3, points) `misses`."""
        u, w = self.points.linear(q)
        step = warped(misses, -w).reshape(len(q), -1)
        rough = np.flatnonzero(np.abs(step).max(1) > TOLERANCE_MM / 2)
        if newton and len(rough):
            # The rotations at the points depend on c too, and under a large bend the plain step overshoots.
            u, w, count = u[rough], w[rough], len(self.static)
            du, dw = (1e-4 * each for each in self.points.linear(self.static))
            nudged = warped(*((a[:, None] + b).reshape(-1, *a.shape[1:]) for a, b in ((u, du), (w, dw))))
            slopes = (nudged.reshape(len(u), count, count) - warped(u, w).reshape(len(u), 1, count)) / 1e-4
            normal = slopes @ slopes.swapaxes(1, 2) + 1e-3 * np.eye(count)
            step[rough] = np.linalg.solve(normal, slopes @ misses[rough].reshape(-1, count, 1))[..., 0]
        return np.asarray(step / np.maximum(np.abs(step).max(1, keepdims=True) / LONGEST_STEP_MM, 1))

    def settled(self, q: Array, targets: Array) -> Array:
        """`q`, changed statically until the warped points are displaced by `targets`."""
        q, frames = q.copy(), np.arange(len(q))
        for number in range(MOST_PASSES):
            misses = self.misses(q[frames], targets[frames])
            missed = np.abs(misses).max((1, 2)) > TOLERANCE_MM
            if not missed.any():
                break
            frames = frames[missed]
            q[frames] += self.correction(q[frames], misses[missed], number >= PLAIN_PASSES) @ self.static
        return q


def newmark(squared: Array, damping: Array, rate: float) -> Array:
    """(n, 3): the filter denominators of z'' + damping z' + squared z, by the substitution that is Newmark's rule."""
    s = 2 * rate
    return np.column_stack([s * s + damping * s + squared, 2 * (squared - s * s), s * s - damping * s + squared])


def motion(held: Held, material: Material, targets: Array, rate: float) -> Iterator[Array]:
    """Blocks of (frames, modes) coordinates that displace the warped points by (frames, 3, points) `targets`.

    The body starts at rest in the first frame's static pose.
    """
    squared = held.stiffness * material.wave_speed_squared
    below = newmark(squared, material.mass_damping + material.stiffness_damping * squared, rate)
    # Elastic forces from P c are borne by the held points and the muscles, so only inertia and mass damping drive z.
    above = -newmark(np.zeros(1), np.array([material.mass_damping]), rate)[0]
    coupling, state = held.free @ held.static.T, np.zeros((len(squared), 2))
    rows = held.points.moves.reshape(held.static.shape[1], -1)
    first = held.settled(targets[:1].reshape(1, -1) @ held.static, targets[:1]) @ rows
    for start in range(0, len(targets), FRAMES_A_BLOCK):
        block = targets[start : start + FRAMES_A_BLOCK]
        q, after = block.reshape(len(block), -1) @ held.static, state.copy()
        for number in range(MOST_PASSES):
            if number and np.abs(held.misses(q, block)).max() <= 10 * TOLERANCE_MM:
                break
            c = held.settled(q, block) @ rows
            z = coupling @ (c - first).T
            for i, denominator in enumerate(below):
                z[i], after[i] = lfilter(above, denominator, z[i], zi=state[i])
            q = c @ held.static + z.T @ held.free
        state = after
        yield held.settled(q, block)
