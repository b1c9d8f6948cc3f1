"""Section 4 of Yang et al. as it is written, a frame at a time: the reference for tests and benchmarks."""

import numpy as np


def skew(v):
    matrices = np.zeros((len(v), 3, 3))
    matrices[:, [2, 0, 1], [1, 2, 0]] = v
    return matrices - matrices.transpose(0, 2, 1)


def accumulated_rotations(w):
    angle = np.maximum(np.linalg.norm(w, axis=1), 1e-12)[:, None, None]
    k = skew(w) / angle
    return np.eye(3) + k * (1 - np.cos(angle)) / angle + k @ k * (1 - np.sin(angle) / angle)


def curls(nodes, tets, shapes):
    """Half the curl of each (modes, nodes, 3) shape, averaged by volume at the nodes."""
    edges = nodes[tets[:, 1:]] - nodes[tets[:, :1]]
    slopes = np.linalg.inv(edges) @ (shapes[:, tets[:, 1:]] - shapes[:, tets[:, :1]])  # du_j / dx_i
    halves = (slopes[..., [1, 2, 0], [2, 0, 1]] - slopes[..., [2, 0, 1], [1, 2, 0]]) / 2
    volumes, sums, total = np.linalg.det(edges), np.zeros_like(shapes), np.zeros(len(nodes))
    for corner in tets.T:
        np.add.at(sums, (slice(None), corner), halves * volumes[:, None])
        np.add.at(total, corner, volumes)
    return sums / total[:, None]


def simulate(shapes, turns, eigenvalues, held, targets, h, alpha=6.22, beta=0.11, passes=1):
    """Yields each frame's warped (nodes, 3) displacements. `targets` is (frames, held nodes, 3).

    With one pass the constraints use the rotations of the frame before; with more they hold exactly.
    """
    m = len(eigenvalues)
    phi, w = (np.ascontiguousarray(each.reshape(m, -1).T) for each in (shapes, turns))
    phi_held, w_held = shapes[:, held].transpose(1, 2, 0), turns[:, held].transpose(1, 2, 0)
    damping = alpha + beta * eigenvalues

    def rows(q):
        return (accumulated_rotations(w_held @ q) @ phi_held).reshape(-1, m)

    def constrained(diagonal, force, b, c):
        system = np.block([[np.diag(diagonal), b.T], [b, np.zeros((len(b), len(b)))]])
        return np.linalg.solve(system, np.concatenate([force, c]))[:m]

    q, v, a = np.zeros((3, m))
    for _ in range(40):
        q = constrained(eigenvalues, 0 * q, rows(q), targets[0].ravel())
    for target in targets:
        v_star, q_star = v + h / 2 * a, q + h * v + h * h / 4 * a
        for _ in range(passes):
            b = rows(q)
            diagonal = 1 + h / 2 * damping + h * h / 4 * eigenvalues
            a = constrained(
                diagonal, -damping * v_star - eigenvalues * q_star, b, (target.ravel() - b @ q_star) * 4 / h**2
            )
            q = q_star + h * h / 4 * a
        v = v_star + h / 2 * a
        u, rotation = (phi @ q).reshape(-1, 3), (w @ q).reshape(-1, 3)
        angle = np.maximum(np.linalg.norm(rotation, axis=1, keepdims=True), 1e-12)
        across = np.cross(rotation / angle, u)
        yield (
            u + (1 - np.cos(angle)) / angle * across + (1 - np.sin(angle) / angle) * np.cross(rotation / angle, across)
        )
